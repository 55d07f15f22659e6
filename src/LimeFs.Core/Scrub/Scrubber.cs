using System.Collections.Immutable;
using LimeFs.Core.Disk;
using LimeFs.Core.Health;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
using LimeFs.Format.Health;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Scrub;

/// <summary>Reads a whole volume, and keeps its place in the health record. It serves one run.</summary>
internal sealed class Scrubber(
    VolumeHealth health, VolumeLock volumeLock, SpaceBudget budget, WriteBackScheduler scheduler, TimeProvider clock,
    HealthKeeper keeper, MetadataScrubber metadata, DataScrubber data) : IDisposable
{
    // What a power cut may make it read again. Each note costs the disk two flushes.
    private static readonly TimeSpan NoteInterval = TimeSpan.FromMinutes(1);

    private DamageLedger Ledger => health.Ledger;

    /// <param name="onProgress">Told the share that is done, and the tally so far.</param>
    /// <param name="cancellation">Stops it where the next will go on.</param>
    public ScrubTally Run(Action<double, ScrubTally> onProgress, CancellationToken cancellation)
    {
        if (Ledger.Record.Scrub is null)
        {
            Ledger.Update(record => record with
            {
                Scrub = new ScrubTally(Ledger.NowNanoseconds),
                Files = record.Files.ToImmutableSortedDictionary(
                    entry => entry.Key, entry => entry.Value with { IsConfirmed = false }),
                UnlistedFiles = 0,
                Unchecked = record.Unchecked.AtScrubStart(),
            });
        }

        var tally = Ledger.Record.Scrub ?? new ScrubTally(Ledger.NowNanoseconds);
        try
        {
            ScrubMetadata(ref tally);
            ScrubData(ref tally, onProgress, cancellation);
            var ended = tally with { EndedNanoseconds = Ledger.NowNanoseconds };

            // A file that is not confirmed was deleted or written anew, unless lost metadata hid it.
            Ledger.Update(record => record with
            {
                Scrub = null,
                LastScrub = ended,
                Unchecked = record.Unchecked.AtScrubEnd(),
                Files = record.Files.RemoveRange(record.Files.Values
                    .Where(file => !file.IsConfirmed && ended.LostTreeBlocks == 0)
                    .Select(file => file.Inode)),
            });
            return ended;
        }
        catch
        {
            Note(tally);
            throw;
        }
        finally
        {
            keeper.Tend(CancellationToken.None);
        }
    }

    public void Dispose() => data.Dispose();

    private void Note(ScrubTally tally) =>
        Ledger.Update(record => record.Scrub is null ? record : record with { Scrub = tally });

    // It is little beside the data, so a scrub that goes on reads it again.
    private void ScrubMetadata(ref ScrubTally tally)
    {
        if (health.IsWritable)
        {
            // What only the journal holds would go unread.
            scheduler.CheckpointFully();
        }

        try
        {
            metadata.Run();
        }
        finally
        {
            tally = tally with
            {
                MendedBlocks = tally.MendedBlocks + metadata.MendedBlocks,
                LostTreeBlocks = metadata.LostTreeBlocks,
            };
        }
    }

    private void ScrubData(ref ScrubTally tally, Action<double, ScrubTally> onProgress, CancellationToken cancellation)
    {
        var space = volumeLock.Run(() => budget.Offer(reclaimableBlocks: 0));
        double usedBytes = Math.Max(1, Blocks.ToBytes(space.TotalBlocks - space.AvailableBlocks));
        for (long noted = clock.GetTimestamp(); ;)
        {
            onProgress(Math.Min(1, (tally.ReadBytes + data.ReservedBytes) / usedBytes), tally);
            cancellation.ThrowIfCancellationRequested();
            if (data.Step(tally) is not { } next)
            {
                break;
            }

            tally = next;
            if (health.IsWritable)
            {
                scheduler.Pause();
            }

            if (clock.GetElapsedTime(noted) >= NoteInterval)
            {
                noted = clock.GetTimestamp();
                Note(tally);
            }
        }

        // A cleaner may have moved what was known to be damaged behind the scrub's back.
        foreach (var file in Ledger.Record.Files.Values.Where(file => !file.IsConfirmed))
        {
            foreach (var range in tally.LostTreeBlocks == 0 ? file.Ranges : [])
            {
                cancellation.ThrowIfCancellationRequested();
                tally = data.Recheck(file.Inode, range, tally);
            }
        }
    }
}
