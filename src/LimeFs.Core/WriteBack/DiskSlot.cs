using LimeFs.Core.Disk;

namespace LimeFs.Core.WriteBack;

/// <summary>An I/O slot in which the disk has all that was written, and gets all that is, past any spool.</summary>
internal readonly struct DiskSlot : IDisposable
{
    // The disk takes this in half a second.
    private const long FewBytes = 64 << 20;
    private const int MostRounds = 8;

    private readonly Drive _drive;
    private readonly IoScheduler.Slot _slot;

    private DiskSlot(Drive drive, IoScheduler.Slot slot) => (_drive, _slot) = (drive, slot);

    /// <summary>On a volume that may not be written, it is an ordinary slot.</summary>
    public static DiskSlot Take(Drive drive, WriteBackScheduler scheduler, IoPriority priority)
    {
        var spooling = drive.Spooling;
        bool MayDrain() => spooling is { IsSpooling: true, Store: not null } && drive.Health.Failure is null;

        // Syncs wait only for the last of it.
        for (int round = 0; round < MostRounds && MayDrain() && spooling.Spool?.HeldBytes > FewBytes; round++)
        {
            scheduler.CloseSegment();
            spooling.Store?.TryDrain(static () => false, Timeout.InfiniteTimeSpan);
        }

        var slot = scheduler.TakeIoSlot(priority);
        try
        {
            if (MayDrain())
            {
                scheduler.Checkpoint(priority, isForced: true);
                spooling.StopSpooling(givesWay: false);
            }

            if (spooling.Mode == SpoolMode.Evacuated && drive.Health.Failure is null)
            {
                scheduler.Checkpoint(priority, isForced: true);
            }

            spooling.BeginBypass();
            return new DiskSlot(drive, slot);
        }
        catch (IOException error)
        {
            slot.Dispose();
            throw drive.Health.Fail(error);
        }
        catch
        {
            slot.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        _drive.Spooling.EndBypass();
        _slot.Dispose();
    }
}
