using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.WriteBack;

/// <summary>
/// Where writes wait for the write-back thread, on a thread of their own or parked. They make no request themselves,
/// so a stall cannot catch them in one: while the disk is behind from a stall they go on at a recorder's pace, until
/// the buffer is full.
/// </summary>
internal sealed class WriterThrottle : IDisposable
{
    // Twice the fastest camera, and 63 ms for the kernel's largest write.
    private const long PaceBytesPerSecond = 16 << 20;

    // Less is not worth a sleep. A new file counts as this much, for its inode and its name.
    private const long LeastOwedBytes = 64 << 10;

    // Nothing announces a stall, so somebody has to look.
    private static readonly TimeSpan LookInterval = TimeSpan.FromMilliseconds(20);

    private readonly Drive _drive;
    private readonly Backlog _backlog;
    private readonly BackgroundWorker _writeBack;
    private readonly IPlatform _platform;
    private readonly TimeProvider _clock;
    private readonly IMonitor _monitor;
    private readonly List<HeldWrite> _held = [];

    // It looks for the parked writes, since the write-back thread may be caught in the stall.
    private readonly BackgroundWorker _lookout;

    public WriterThrottle(Drive drive, Backlog backlog, BackgroundWorker writeBack, IPlatform platform)
    {
        (_drive, _backlog, _writeBack) = (drive, backlog, writeBack);
        (_platform, _clock, _monitor) = (platform, platform.Clock, platform.NewMonitor());
        _lookout = new BackgroundWorker("limefs-throttle", Look, drive.Health, platform) { IsVital = true };
    }

    /// <summary>The file whose write has waited longest, of those that still must.</summary>
    public OpenFile? First
    {
        get
        {
            using (_monitor.Hold())
            {
                return _held.Find(write => MustWait(write.File))?.File;
            }
        }
    }

    private bool MayKeepPace => _drive.IsBehind && !_backlog.IsFull;

    /// <summary>Whether the file's writer is ahead of the disk. Most are cleared without a look at the clock.</summary>
    public bool MustWait(OpenFile file) =>
        _backlog.HoldsBack(file, isDiskBehind: true) && _backlog.HoldsBack(file, _drive.IsBehind);

    /// <summary>Queues a write until a batch has gone for its file, or it needs none. Null if it may go now.</summary>
    public HeldWrite? Hold(OpenFile file, int bytes, bool overwrites)
    {
        VolumeLock.AssertNotHeld();
        long extraBytes = overwrites ? Blocks.ToBytes(WriteBackCost.SeekPages) : file.Growth.IsNew ? LeastOwedBytes : 0;
        HeldWrite write;
        using (_monitor.Hold())
        {
            long owedBytes = file.OwedBytes + bytes + extraBytes;
            file.OwedBytes = owedBytes < LeastOwedBytes ? owedBytes : 0;
            if (owedBytes < LeastOwedBytes && MayKeepPace)
            {
                return null;
            }

            var pace = TimeSpan.FromSeconds((double)owedBytes / PaceBytesPerSecond);
            _held.Add(write = new HeldWrite(this, file, bytes, _clock.GetTimestamp(), pace));
        }

        _writeBack.Wake();
        return write;
    }

    /// <summary>Waits for something that the write-back thread will do anyway, unless the disk is behind.</summary>
    public void AwaitUnlessBehind(Func<bool> isDone)
    {
        _writeBack.Wake();
        using (_monitor.Hold())
        {
            while (!isDone() && _drive.Health.Failure is null && !_drive.IsBehind)
            {
                _monitor.Wait(LookInterval);
            }
        }
    }

    /// <summary>The write-back thread has done something, maybe a batch for one of the files.</summary>
    public void NoteProgress(OpenFile? served = null)
    {
        using (_monitor.Hold())
        {
            Release(served);
            _monitor.PulseAll();
        }
    }

    /// <summary>Now, and not at the first write that is parked: by then no thread may be left to start.</summary>
    public void Start() => _lookout.Start();

    public void Dispose() => _lookout.Dispose();

    private TimeSpan Look()
    {
        using (_monitor.Hold())
        {
            Release(served: null);
            return _held.Where(write => write.Resume is not null).Min(write => (TimeSpan?)UntilNextLook(write))
                ?? Timeout.InfiniteTimeSpan;
        }
    }

    // No more are let go at once than the buffer has room for. Those that sleep look for themselves.
    private void Release(OpenFile? served)
    {
        long roomBytes = _backlog.RoomBytes;
        for (int index = 0; index < _held.Count; index++)
        {
            var write = _held[index];
            bool hasRoom = roomBytes > 0 || _drive.Health.Failure is not null;
            if (write.File == served || (write.Resume is not null && hasRoom && MayGo(write)))
            {
                roomBytes -= write.Bytes;
                _held.RemoveAt(index--);
                write.Resume?.Invoke();
            }
        }
    }

    private bool MayGo(HeldWrite write) => _drive.Health.Failure is not null || !MustWait(write.File)
        || (PaceLeft(write) <= TimeSpan.Zero && MayKeepPace);

    private TimeSpan PaceLeft(HeldWrite write) => write.Pace - _clock.GetElapsedTime(write.Timestamp);

    private TimeSpan UntilNextLook(HeldWrite write) =>
        PaceLeft(write) is { Ticks: > 0 } left && left < LookInterval && MayKeepPace ? left : LookInterval;

    /// <summary>A write in the queue. It leaves at the end of a wait, by being resumed, or by giving up.</summary>
    public sealed class HeldWrite(WriterThrottle throttle, OpenFile file, int bytes, long timestamp, TimeSpan pace)
    {
        public OpenFile File => file;

        public int Bytes => bytes;

        /// <summary>When it came.</summary>
        public long Timestamp => timestamp;

        /// <summary>How long it waits even during a stall.</summary>
        public TimeSpan Pace => pace;

        /// <summary>Set once it is parked.</summary>
        public Action? Resume { get; private set; }

        /// <summary>Returns once it may go on.</summary>
        public void Wait()
        {
            var resumed = new Signal(throttle._platform);
            Park(resumed.Set);
            resumed.Wait(Timeout.InfiniteTimeSpan);
        }

        /// <summary>Returns true once it may go on, or false if it has waited for so long.</summary>
        public bool TryWait(TimeSpan patience)
        {
            using (throttle._monitor.Hold())
            {
                while (throttle._held.Contains(this) && !throttle.MayGo(this))
                {
                    if (throttle._clock.GetElapsedTime(timestamp) >= patience)
                    {
                        return false;
                    }

                    throttle._monitor.Wait(throttle.UntilNextLook(this));
                }

                throttle._held.Remove(this);
                return true;
            }
        }

        /// <summary>Has <paramref name="resume"/>, which must not wait, called on any thread once it may go.</summary>
        public void Park(Action resume)
        {
            using (throttle._monitor.Hold())
            {
                Resume = resume;
                if (!throttle._held.Contains(this))
                {
                    resume();
                    return;
                }
            }

            throttle._lookout.Wake();
        }

        /// <summary>Takes it out of the queue, if it is still there.</summary>
        public void Cancel()
        {
            using (throttle._monitor.Hold())
            {
                throttle._held.Remove(this);
            }
        }
    }
}
