using LimeFs.Check.Passes;
using LimeFs.Check.Repair;
using LimeFs.Check.Salvage;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;

namespace LimeFs.Check;

/// <summary>
/// Mends a volume. Everything is worked out in memory, checked again, and then written as one checkpoint into blocks
/// that nothing uses. A power cut leaves the volume as it was, or repaired.
/// </summary>
public static class VolumeRepairer
{
    /// <exception cref="LimeFsException">No whole volume that this version can write, or no room to repair.</exception>
    public static RepairReport Repair(IBlockDevice device, RepairOptions? options = null)
    {
        options ??= new RepairOptions();
        if (options.TrustCleanVolume && VolumeChecker.LooksClean(device))
        {
            return new RepairReport(Found: null, Left: [], MendCopies(device, SuperblockSet.Read(device)));
        }

        var volume = new SalvagedVolume(device, options.Watcher);
        volume.Superblocks.RequireUntruncated(device);
        var survey = Survey.TakeWithReplicas(volume);
        var found = survey.ToReport();
        if (volume.Superblock.HasUnknownReadOnlyFeatures)
        {
            return found.IsClean
                ? new RepairReport(found, [], [])
                : throw new LimeFsException(
                    "the volume is damaged, and uses features that this limefs may only read; " +
                    "install a newer limefs to repair it");
        }

        List<Problem> inTrees = [.. found.Problems.Where(problem => problem.Code != ProblemCode.SuperblockLost)];

        // A journal record has no copy, so there is nothing to ask: what follows from its loss is mended too.
        bool lacksOnlyRecords = volume.Journal.Damage is not null
            && volume.Outline.IndexIsWhole
            && !volume.Items.HasLosses;
        bool isAllSafe = inTrees.TrueForAll(problem => problem.Code.IsSafe);
        if (inTrees.Count == 0 || (options.SafeOnly && !lacksOnlyRecords && !isAllSafe))
        {
            var rewritten = MendCopies(device, volume.Superblocks);
            return new RepairReport(found, inTrees, [.. rewritten, .. Mark(volume, isDamaged: inTrees.Count > 0)]);
        }

        var plan = new RepairPlan(survey);
        var actions = MendCopies(device, volume.Superblocks);
        RecordErrors(survey);
        actions.Add($"wrote checkpoint {plan.Write().Commit}");
        return new RepairReport(found with { Problems = [.. found.Problems, .. plan.FurtherProblems] }, [], actions);
    }

    /// <summary>Comes before any other write: a copy that is behind names blocks that are free by now.</summary>
    private static List<string> MendCopies(IBlockDevice device, SuperblockSet superblocks)
    {
        if (superblocks.Newest.HasUnknownReadOnlyFeatures)
        {
            return [];
        }

        superblocks.RewriteStaleCopies(device);
        var stale = superblocks.Copies.Where(copy => copy.Content != superblocks.Newest);
        return [.. stale.Select(copy => $"rewrote the superblock copy in block {copy.Address}")];
    }

    // Before the repair, which leaves no sign of them.
    private static void RecordErrors(Survey survey)
    {
        var volume = survey.Volume;
        bool hasErrors = volume.BadCopies.Count > 0 || volume.Journal.Damage is not null || volume.Losses.Count > 0;
        if (!hasErrors && volume.UncheckedBytes == 0)
        {
            return;
        }

        var record = HealthStore.Read(volume.Device, volume.Superblock);
        List<long> unreadable = [.. volume.BadCopies.Where(copy => copy.Value).Select(copy => copy.Key)];
        var files = volume.Losses.Select(lost => lost.Value.Aggregate(
            record.Files.GetValueOrDefault(lost.Key, new DamagedFile(lost.Key, Path: null, Ranges: [])),
            (file, range) => file.With(range) with { Path = survey.Paths.PathOf(lost.Key) }));
        HealthStore.Write(volume.Device, volume.Superblock, record with
        {
            ReadErrors = record.ReadErrors + unreadable.Count,
            ChecksumErrors = record.ChecksumErrors + volume.BadCopies.Count - unreadable.Count,
            MendedCopies = record.MendedCopies + volume.BadCopies.Count,
            LostCommits = record.LostCommits + (volume.Journal.Damage is null ? 0 : 1),
            LastErrorNanoseconds = hasErrors ? Timestamps.From(DateTimeOffset.UtcNow) : record.LastErrorNanoseconds,
            BadBlocks = record.BadBlocks.Union(unreadable.Take(HealthRecord.MostBadBlocks - record.BadBlocks.Count)),
            Files = record.Files.SetItems(files.ToDictionary(file => file.Inode)),
            Unchecked = record.Unchecked.AfterRecovery(volume.Superblock.Commit, volume.UncheckedBytes),
        });
    }

    private static List<string> Mark(SalvagedVolume volume, bool isDamaged)
    {
        if (volume.Superblock.DamageSeen == isDamaged)
        {
            return [];
        }

        SuperblockSet.Write(volume.Device, volume.Superblock with { DamageSeen = isDamaged });
        return isDamaged
            ? ["marked the volume as damaged, so that no later run skips the check"]
            : ["cleared the mark of damage"];
    }
}
