using System.CommandLine;
using LimeFs.Analyzer.Profiles;
using LimeFs.Format;
using LimeFs.Format.Text;
using LimeFs.Layout.Disk;

namespace LimeFs.Cli.Frame;

/// <summary>Options and operands that mean the same in every command.</summary>
internal static class CommonOptions
{
    public static Argument<string> Image() => new("IMAGE") { Description = "An image file or a block device." };

    public static Argument<string> ImageOrFolder() =>
        new("IMAGE|DIR") { Description = "An image file, a block device, or a folder on a mounted volume." };

    public static Option<bool> Json() => new("--json") { Description = "Print the report as JSON." };

    /// <summary>For <see cref="DiskProfileFile.Load"/>.</summary>
    public static Option<string> Disk()
    {
        var option = new Option<string>("--disk")
        {
            Description = $"The drive to model: {DiskProfileFile.BuiltInNames} or a JSON file. "
                + $"The default is {DiskProfiles.Default.Name}.",
            HelpName = "PROFILE",
        };
        option.CompletionSources.Add([.. DiskProfiles.All.Select(profile => profile.Name)]);
        return option;
    }

    /// <summary>A size in bytes, or null when the option is not given.</summary>
    public static Option<long?> Size(string name, string description) =>
        Read(name, "SIZE", description, ByteSize.Parse);

    /// <summary>A size or a percentage of the volume, or null when the option is not given.</summary>
    public static Option<SizeOrShare?> SizeOrPercent(string name, string description) =>
        Read(name, "SIZE|PERCENT", description, SizeOrShare.Parse);

    /// <summary>
    /// Null when the option is not given. <paramref name="read"/> refuses a value with <see cref="LimeFsException"/>.
    /// </summary>
    public static Option<T?> Read<T>(string name, string helpName, string description, Func<string, T> read)
        where T : struct => new(name)
        {
            Description = description,
            HelpName = helpName,
            CustomParser = result =>
            {
                try
                {
                    return read(result.Tokens[0].Value);
                }
                catch (LimeFsException refusal)
                {
                    result.AddError($"{name}: {refusal.Message}");
                    return null;
                }
            },
        };

    /// <summary>One of a few words, typed in any letter case.</summary>
    public static Option<string> Choice(string name, string description, params string[] choices)
    {
        var option = new Option<string>(name) { Description = description, HelpName = string.Join('|', choices) };
        option.CompletionSources.Add(choices);
        option.CustomParser = result =>
        {
            string typed = result.Tokens[0].Value;
            string? choice = Array.Find(choices, choice => choice.Equals(typed, StringComparison.OrdinalIgnoreCase));
            if (choice is null)
            {
                result.AddError($"{name} cannot be '{typed}'. Choose from {string.Join(", ", choices)}.");
            }

            return choice;
        };
        return option;
    }
}
