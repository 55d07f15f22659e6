namespace LimeFs.Cli.Frame;

/// <summary>What a command exits with when it throws, is mistyped or is interrupted.</summary>
internal sealed record ExitCodes(int Failure, int Usage, int Interrupted)
{
    public const int Success = 0;

    /// <summary>130 is what a shell reports for a program that SIGINT killed.</summary>
    public static ExitCodes Standard { get; } = new(Failure: 1, Usage: 2, Interrupted: 130);

    /// <summary>As in fsck(8).</summary>
    public static ExitCodes Fsck { get; } = new(Failure: 8, Usage: 16, Interrupted: 32);

    /// <summary>As monitoring plugins do: whatever keeps them from a verdict is "unknown".</summary>
    public static ExitCodes Monitoring { get; } = new(Failure: 3, Usage: 3, Interrupted: 130);

    /// <summary>1 says that something is lost.</summary>
    public static ExitCodes Scrub { get; } = Standard with { Failure = 3 };

    /// <summary>As in mount(8), which passes on its helper's code.</summary>
    public static ExitCodes MountHelper { get; } = new(Failure: 32, Usage: 1, Interrupted: 8);
}
