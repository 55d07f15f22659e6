using System.Collections.Immutable;

namespace LimeFs.Fuse.Options;

/// <summary>The options that only a new daemon takes up, each with its value as it was typed.</summary>
internal sealed record FixedOptions(ImmutableSortedDictionary<string, string?> Values)
{
    // Of our options with a value, a remount changes only commit=.
    private static readonly string[] Switches = ["dirsync", "writeback_cache"];
    private static readonly string[] Defaults =
        ["allocator=limefs", "damaged=fail", "fsync=volume", "reconnect=5m", "restart=yes", "seeks=auto"];

    public static FixedOptions None { get; } = new(ImmutableSortedDictionary<string, string?>.Empty);

    /// <summary>As <c>name</c> or <c>name=value</c>.</summary>
    public IEnumerable<string> Texts => Values.Select(option => TextOf(option.Key, option.Value));

    /// <summary>Notes one of our options, if it is such a one.</summary>
    public FixedOptions With(string name, string? value) =>
        (value is null ? Switches.Contains(name) : name != "commit") ? new(Values.SetItem(name, value)) : this;

    /// <summary>Those that a daemon does not have already, given its own <see cref="Texts"/>.</summary>
    public IEnumerable<string> Except(IReadOnlyList<string> mounted)
    {
        var defaults = Defaults.ExceptBy(mounted.Select(NameOf), NameOf);
        return Texts.Except([.. mounted, .. defaults], StringComparer.OrdinalIgnoreCase);
    }

    private static string TextOf(string name, string? value) => value is null ? name : $"{name}={value}";

    private static string NameOf(string text) => text.Split('=')[0];
}
