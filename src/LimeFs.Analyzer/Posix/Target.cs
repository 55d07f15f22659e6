using System.Text;
using System.Text.Unicode;
using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Control;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Analyzer.Posix;

/// <summary>The folder, file or block device that the user named, open for reading.</summary>
internal sealed class Target : IDisposable
{
    public Target(byte[] path, int extraOpenFlags = 0)
    {
        Path = path;
        Status = PosixFiles.Status(path);
        Handle = Status.IsFile || Status.IsDirectory || Status.IsBlockDevice
            ? PosixFiles.Open(path, extraOpenFlags)
            : throw new LimeFsException(
                $"{this} is a pipe, socket or character device. Name something that is stored on a disk.");
    }

    public byte[] Path { get; }

    public StatxResult Status { get; }

    public SafeFileHandle Handle { get; }

    /// <summary>A name for calls that take a string, which a path that is not UTF-8 would not survive.</summary>
    public string StringPath => Utf8.IsValid(Path) ? Encoding.UTF8.GetString(Path) : DescriptorPath;

    private string DescriptorPath => $"/proc/self/fd/{Handle.DangerousGetHandle()}";

    /// <summary>Whether any superblock copy's place holds one, however damaged or new.</summary>
    public bool LooksLikeLimeFs()
    {
        var blocks = Status.IsDirectory ? 0 : PosixFiles.EndOffset(Handle) / Blocks.Size;
        var block = new byte[Blocks.Size];
        return SuperblockSet.Addresses(blocks).Any(address =>
            address >= 0
            && address < blocks
            && RandomAccess.Read(Handle, block, Blocks.ToBytes(address)) == Blocks.Size
            && BlockHeader.Read(block) is { Type: BlockType.Superblock } header
            && header.Place.Address == address);
    }

    public string FindFilesystemType()
    {
        var mounts = MountTable.Read();
        var path = new FileInfo(DescriptorPath).LinkTarget;
        for (; path is not null; path = System.IO.Path.GetDirectoryName(path))
        {
            if (mounts.LastOrDefault(mount => mount.MountPoint == path) is { } found)
            {
                return found.Type;
            }
        }

        return "unknown";
    }

    public void Dispose() => Handle.Dispose();

    public override string ToString() => NameText.ForTerminal(Path);
}
