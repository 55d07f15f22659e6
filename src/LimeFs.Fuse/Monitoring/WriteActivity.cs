using LimeFs.Core;
using LimeFs.Core.Queries;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Fuse.Monitoring;

/// <summary>
/// Which files are being written, and when each folder last had a write anywhere under it. A write touches only its own
/// <see cref="WrittenFile"/>; the folders above it learn of that at its close. No question reads the disk.
/// </summary>
/// <remarks>Times are <see cref="Environment.TickCount64"/>, which setting the clock does not move.</remarks>
/// <param name="parentOf">A folder's parent. It may read the disk, so it is never called under the lock.</param>
/// <param name="mostFolders">When more are known, the half that was written longest ago is forgotten.</param>
internal sealed class WriteActivity(Func<long, long> parentOf, int mostFolders = 16_384)
{
    public const long Never = long.MinValue;

    // Only on a damaged volume do parents form a loop.
    private const int MostLevels = 2048;

    private readonly Lock _lock = new();
    private readonly Dictionary<long, Folder> _folders = [];
    private readonly HashSet<WrittenFile> _open = [];
    private long _closedBytes;
    private long _knownSince = Environment.TickCount64;

    /// <summary>All that <c>write</c> has accepted.</summary>
    public long AcceptedBytes
    {
        get
        {
            lock (_lock)
            {
                return _closedBytes + _open.Sum(file => file.Bytes.Total);
            }
        }
    }

    public SidecarMemory Sidecars { get; } = new();

    public WrittenFile Open(long inode, long folder)
    {
        var file = new WrittenFile(inode, Sidecars.NoteOpened(inode)) { Folder = Find(folder) };
        lock (_lock)
        {
            _open.Add(file);
        }

        return file;
    }

    public void Close(WrittenFile file)
    {
        lock (_lock)
        {
            _open.Remove(file);
            _closedBytes += file.Bytes.Total;
            Raise(file.Folder, file.LastWriteTime, file.LastFootageTime);
        }
    }

    /// <summary>Some recorders write a segment in one folder, and then move it to where it stays.</summary>
    public void NoteMoved(InodeStatus moved, long newFolder)
    {
        var parent = Find(newFolder);
        lock (_lock)
        {
            if (_folders.TryGetValue(moved.Inode, out var folder))
            {
                folder.Parent = parent;
                Raise(parent, folder.LastWriteTime, folder.LastFootageTime);
            }
            else if (moved.Record.Type == FileType.Regular)
            {
                _open.FirstOrDefault(file => file.Inode == moved.Inode)?.Folder = parent;
                var age = NewestWrite.AgeOf(moved.Record, DateTimeOffset.UtcNow);
                long time = age is { } known ? Environment.TickCount64 - (long)known.TotalMilliseconds : Never;
                bool isFootage = moved.Record.Size >= Footage.LeastBytes && !Sidecars.Holds(moved.Inode);
                Raise(parent, time, isFootage ? time : Never);
            }
        }
    }

    /// <summary>Those that have been written since they were opened, the fastest first.</summary>
    public List<StreamStatus> ListStreams()
    {
        lock (_lock)
        {
            long now = Environment.TickCount64;
            return [.. _open
                .Where(file => file.LastWriteTime != Never)
                .Select(file => new StreamStatus(
                    file.Inode, file.Bytes.Total, (long)file.Bytes.PerSecond(now), AgeOf(file.LastWriteTime)))
                .OrderByDescending(stream => stream.BytesPerSecond)];
        }
    }

    public LastWrite LastWriteUnder(long folder, bool countsAnyFile)
    {
        lock (_lock)
        {
            var closed = _folders.GetValueOrDefault(folder);
            long time = _open
                .Where(file => Chain(file.Folder).Any(above => above.Inode == folder))
                .Select(file => countsAnyFile ? file.LastWriteTime : file.LastFootageTime)
                .Append((countsAnyFile ? closed?.LastWriteTime : closed?.LastFootageTime) ?? Never)
                .Max();

            // An older time came with a moved file, and says nothing of the files that were there already.
            bool isExact = time >= _knownSince;
            return new LastWrite(AgeOf(isExact ? time : _knownSince), isExact);
        }
    }

    private static TimeSpan AgeOf(long time) => TimeSpan.FromMilliseconds(Environment.TickCount64 - time);

    private static IEnumerable<Folder> Chain(Folder? folder)
    {
        for (int level = 0; folder is not null && level < MostLevels; folder = folder.Parent, level++)
        {
            yield return folder;
        }
    }

    private static void Raise(Folder? folder, long time, long footageTime)
    {
        while (folder is not null && (folder.LastWriteTime < time || folder.LastFootageTime < footageTime))
        {
            folder.LastWriteTime = Math.Max(folder.LastWriteTime, time);
            folder.LastFootageTime = Math.Max(folder.LastFootageTime, footageTime);
            folder = folder.Parent;
        }
    }

    private Folder? Find(long inode)
    {
        Stack<long>? unknown = null;
        Folder? known;
        while (!TryGet(inode, out known))
        {
            (unknown ??= []).Push(inode);
            if (inode == InodeRecord.RootNumber || unknown.Count == MostLevels || TryGetParent(inode) is not { } parent)
            {
                break;
            }

            inode = parent;
        }

        return unknown is null ? known : Add(unknown, known);
    }

    private bool TryGet(long inode, out Folder? folder)
    {
        lock (_lock)
        {
            return _folders.TryGetValue(inode, out folder);
        }
    }

    // A file's parent is only a hint, and may be gone. That must not fail its open.
    private long? TryGetParent(long inode)
    {
        try
        {
            return parentOf(inode);
        }
        catch (FileSystemException)
        {
            return null;
        }
    }

    private Folder? Add(Stack<long> inodes, Folder? parent)
    {
        lock (_lock)
        {
            if (_folders.Count >= mostFolders)
            {
                ForgetOldest(keep: parent);
            }

            foreach (long inode in inodes)
            {
                parent = _folders.TryGetValue(inode, out var folder)
                    ? folder
                    : _folders[inode] = new Folder(inode) { Parent = parent };
            }

            return parent;
        }
    }

    // A folder is never older than one inside it, so no folder that stays loses its parent.
    private void ForgetOldest(Folder? keep)
    {
        var inUse = _open.Select(file => file.Folder).Append(keep).SelectMany(Chain).ToHashSet();
        long median = _folders.Values.Select(folder => folder.LastWriteTime).Order().ElementAt(_folders.Count / 2);
        var stale = _folders.Values.Where(folder => folder.LastWriteTime <= median && !inUse.Contains(folder));
        foreach (var folder in stale)
        {
            _folders.Remove(folder.Inode);
        }

        _knownSince = Math.Max(_knownSince, median);
    }

    internal sealed class Folder(long inode)
    {
        public long Inode => inode;

        public Folder? Parent { get; set; }

        public long LastWriteTime { get; set; } = Never;

        public long LastFootageTime { get; set; } = Never;
    }
}

/// <summary>A file from its first open for writing until its last close.</summary>
internal sealed class WrittenFile(long inode, bool isSidecar)
{
    public long Inode => inode;

    public WriteActivity.Folder? Folder { get; set; }

    public RateMeter Bytes { get; } = new(Environment.TickCount64);

    public long LastWriteTime { get; private set; } = WriteActivity.Never;

    /// <summary>A sidecar has none, nor has a file that holds no more than a header.</summary>
    public long LastFootageTime { get; private set; } = WriteActivity.Never;

    public void NoteWritten(long offset, int lengthBytes)
    {
        LastWriteTime = Environment.TickCount64;
        if (!isSidecar && offset + lengthBytes >= Footage.LeastBytes)
        {
            LastFootageTime = LastWriteTime;
        }

        Bytes.Add(lengthBytes, LastWriteTime);
    }
}
