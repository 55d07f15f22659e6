using LimeFs.Core.Metadata;
using LimeFs.Core.Threading;
using LimeFs.Core.Trees;

namespace LimeFs.Core.Buffers;

/// <summary>
/// The files that a reservation counts on deleting. Until it ends, whatever would protect one of them waits: so the
/// reservation cannot fail halfway. The volume lock guards it.
/// </summary>
internal sealed class Victims(SpaceBudget.Reservation room, IPlatform platform)
{
    private readonly InodeSet _inodes = new();
    private readonly Signal _ended = new(platform);
    private long _promisedBlocks;

    /// <summary>What those that are still there will give.</summary>
    public long Blocks { get; private set; }

    public bool Contains(long inode) => _inodes.Contains(inode);

    public void Add(long inode, long blocks)
    {
        VolumeLock.AssertHeld();
        Blocks += _inodes.Contains(inode) ? 0 : blocks;
        _inodes.Add(inode);
    }

    /// <summary>From now on other writers leave so much, less what the files have yet to give.</summary>
    public void Promise(long blocks)
    {
        VolumeLock.AssertHeld();
        _promisedBlocks = blocks;
        room.Earmark(Math.Max(room.EarmarkedBlocks, blocks - Blocks));
    }

    public void NoteDeleted(long inode, long blocks)
    {
        if (_inodes.Remove(inode))
        {
            Blocks -= blocks;
            Promise(_promisedBlocks);
        }
    }

    public VictimException Refusal() => new(_ended);

    public void End() => _ended.Set();
}

/// <summary>An operation has changed nothing, and may be tried again once a reservation has ended.</summary>
internal sealed class VictimException(Signal ended) : Exception
{
    public void AwaitEnd()
    {
        VolumeLock.AssertNotHeld();
        ended.Wait(Timeout.InfiniteTimeSpan);
    }
}

/// <summary>Inode numbers, at a bit each where they lie close.</summary>
internal sealed class InodeSet
{
    private const int WordBits = 64;

    private readonly Dictionary<long, ulong> _words = [];

    public bool IsEmpty => _words.Count == 0;

    public bool Contains(long inode) => (_words.GetValueOrDefault(inode / WordBits) & BitOf(inode)) != 0;

    public void Add(long inode) => _words[inode / WordBits] = _words.GetValueOrDefault(inode / WordBits) | BitOf(inode);

    public bool Remove(long inode)
    {
        bool wasThere = Contains(inode);
        if (wasThere && (_words[inode / WordBits] &= ~BitOf(inode)) == 0)
        {
            _words.Remove(inode / WordBits);
        }

        return wasThere;
    }

    private static ulong BitOf(long inode) => 1UL << (int)(inode % WordBits);
}
