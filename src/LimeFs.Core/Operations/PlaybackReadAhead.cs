using LimeFs.Core.Buffers;
using LimeFs.Core.Disk;
using LimeFs.Core.Metadata;
using LimeFs.Core.Resources;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;
using LimeFs.Core.WriteBack;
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
    private readonly OpenFileTable _files;
    private readonly ExtentIndex _extents;
    private readonly MemoryBudget _memory;
    private readonly PlaybackCache _windows;
    private readonly Dictionary<long, Player> _players = [];
    private readonly BackgroundWorker _worker;
    private bool _isRefillDue;

    public PlaybackReadAhead(
        VolumeLock volumeLock, Drive drive, OpenFileTable files, ExtentIndex extents, MemoryBudget memory,
        IPlatform platform)
    {
        (_volumeLock, _files, _extents, _memory) = (volumeLock, files, extents, memory);
        _windows = new PlaybackCache(drive);
        _worker = new BackgroundWorker("limefs-playback", Work, drive.Health, platform);
        _worker.Start();
    }

    /// <summary>The device has been written here.</summary>
    public void Invalidate(long offset, long bytes) => _windows.Invalidate(offset, bytes);

    /// <summary>The disk is awake, or a player needs it.</summary>
    public void Refill()
    {
        Volatile.Write(ref _isRefillDue, true);
        _worker.Wake();
    }

    public bool TryRead(long deviceOffset, Span<byte> destination) => _windows.TryRead(deviceOffset, destination);

    /// <summary>Under the volume lock: an open file is being read here.</summary>
    public void NoteRead(long inode, long offset, long bytes)
    {
        VolumeLock.AssertHeld();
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
        VolumeLock.AssertHeld();
        if (_players.Remove(inode, out var player) && player.IsPlaying)
        {
            _worker.Wake();
        }
    }

    public void Dispose()
    {
        _worker.Stop();
        _windows.Dispose();
    }

    private TimeSpan Work()
    {
        try
        {
            bool refills = Interlocked.Exchange(ref _isRefillDue, false);
            var wanted = _volumeLock.Run(() => WantedWindows(refills));
            _windows.KeepOnly([.. wanted]);
            foreach (long number in wanted.TakeWhile(_ => refills && _worker.IsEnabled))
            {
                _windows.Load(number);
            }
        }
        catch (FileSystemException)
        {
            // It has been logged, and players read for themselves.
        }
        catch
        {
            _windows.KeepOnly([]);
            throw;
        }

        return Timeout.InfiniteTimeSpan;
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
            var written = _extents.Within(inode, blocks).Where(extent => !extent.Unwritten);
            wanted.AddRange(written.SelectMany(WindowsOf).Distinct()
                .Take((int)Math.Min(int.MaxValue, (shareBytes / PlaybackCache.WindowBytes) + 1)));
            if (refills)
            {
                long lowWaterBytes = shareBytes / LowWaterDivisor;
                _players[inode] = player with { RefillAt = player.Position + shareBytes - lowWaterBytes };
            }
        }

        return wanted;
    }

    private static IEnumerable<long> WindowsOf(Extent extent)
    {
        var (start, end) = (Blocks.ToBytes(extent.Physical), Blocks.ToBytes(extent.PhysicalEnd));
        for (long number = start / PlaybackCache.WindowBytes; number * PlaybackCache.WindowBytes < end; number++)
        {
            yield return number;
        }
    }

    /// <summary>Offsets in a file: where the reads began, where they are, and where they next need the disk.</summary>
    private readonly record struct Player(long Start, long Position, long RefillAt)
    {
        public bool IsPlaying => Position - Start >= PlayingAfterBytes;
    }
}
