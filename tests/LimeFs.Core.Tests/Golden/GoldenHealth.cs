using System.Collections.Immutable;
using LimeFs.Format.Health;

namespace LimeFs.Core.Tests.Golden;

/// <summary>The golden images' health record. No two fields are equal, so none can be taken for another.</summary>
internal static class GoldenHealth
{
    public static HealthRecord Record { get; } = new()
    {
        ReadErrors = 11,
        WriteErrors = 12,
        ChecksumErrors = 13,
        MendedCopies = 14,
        LostCommits = 15,
        LastErrorNanoseconds = 1_700_000_000_000_000_016,
        Failure = "le câble",
        FailureNanoseconds = 1_700_000_000_000_000_017,
        Scrub = Tally(20) with { EndedNanoseconds = 0 },
        LastScrub = Tally(30),

        // Enough for the record to take a second block.
        BadBlocks = [.. Enumerable.Range(0, 520).Select(index => 3000L + index)],
        Files = ImmutableSortedDictionary<long, DamagedFile>.Empty
            .Add(3, new DamagedFile(3, [.. "/checkpointed/plain"u8], [new(0, 4096), new(8192, 12_288)]))
            .Add(4, new DamagedFile(4, [], [new(5, 6)], IsConfirmed: false)),
        UnlistedFiles = 18,
    };

    private static ScrubTally Tally(long first) => new(first)
    {
        EndedNanoseconds = first + 1,
        NextBlock = first + 2,
        ReadBytes = first + 3,
        ChecksummedBytes = first + 4,
        UncheckedBytes = first + 5,
        LostBytes = first + 6,
        MendedBlocks = first + 7,
        LostTreeBlocks = first + 8,
    };
}
