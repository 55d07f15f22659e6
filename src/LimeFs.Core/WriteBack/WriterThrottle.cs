using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Where writers wait for the background thread. They make no request of their own, so a stall cannot catch them in
/// one: while the disk is behind from a stall they go on at a recorder's pace, until the buffer is full.
/// </summary>
internal sealed class WriterThrottle(Drive drive, Backlog backlog, Action wakeWorker)
{
    // Twice the fastest camera, and 63 ms for the kernel's largest write.
    private const long PaceBytesPerSecond = 16 << 20;

    // Less is not worth a sleep. A new file counts as this much, for its inode and its name.
    private const long LeastOwedBytes = 64 << 10;

    // Nothing announces a stall, so a writer that waits has to look.
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(20);

    private readonly object _lock = new();
    private readonly List<OpenFile> _held = [];

    /// <summary>The file whose writer has waited longest, of those that still must.</summary>
    public OpenFile? First
    {
        get
        {
            lock (_lock)
            {
                return _held.Find(file => backlog.HoldsBack(file, drive.IsBehind));
            }
        }
    }

    /// <summary>
    /// Returns once a step has been taken for the file, or it needs none. The caller holds its write lock.
    /// </summary>
    public void Hold(OpenFile file, int bytes, bool overwrites)
    {
        long owedBytes = file.Growth.OwedBytes + bytes
            + (overwrites ? Blocks.ToBytes(WriteBackCost.SeekPages) : file.Growth.IsNew ? LeastOwedBytes : 0);
        bool MayKeepPace() => drive.IsBehind && !backlog.IsFull;
        file.Growth.OwedBytes = owedBytes < LeastOwedBytes ? owedBytes : 0;
        if (owedBytes < LeastOwedBytes && MayKeepPace())
        {
            return;
        }

        lock (_lock)
        {
            _held.Add(file);
            wakeWorker();
            var paceLeft = TimeSpan.FromSeconds((double)owedBytes / PaceBytesPerSecond);
            while (_held.Contains(file) && drive.Health.Failure is null && backlog.HoldsBack(file, drive.IsBehind)
                && (paceLeft > TimeSpan.Zero || !MayKeepPace()))
            {
                bool isPaceNear = paceLeft > TimeSpan.Zero && paceLeft < LookInterval && MayKeepPace();
                var wait = isPaceNear ? paceLeft : LookInterval;
                paceLeft -= Monitor.Wait(_lock, wait) ? TimeSpan.Zero : wait;
            }

            _held.Remove(file);
        }

        drive.Health.RequireUnfailed();
    }

    /// <summary>Waits for something that the background thread will do anyway, unless the disk is behind.</summary>
    public void AwaitUnlessBehind(Func<bool> isDone)
    {
        lock (_lock)
        {
            wakeWorker();
            while (!isDone() && drive.Health.Failure is null && !drive.IsBehind)
            {
                Monitor.Wait(_lock, LookInterval);
            }
        }
    }

    /// <summary>The background thread has done something, maybe a step for one of the files.</summary>
    public void NoteProgress(OpenFile? served = null)
    {
        lock (_lock)
        {
            // The others look for themselves, one after another: all at once they would overfill the buffer.
            _held.RemoveAll(file => file == served);
            Monitor.PulseAll(_lock);
        }
    }
}
