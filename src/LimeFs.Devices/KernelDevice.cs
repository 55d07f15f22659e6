using System.Globalization;

namespace LimeFs.Format.Devices;

/// <summary>A block device as sysfs describes it (Documentation/ABI/stable/sysfs-block).</summary>
internal sealed class KernelDevice(string folder)
{
    // sysfs counts in these, whatever the device's own sector size.
    private const int SysfsSectorBytes = 512;

    /// <summary>The node that the kernel made for it, if /dev has it.</summary>
    public string? NodePath =>
        "/dev/" + Path.GetFileName(folder).Replace('!', '/') is var path
            && FileStatus.Of(path)?.DeviceNumber == Text("dev") ? path : null;

    public bool IsReadOnly => Number("ro") != 0;

    public long SizeBytes => Number("size") * SysfsSectorBytes;

    /// <summary>The least that it reads or writes.</summary>
    public long SectorBytes => (Disk ?? this).Number("queue/logical_block_size");

    /// <summary>The disk that this is a partition of.</summary>
    public KernelDevice? Disk => Text("partition") is null ? null : new(Path.GetDirectoryName(folder)!);

    /// <summary>The file behind a loop device.</summary>
    public string? BackingFile => Text("loop/backing_file");

    /// <summary>Where it starts in <see cref="Disk"/> or <see cref="BackingFile"/>.</summary>
    public long StartBytes => (Number("start") * SysfsSectorBytes) + Number("loop/offset");

    public static KernelDevice? Of(FileStatus node) => node.IsBlockDevice ? OfNumber(node.DeviceNumber) : null;

    public static KernelDevice? OfNumber(string deviceNumber) => FromLink($"/sys/dev/block/{deviceNumber}");

    /// <summary>The loop devices that show a file.</summary>
    public static IEnumerable<KernelDevice> LoopsOver(FileStatus file) =>
        (Directory.Exists("/sys/block") ? Directory.GetFileSystemEntries("/sys/block", "loop*") : [])
            .Select(FromLink)
            .OfType<KernelDevice>()
            .Where(loop => loop.BackingFile is { } path && FileStatus.Of(path)?.Identity == file.Identity);

    private static KernelDevice? FromLink(string link) =>
        Directory.Exists(link) && Directory.ResolveLinkTarget(link, returnFinalTarget: false) is { } target
            ? new(target.FullName)
            : null;

    private long Number(string attribute) =>
        Text(attribute) is { Length: > 0 } text ? long.Parse(text, CultureInfo.InvariantCulture) : 0;

    private string? Text(string attribute)
    {
        try
        {
            string path = Path.Combine(folder, attribute);
            return File.Exists(path) ? File.ReadAllText(path).TrimEnd('\n') : null;
        }
        catch (Exception vanished) when (vanished is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
