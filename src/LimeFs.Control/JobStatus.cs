namespace LimeFs.Format.Control;

/// <summary>How a daemon's background job stands.</summary>
/// <param name="State">Whether it runs, or how it ended.</param>
/// <param name="Report">What the job reported last, in its own encoding; empty before its first report.</param>
/// <param name="Error">One line for the user if it failed; otherwise empty.</param>
public sealed record JobStatus(JobState State, byte[] Report, string Error)
{
    /// <summary>The most that a job's request or report may hold.</summary>
    internal const int MaxPayloadBytes = 12_000;
}
