using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Trees;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Operations;

/// <summary>
/// With burst=, reads far ahead of each file that is being played, so that the disk can sleep between refills.
/// All players are refilled together: when one runs low, and whenever a write has woken the disk anyway.
/// </summary>
internal sealed class PlaybackReadAhead : IDisposable
{
    // The kernel's own read-ahead arrives out of order by this much.
    private const long SlackBytes = 4 << 20;

    // A file is being played once this much was read in sequence; a glance at its header is not.
    private const long PlayingAfterBytes = 1 << 20;

    // A refill starts with an eighth left, to play from while the disk spins up.
    private const int LowWaterDivisor = 8;

    private readonly VolumeLock _volumeLock;
    private readonly VolumeHealth _health;
    private readonly OpenFileTable _files;
    private readonly ExtentIndex _extents;
    private readonly MemoryBudget _memory;
    private readonly PlaybackCache _windows;
    private readonly Dictionary<long, Player> _players = [];
    private readonly AutoResetEvent _wake = new(initialState: false);
    private readonly Thread _thread;
    private volatile bool _isStopping;
    private bool _isRefillDue;

    public PlaybackReadAhead(VolumeLock volumeLock, Drive device, OpenFileTable files, ExtentIndex extents, MemoryBudget memory)
    {
        (_volumeLock, _files, _extents, _memory) = (volumeLock, files, extents, memory);
        (_windows, _health) = (new PlaybackCache(device), device.Health);
        device.Written = _windows.Invalidate;
        device.Flushed = Refill;
        _thread = new Thread(Work) { IsBackground = true, Name = "limefs-playback" };
        _thread.Start();
    }

    public bool TryRead(long deviceOffset, Span<byte> destination) => _windows.TryRead(deviceOffset, destination);

    /// <summary>Under the volume lock: an open file is being read here.</summary>
    public void NoteRead(long inode, long offset, long bytes)
    {
        if (!_players.TryGetValue(inode, out var player) || Math.Abs(offset - player.Position) > SlackBytes)
        {
            player = new Player(offset, offset, RefillAt: offset + PlayingAfterBytes);
        }

        player = player with { Position = Math.Max(player.Position, offset + bytes) };
        bool isLow = player.Position >= player.RefillAt;
        _players[inode] = isLow ? player with { RefillAt = long.MaxValue } : player;
        if (isLow)
        {
            Refill();
        }
    }

    /// <summary>Under the volume lock: gives back what was read ahead for a file.</summary>
    public void NoteClosed(long inode)
    {
        if (_players.Remove(inode, out var player) && player.IsPlaying)
        {
            _wake.Set();
        }
    }

    public void Dispose()
    {
        if (!_isStopping)
        {
            _isStopping = true;
            _wake.Set();
            _thread.Join();
            _wake.Dispose();
            _windows.Dispose();
        }
    }

    private void Refill()
    {
        Volatile.Write(ref _isRefillDue, true);
        _wake.Set();
    }

    private void Work()
    {
        while (_wake.WaitOne() && !_isStopping)
        {
            try
            {
                bool refills = Interlocked.Exchange(ref _isRefillDue, false);
                var wanted = _volumeLock.Run(() => WantedWindows(refills));
                _windows.KeepOnly([.. wanted]);
                foreach (long number in wanted.TakeWhile(_ => refills && !_isStopping))
                {
                    _windows.Load(number);
                }
            }
            catch (FileSystemException)
            {
                // The volume lock has logged it, and players read for themselves.
            }
            catch (Exception error)
            {
                _windows.KeepOnly([]);
                _health.LogJobFailure(_thread.Name!, error);
            }
        }
    }

    /// <summary>Each player's share, in the order in which it will be played.</summary>
    private List<long> WantedWindows(bool refills)
    {
        List<long> wanted = [];
        var playing = _players.Where(entry => entry.Value.IsPlaying && _files.Find(entry.Key) is not null).ToList();
        foreach (var (inode, player) in playing)
        {
            long shareBytes = _memory.PlaybackBytes / playing.Count;
            var blocks = new BlockRange(player.Position / Blocks.Size, Blocks.Covering(shareBytes));
            wanted.AddRange(_extents.Within(inode, blocks).Where(extent => !extent.Unwritten).SelectMany(WindowsOf).Distinct()
                .Take((int)Math.Min(int.MaxValue, (shareBytes / PlaybackCache.WindowBytes) + 1)));
            if (refills)
            {
                _players[inode] = player with { RefillAt = player.Position + shareBytes - (shareBytes / LowWaterDivisor) };
            }
        }

        return wanted;
    }

    private static IEnumerable<long> WindowsOf(Extent extent)
    {
        for (long number = Blocks.ToBytes(extent.Physical) / PlaybackCache.WindowBytes; number * PlaybackCache.WindowBytes < Blocks.ToBytes(extent.PhysicalEnd); number++)
        {
            yield return number;
        }
    }

    /// <summary>Offsets in a file: where the run of reads began, where it has got to, and where it next needs the disk.</summary>
    private readonly record struct Player(long Start, long Position, long RefillAt)
    {
        public bool IsPlaying => Position - Start >= PlayingAfterBytes;
    }
}
