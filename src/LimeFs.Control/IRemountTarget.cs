namespace LimeFs.Format.Control;

/// <summary>What a remount asks of a daemon, beside what <see cref="IControlTarget"/> has.</summary>
internal interface IRemountTarget
{
    /// <summary>The options that it was given and cannot change, as <c>name</c> or <c>name=value</c>.</summary>
    IReadOnlyList<string> FixedOptions { get; }

    /// <summary>Follows the mount's <c>sync</c> flag, which the kernel applies to data only.</summary>
    void SetSynchronous(bool isSynchronous);
}
