using LimeFs.Check;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>
/// What a crash may leave: the volume after some operation, no earlier than the last that was acknowledged.
/// In extent mode a sector may also be as a later write to that very sector left it.
/// </summary>
/// <param name="mode">The volume's.</param>
/// <param name="states">The last acknowledged state, and all since.</param>
internal sealed class Promise(VolumeMode mode, IReadOnlyList<State> states)
{
    /// <summary>
    /// Requires that an image passes fsck, mounts, holds what was promised, and passes a scrub. Mounting changes it.
    /// </summary>
    public void Verify(IBlockDevice image, string context)
    {
        try
        {
            var report = VolumeChecker.Check(image);
            if (!report.IsClean)
            {
                throw new BrokenPromiseException($"{context}: fsck finds {report}");
            }

            using var mounted = new TestVolume(image);
            var known = mounted.Volume.Health;
            Verify(Snapshot.Of(mounted), context);
            if (mounted.Scrub().HasLosses
                || mounted.Volume.Health.ChecksumErrors > 0
                || mounted.Volume.Health.ReadErrors > known.ReadErrors)
            {
                throw new BrokenPromiseException($"{context}: a scrub raises a false alarm: {mounted.Volume.Health}");
            }
        }
        catch (LimeFsException error)
        {
            throw new BrokenPromiseException($"{context}: {error.Message}", error);
        }
    }

    public void Verify(Snapshot actual, string context)
    {
        bool IsWhole(int index) => Matches(states[index], index + 1, actual);
        bool IsPartOf(int index) => states[index].Written is { SpansFlush: true } write
            && states[index - 1].PartWayThrough(write, actual).Any(part => Matches(part, index, actual));

        if (!Enumerable.Range(0, states.Count).Any(IsWhole) && !Enumerable.Range(1, states.Count - 1).Any(IsPartOf))
        {
            var differences = states.Select((state, index) =>
                $"\n  after {index}: {state.Snapshot.FindDifference(actual)}");
            throw new BrokenPromiseException(
                $"{context}: the volume is in no state since the last sync{string.Concat(differences)}");
        }
    }

    private bool Matches(State state, int firstLater, Snapshot actual)
    {
        var expected = state.Snapshot.Entries;
        var pairs = expected.Zip(actual.Entries, (wanted, found) =>
            (Path: wanted.Key, FoundPath: found.Key, Wanted: wanted.Value, Found: found.Value));
        return expected.Count == actual.Entries.Count
            && pairs.All(pair => pair.Path == pair.FoundPath
                && pair.Wanted.Description == pair.Found.Description
                && pair.Wanted.Content.Length == pair.Found.Content.Length)
            && pairs.All(pair =>
                ContentMatches(state.Nodes[pair.Path], pair.Wanted.Content, pair.Found.Content, firstLater));
    }

    private bool ContentMatches(ModelNode node, byte[] wanted, byte[] found, int firstLater)
    {
        int NextDifference(int from) => from + wanted.AsSpan(from).CommonPrefixLength(found.AsSpan(from));

        for (int position = NextDifference(0); position < wanted.Length; position = NextDifference(position))
        {
            int start = position / FaultModel.SectorBytes * FaultModel.SectorBytes;
            int end = position = Math.Min(wanted.Length, start + FaultModel.SectorBytes);
            bool LeftIt(State later) => later.Written is { } write
                && write.Node == node && write.Start < end && write.End > start
                && write.Content.Length >= end
                && write.Content.AsSpan(start..end).SequenceEqual(found.AsSpan(start..end));

            if (mode == VolumeMode.Log || !states.Skip(firstLater).Any(LeftIt))
            {
                return false;
            }
        }

        return true;
    }
}
