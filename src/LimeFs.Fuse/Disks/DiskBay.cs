using LimeFs.Core.Disk;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Disks;

/// <summary>Holds the image or disk of a mount, with its lock. A disk may be put back, or changed.</summary>
internal sealed class DiskBay : IBlockDevice, IRemovableDisk
{
    // Keeps the disk in place for the calls that do not come through the volume.
    private readonly Lock _lock = new();
    private readonly bool _canBeWritten;
    private volatile FileBlockDevice? _file;
    private Guid _uuid;
    private DiskSearch? _search;
    private SafeFileHandle? _claim;
    private bool _isExclusive;

    /// <param name="file">It is the bay's from now on.</param>
    /// <param name="access">What that was opened for.</param>
    public DiskBay(FileBlockDevice file, DeviceAccess access)
    {
        (_file, _canBeWritten, _isExclusive) = (file, access != DeviceAccess.Read, access == DeviceAccess.Write);
        (Path, SizeBytes) = (SystemCalls.TryResolve(file.Path, out _) ?? file.Path, file.SizeBytes);
    }

    /// <summary>Is told null when the disk goes, and a disk's path before anything is written there.</summary>
    public event Action<string?>? Changed;

    /// <summary>The real path of the disk, or of where it last was.</summary>
    public string Path { get; private set; }

    public long SizeBytes { get; private set; }

    public bool IsRemovable => _file is not { IsBlockDevice: false };

    /// <summary>Where the image or disk is now, if it was renamed. Null if it was deleted, or is away.</summary>
    public string? CurrentPath
    {
        get
        {
            lock (_lock)
            {
                string link = $"/proc/self/fd/{_file?.Handle.Descriptor()}";
                string? path = _file is null ? null : new FileInfo(link).LinkTarget;
                return path?.EndsWith(" (deleted)", StringComparison.Ordinal) == false ? path : null;
            }
        }
    }

    public bool IsGone
    {
        get
        {
            lock (_lock)
            {
                return _file?.IsGone ?? true;
            }
        }
    }

    /// <inheritdoc cref="FileBlockDevice.IsDeleted"/>
    public bool IsDeleted
    {
        get
        {
            lock (_lock)
            {
                return _file?.IsDeleted ?? false;
            }
        }
    }

    public bool IsCallerKilled => Worker.OfThisThread?.ServesKilledReader() == true;

    public bool MayDiscard => _file is not { IsBlockDevice: false } image || !Discards.IsReservedImage(image);

    private FileBlockDevice File => _file ?? throw Gone();

    /// <summary>Notes which disks are there now, so that they are not woken in search of ours.</summary>
    public void PrepareSearch(Guid uuid) => (_uuid, _search) = (uuid, SearchFor(File, uuid));

    /// <summary>Keeps mkfs and the kernel's filesystems off a disk that the mount itself does not hold.</summary>
    public void Claim() => _claim = IsRemovable ? TryClaim(Path) : null;

    public bool Holds(FileBlockDevice file) => _file == file;

    /// <summary>Goes on with a disk that has all of the volume, and is the bay's from now on.</summary>
    public void SwitchTo(FileBlockDevice next)
    {
        lock (_lock)
        {
            var old = _file;
            (Path, SizeBytes, _file) = (SystemCalls.TryResolve(next.Path, out _) ?? next.Path, next.SizeBytes, next);
            old?.Dispose();
            _claim?.Dispose();
        }

        _search = SearchFor(next, _uuid);
        Changed?.Invoke(Path);
    }

    public void Read(long offset, Span<byte> destination)
    {
        var file = File;
        try
        {
            file.Read(offset, destination);
        }
        catch (Exception) when (_file is { } next && next != file)
        {
            // The disks were switched meanwhile.
            next.Read(offset, destination);
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        try
        {
            File.Write(offset, parts);
        }
        catch (IOException) when (IsGone)
        {
            // The kernel's own word for it is that there is no space.
            throw Gone();
        }
    }

    public void Flush()
    {
        File.Flush();

        // The kernel refuses only requests with data to a device of no size.
        if (File.IsGone)
        {
            throw Gone();
        }
    }

    /// <summary>Notices that the disk or the image was enlarged.</summary>
    public void RefreshSize()
    {
        lock (_lock)
        {
            if (_file is { IsGone: false } file)
            {
                file.RefreshSize();
                SizeBytes = file.SizeBytes;
            }
        }
    }

    /// <summary>Returns 0 or an errno.</summary>
    public int Discard(long offset, long lengthBytes)
    {
        var file = _file;
        bool isHeld = false;
        try
        {
            // Not under the lock: a discard may take seconds, and status must not wait for it.
            file?.Handle.DangerousAddRef(ref isHeld);
            return file is null ? LibC.EIO : Discards.Discard(file, offset, lengthBytes);
        }
        catch (ObjectDisposedException)
        {
            return LibC.EIO;
        }
        finally
        {
            if (isHeld)
            {
                file!.Handle.DangerousRelease();
            }
        }
    }

    public void SetExclusive(bool isExclusive)
    {
        lock (_lock)
        {
            _file?.SetExclusive(isExclusive);
            _isExclusive = isExclusive;
        }
    }

    public void Detach()
    {
        Changed?.Invoke(null);
        Dispose();
    }

    public bool TryAttach(Func<IBlockDevice, DiskMatch> examine, out string? refusal)
    {
        refusal = null;
        foreach (var candidate in _search!.FindCandidates())
        {
            try
            {
                if (candidate.IsOtherDisk)
                {
                    refusal = $"{candidate.Path} is a copy of it on another disk";
                }
                else if (TryAttach(candidate, examine) is var match && match == DiskMatch.Same)
                {
                    return true;
                }
                else if (match != DiskMatch.Unreadable)
                {
                    _search.Refuse(candidate);
                    refusal = match == DiskMatch.Changed
                        ? $"{candidate.Path} is an older copy of it, has lost writes, or was written elsewhere since"
                        : refusal;
                }
            }
            catch (Exception error) when (error is VolumeInUseException or WriteProtectedException)
            {
                refusal = $"{candidate.Path} is {(error is VolumeInUseException ? "in use" : "write-protected")}";
            }
            catch (Exception error) when (error is LimeFsException or IOException)
            {
                // It is not ready yet, or has gone again.
            }
        }

        return false;
    }

    public void Dispose()
    {
        lock (_lock)
        {
            var file = _file;
            _file = null;
            file?.Dispose();
            _claim?.Dispose();
        }
    }

    private static DiskSearch? SearchFor(FileBlockDevice file, Guid uuid) =>
        file.IsBlockDevice ? new DiskSearch(file, uuid) : null;

    private static SafeFileHandle? TryClaim(string path) =>
        SystemCalls.TryOpen(path, LibC.O_RDONLY | LibC.O_EXCL, out _);

    private IOException Gone() => new($"{Path} is disconnected");

    private DiskMatch TryAttach(DiskSearch.Candidate candidate, Func<IBlockDevice, DiskMatch> examine)
    {
        // Opening a stranger's disk for writing would have udev read its partitions anew.
        using (var peek = FileBlockDevice.OpenAnyContent(candidate.Path, DeviceAccess.Peek))
        {
            if ((peek.SizeBytes < SizeBytes ? DiskMatch.Unreadable : examine(peek)) is not DiskMatch.Same and var other)
            {
                return other;
            }
        }

        var access = !_canBeWritten ? DeviceAccess.Read : _isExclusive ? DeviceAccess.Write : DeviceAccess.Upgradable;
        var file = FileBlockDevice.OpenAnyContent(candidate.Path, access);
        try
        {
            // Someone may have written it before it was locked.
            var match = examine(file);
            if (match == DiskMatch.Same)
            {
                lock (_lock)
                {
                    file.SetExclusive(_isExclusive);
                    (Path, _claim, _file) = (candidate.Path, TryClaim(candidate.Path), file);
                }

                _search = SearchFor(file, _uuid);
                Changed?.Invoke(Path);
            }

            return match;
        }
        finally
        {
            if (_file != file)
            {
                file.Dispose();
            }
        }
    }
}
