using System.Text;
using LimeFs.Cli.Frame;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Spools;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;
using LimeFs.Mkfs;

namespace LimeFs.Cli.Spooling;

/// <summary>The file or partition that is to become a spool.</summary>
/// <param name="Path">A full path. Links in it stay, since those under /dev/disk outlast the kernel's names.</param>
/// <param name="SizeBytes">Of a new file, or of the part of a partition that is used.</param>
/// <param name="Force">Whether a partition may hold data.</param>
internal sealed record NewSpool(string Path, long? SizeBytes, bool Force)
{
    /// <summary>An eighth of it holds the longest record of the journal twice.</summary>
    public const long LeastBytes = 64 << 20;

    /// <summary>Formats it, and has a volume take it. A file that the volume has not taken is deleted.</summary>
    /// <param name="volume">Whose it is to be.</param>
    /// <param name="mount">That of the volume, if it is mounted.</param>
    public void AddTo(ISpoolTarget volume, MountEntry? mount)
    {
        long seed = volume.PrepareSpool();
        if (Encoding.UTF8.GetByteCount(Path) > SpoolLink.MostPathBytes)
        {
            throw new UsageException($"PATH takes at most {SpoolLink.MostPathBytes:N0} bytes.");
        }

        if (SizeBytes < LeastBytes)
        {
            throw new UsageException($"--size must be at least {ByteSize.Format(LeastBytes)}.");
        }

        if (FileStatus.Of(Path) is { IsBlockDevice: true })
        {
            FormatPartition(seed, mount);
            volume.AddSpool(Path);
            return;
        }

        CreateFile(mount);
        try
        {
            using var file = FileBlockDevice.OpenAnyContent(Path, DeviceAccess.Write);
            Reserve(file);
            SpoolHeader.Format(file, file.SizeBytes, seed);
        }
        catch
        {
            File.Delete(Path);
            throw;
        }

        try
        {
            volume.AddSpool(Path);
        }
        catch (LimeFsException) when (IsUntouched())
        {
            File.Delete(Path);
            throw;
        }
    }

    private bool IsUntouched()
    {
        using var file = SpoolFile.Open(Path, writable: false);
        return SpoolHeader.Read(file) is { Session: 0 };
    }

    private void Reserve(FileBlockDevice file)
    {
        try
        {
            ImageFile.Resize(file, SizeBytes!.Value, sparse: false);
        }
        catch (LimeFsException refusal)
        {
            // Its advice is that of mkfs.
            throw new LimeFsException(
                $"{refusal.Message.Split(". ")[0]}. Choose a smaller size or another filesystem.", refusal);
        }
    }

    private void CreateFile(MountEntry? mount)
    {
        if (SizeBytes is null)
        {
            throw new UsageException("A new file needs --size, such as --size 4G.");
        }

        RequireLasting(FileStatus.Of(System.IO.Path.GetDirectoryName(Path) ?? Path), mount);
        if (!ImageFile.TryCreate(Path, UnixFileMode.UserRead | UnixFileMode.UserWrite))
        {
            throw new LimeFsException($"{Path} exists. Name a new file, or a partition.");
        }
    }

    private void RequireLasting(FileStatus? place, MountEntry? mount)
    {
        var host = MountTable.Read().LastOrDefault(entry => entry.DeviceNumber == place?.FilesystemNumber);
        string? refusal = host is null ? null
            : host.DeviceNumber == mount?.DeviceNumber ? "on the volume itself"
            : host.IsLimeFs ? "on another LimeFs volume, and the two could end up waiting for each other"
            : host.Type is "tmpfs" or "ramfs" or "devtmpfs" ? "in memory, which a power cut erases"
            : null;
        if (refusal is not null)
        {
            throw new LimeFsException($"{Path} lies {refusal}. Name a place on an SSD.");
        }
    }

    private void FormatPartition(long seed, MountEntry? mount)
    {
        if (KernelDevice.Of(FileStatus.Of(Path)!.Value) is { } device
            && (device.Disk ?? device).BackingFile is { } backing)
        {
            RequireLasting(FileStatus.Of(backing), mount);
        }

        using var partition = FileBlockDevice.OpenAnyContent(Path, DeviceAccess.Claim);
        if (partition.SizeBytes < (SizeBytes ?? LeastBytes))
        {
            throw new LimeFsException(
                $"{Path} has only {ByteSize.Format(partition.SizeBytes)}, and needs "
                + $"{ByteSize.Format(SizeBytes ?? LeastBytes)}. Name a larger one.");
        }

        if (!Force && ImageFormatter.DescribeContent(partition) is { } content)
        {
            throw new LimeFsException($"{Path} holds {content}. Check the name, and add -f to erase it.");
        }

        Signatures.Wipe(partition);
        partition.Write(0, new byte[Blocks.ToBytes(Superblock.ReservedBlocks)]);
        partition.Write(Blocks.ToBytes((partition.SizeBytes / Blocks.Size) - 1), new byte[Blocks.Size]);
        SpoolHeader.Format(partition, SizeBytes ?? partition.SizeBytes, seed);
    }
}
