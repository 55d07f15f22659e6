using System.Globalization;

namespace LimeFs.Format.Devices;

/// <summary>A block device as sysfs describes it (Documentation/ABI/stable/sysfs-block).</summary>
internal sealed class KernelDevice(string folder)
{
    // sysfs counts in these, whatever the device's own sector size.
    private const int SysfsSectorBytes = 512;

    // Those of device mapper, md, NVMe, SCSI and SATA, SD cards, and virtio.
    private static readonly string[] SerialAttributes =
        ["dm/uuid", "md/uuid", "wwid", "device/wwid", "device/cid", "serial"];

    /// <summary>The node that the kernel made for it, if /dev has it.</summary>
    public string? NodePath =>
        "/dev/" + Path.GetFileName(folder).Replace('!', '/') is var path
            && FileStatus.Of(path)?.DeviceNumber == Text("dev") ? path : null;

    /// <summary>As MAJOR:MINOR.</summary>
    public string? DeviceNumber => Text("dev");

    /// <summary>Differs for each disk that has been plugged in, and each medium. 0 before Linux 5.15.</summary>
    public long Sequence => (Disk ?? this).Number("diskseq");

    /// <summary>What tells the disk from a copy of it. Reading that wakes no disk.</summary>
    public string? Serial => Disk is { } disk
        ? disk.Serial
        : SerialAttributes.Select(Text).Append(UsbSerial).FirstOrDefault(text => text?.Trim() is [_, ..]) switch
        {
            // It ends with the name that it was opened under, which a mount keeps taken.
            { } luks when luks.StartsWith("CRYPT-LUKS", StringComparison.Ordinal) => luks.Split('-')[2],
            var serial => serial,
        };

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

    // USB disks are seldom asked for their own, so it is that of the enclosure or the card reader.
    private string? UsbSerial => Path.GetDirectoryName(folder) is { } parent and not "/sys"
        ? Text("idVendor") is null ? new KernelDevice(parent).UsbSerial : Text("serial")
        : null;

    /// <summary>Every disk and partition.</summary>
    public static IEnumerable<KernelDevice> All() => Under("/sys/class/block", "*");

    public static KernelDevice? Of(FileStatus node) => node.IsBlockDevice ? OfNumber(node.DeviceNumber) : null;

    public static KernelDevice? OfNumber(string deviceNumber) => FromLink($"/sys/dev/block/{deviceNumber}");

    /// <summary>The loop devices that show a file.</summary>
    public static IEnumerable<KernelDevice> LoopsOver(FileStatus file) =>
        Under("/sys/block", "loop*")
            .Where(loop => loop.BackingFile is { } path && FileStatus.Of(path)?.Identity == file.Identity);

    private static IEnumerable<KernelDevice> Under(string links, string pattern) =>
        (Directory.Exists(links) ? Directory.GetFileSystemEntries(links, pattern) : [])
            .Select(FromLink)
            .OfType<KernelDevice>();

    private static KernelDevice? FromLink(string link)
    {
        try
        {
            return new FileInfo(link).LinkTarget is { } target
                ? new(Path.GetFullPath(target, Path.GetDirectoryName(link)!))
                : null;
        }
        catch (IOException)
        {
            // It has just gone.
            return null;
        }
    }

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
