using System.Text;
using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using Xunit;

namespace LimeFs.Testing.Volumes;

/// <summary>An open volume that is worked by path. A path is names joined by slashes; "" is the root.</summary>
public sealed class TestVolume : IDisposable
{
    public const long Root = InodeRecord.RootNumber;

    /// <summary>Opens what <paramref name="device"/> holds, by default with no background work.</summary>
    public TestVolume(IBlockDevice device, VolumeOptions? options = null)
    {
        Device = device;
        Options = options ?? Deterministic;
        Volume = Volume.Open(device, Options);
    }

    public static VolumeOptions Deterministic { get; } = new() { BackgroundWork = false };

    public IBlockDevice Device { get; }

    public MemoryDevice Memory => (MemoryDevice)Device;

    public VolumeOptions Options { get; }

    public Volume Volume { get; private set; }

    public static TestVolume Create(VolumeMode mode, long sizeBytes = 32 << 20, VolumeOptions? options = null) =>
        new(Format(mode, sizeBytes), options);

    /// <summary>An empty volume with a fixed seed, so that the same operations give the same layout.</summary>
    public static MemoryDevice Format(
        VolumeMode mode, long sizeBytes = 32 << 20, uint version = Superblock.CurrentVersion)
    {
        var device = new MemoryDevice(sizeBytes);
        var superblock = Superblock.ForNewVolume(sizeBytes / Blocks.Size, mode, version) with { Seed = 0x4C696D65 };
        var root = new InodeRecord
        {
            Mode = InodeRecord.ModeOf(FileType.Directory, 0b111_101_101),
            Links = 2,
            Parent = Root,
            NextPosition = DirectoryEntry.FirstPosition,
        };
        var (next, nextReplica) = (superblock.DataArea.Start, superblock.ReplicaArea.Start);
        var items = new ItemRun([root.ToItem(Root)]);
        VolumeWriter.WriteCheckpoint(device, superblock, [items], () => next++, () => nextReplica++);
        return device;
    }

    /// <summary>One byte for each character, so that any name can be spelled.</summary>
    public static byte[] Name(string name) => Encoding.Latin1.GetBytes(name);

    /// <summary>Seeded bytes, none of them zero.</summary>
    public static byte[] Pattern(int length, int seed)
    {
        var bytes = new byte[length];
        new Random(seed).NextBytes(bytes);
        bytes.AsSpan().Replace((byte)0, (byte)1);
        return bytes;
    }

    public static void AssertFails(Errno expected, Action action) =>
        Assert.Equal(expected, Assert.Throws<FileSystemException>(action).Error);

    public static void AssertClean(IBlockDevice device)
    {
        var report = VolumeChecker.Check(device);
        Assert.True(report.IsClean, report.ToString());
    }

    public long Find(string path) => path.Split('/', StringSplitOptions.RemoveEmptyEntries).Aggregate(Root, Lookup);

    public (long Directory, byte[] Name) Split(string path)
    {
        int nameStart = path.LastIndexOf('/') + 1;
        return (Find(path[..nameStart]), Name(path[nameStart..]));
    }

    public InodeRecord Stat(string path) => Volume.Inodes.GetStatus(Find(path)).Record;

    public long Make(string path, FileType type = FileType.Regular, byte[]? linkTarget = null)
    {
        var (directory, name) = Split(path);
        var inode = new NewInode(InodeRecord.ModeOf(type, 0b110_100_100), LinkTarget: linkTarget);
        return Volume.Names.Create(directory, name, inode).Inode;
    }

    public long MakeFile(string path, ReadOnlySpan<byte> content)
    {
        long inode = Make(path);
        Assert.Equal(content.Length, Volume.Files.Write(inode, 0, content));
        return inode;
    }

    public byte[] ReadAll(string path) => ReadAll(Find(path));

    public byte[] ReadAll(long inode)
    {
        var content = new byte[Volume.Inodes.GetStatus(inode).Record.Size];
        Assert.Equal(content.Length, Volume.Files.Read(inode, 0, content));
        return content;
    }

    /// <summary>Unlinks a file and forgets it, as the kernel would.</summary>
    public void Delete(string path)
    {
        long inode = Find(path);
        var (directory, name) = Split(path);
        Volume.Names.Unlink(directory, name);
        Volume.Inodes.Forget(inode);
    }

    public List<Extent> ExtentsOf(long inode)
    {
        List<Extent> extents = [];
        var page = new Extent[256];
        while (Volume.Layout.GetExtents(inode, extents.LastOrDefault().LogicalEnd, page) is > 0 and var count)
        {
            extents.AddRange(page[..count]);
        }

        return extents;
    }

    /// <summary>Where a byte of a file lies on the device.</summary>
    public long PlaceOf(long inode, long offset) =>
        ExtentsOf(inode)
            .Where(extent => extent.LogicalRange.Contains(offset / Blocks.Size))
            .Select(extent => offset + Blocks.ToBytes(extent.Physical - extent.Logical))
            .Single();

    internal ScrubTally Scrub() => Volume.Scrub((_, _) => { }, CancellationToken.None);

    /// <summary>Closes the volume, checks it, and opens it again.</summary>
    public void Remount()
    {
        Volume.Close();
        Reopen();
    }

    /// <summary>The same, but as if the daemon had been killed.</summary>
    public void Crash()
    {
        Volume.Dispose();
        Reopen();
    }

    public void Dispose() => Volume.Dispose();

    private long Lookup(long directory, string name) => Volume.Names.TryLookup(directory, Name(name), out var status)
        ? status.Inode
        : throw new FileSystemException(Errno.NotFound);

    private void Reopen()
    {
        AssertClean(Device);
        Volume = Volume.Open(Device, Options);
    }
}
