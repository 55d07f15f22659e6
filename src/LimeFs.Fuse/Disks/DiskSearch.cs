using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Disks;

/// <summary>
/// Says where a disk that has gone may be now, from sysfs alone. Besides its old name, only a disk that has been
/// plugged in since is worth reading, and only one of its size and with its serial number.
/// </summary>
internal sealed class DiskSearch
{
    private const string LinksByUuid = "/dev/disk/by-uuid";

    private readonly Guid _uuid;
    private readonly string _path;
    private readonly long _sizeBytes;
    private readonly string? _serial;
    private readonly FileStatus? _backingFile;
    private readonly string? _backingPath;
    private readonly HashSet<Plug> _strangers;
    private readonly HashSet<Plug> _refused = [];

    /// <param name="disk">While it is there.</param>
    /// <param name="uuid">Its volume's.</param>
    public DiskSearch(FileBlockDevice disk, Guid uuid)
    {
        var device = KernelDevice.OfNumber(disk.DeviceNumber);
        (_uuid, _sizeBytes, _path) = (uuid, disk.SizeBytes, Path.GetFullPath(disk.Path));
        (_serial, _backingPath) = (device?.Serial, BackingOf(device));
        _backingFile = _backingPath is null ? null : FileStatus.Of(_backingPath);
        _strangers = [.. KernelDevice.All().Select(Plug.Of).Where(plug => plug.Number != disk.DeviceNumber)];
    }

    public static string LinkTo(Guid? uuid) => $"{LinksByUuid}/{uuid}";

    public List<Candidate> FindCandidates()
    {
        try
        {
            return ListCandidates();
        }
        catch (IOException)
        {
            // A device has gone while it was looked at.
            return [];
        }
    }

    /// <summary>It is not read again until it has been unplugged.</summary>
    public void Refuse(Candidate candidate) => _refused.Add(candidate.Plug);

    private static string? BackingOf(KernelDevice? device) => (device?.Disk ?? device)?.BackingFile;

    private List<Candidate> ListCandidates()
    {
        var present = KernelDevice.All().Select(device => (Device: device, Plug: Plug.Of(device))).ToList();
        _refused.IntersectWith(present.Select(entry => entry.Plug));
        string? oldName = SystemCalls.TryResolve(_path, out _);
        string? link = SystemCalls.TryResolve(LinkTo(_uuid), out _);
        if (present is [])
        {
            // There is no sysfs, as in some containers.
            return [.. new[] { oldName, link }.OfType<string>().Select(path => new Candidate(path, default, false))];
        }

        List<Candidate> candidates = [];
        foreach (var (device, plug) in present.Where(entry => entry.Plug.SizeBytes >= _sizeBytes))
        {
            string? Named(string? path) => path is not null && FileStatus.Of(path)?.DeviceNumber == plug.Number
                ? path
                : null;
            bool isNew = plug.SizeBytes == _sizeBytes && !_strangers.Contains(plug);
            string? path = Named(oldName) ?? Named(link) ?? (isNew ? device.NodePath : null);
            bool isOther = path is not null && IsOtherDisk(device);
            if (path is not null && !_refused.Contains(plug) && (!isOther || path == link))
            {
                candidates.Add(new Candidate(path, plug, isOther));
            }
        }

        return candidates;
    }

    private bool IsOtherDisk(KernelDevice device)
    {
        if (_serial is not null)
        {
            return device.Serial != _serial;
        }

        // A loop device's disk is its file, for as long as that is whole.
        return _backingPath is not null
            && new FileInfo(_backingPath) is { Exists: true } file && file.Length >= _sizeBytes
            && BackingOf(device) is var backing && backing != _backingPath
            && (backing is null || FileStatus.Of(backing)?.Identity != _backingFile?.Identity);
    }

    /// <param name="Path">Its node.</param>
    /// <param name="Plug">Which device that is.</param>
    /// <param name="IsOtherDisk">It is known not to be our disk, whatever it holds.</param>
    internal sealed record Candidate(string Path, Plug Plug, bool IsOtherDisk);

    /// <summary>One stay of a disk or a partition in the machine.</summary>
    internal readonly record struct Plug(string? Number, long Sequence, long SizeBytes)
    {
        public static Plug Of(KernelDevice device) => new(device.DeviceNumber, device.Sequence, device.SizeBytes);
    }
}
