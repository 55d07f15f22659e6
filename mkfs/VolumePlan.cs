using LimeFs.Format;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Format.Volumes;
using LimeFs.Layout.Extents;
using LimeFs.Mkfs.Content;

namespace LimeFs.Mkfs;

/// <summary>A volume that is laid out and fits, but is not yet written: data, the two trees, their replicas.</summary>
internal sealed class VolumePlan
{
    private readonly Superblock _blank;
    private readonly SourceTree _tree;
    private readonly Action<double>? _onProgress;
    private long _treeBlocks;

    /// <param name="sizeBytes">The size of the device.</param>
    /// <param name="options">What to make.</param>
    /// <param name="imagePath">Left out, should it lie in the source folder.</param>
    public VolumePlan(long sizeBytes, FormatOptions options, string? imagePath = null)
    {
        CheckSize(sizeBytes);
        Superblock.CheckLabel(options.Label);
        Superblock blank = Superblock.ForNewVolume(sizeBytes / Blocks.Size, options.Mode);
        _blank = blank with { Label = options.Label, Uuid = options.Uuid ?? blank.Uuid };
        _onProgress = options.OnProgress;
        _tree = new SourceTree(
            _blank, options.SourceFolder, imagePath, onEntry: () => _onProgress?.Invoke(0), options.OnUnreadable);
        CheckFit(options.SourceFolder);
        _onProgress?.Invoke(0);
    }

    public Superblock WriteTo(IBlockDevice device)
    {
        EraseSuperblocks(device);
        ExtBackups.Erase(device);
        DataCopier.Copy(_tree, _blank, device, _onProgress);
        return WriteTrees(device);
    }

    private static void CheckSize(long sizeBytes)
    {
        if (sizeBytes < Limits.MinVolumeBytes)
        {
            throw new LimeFsException(
                $"{ByteSize.Format(sizeBytes)} is too small for a volume. " +
                $"Use a device or a --size of at least {ByteSize.Format(Limits.MinVolumeBytes)}.");
        }

        if (sizeBytes > Limits.MaxVolumeBytes)
        {
            throw new LimeFsException(
                $"{ByteSize.Format(sizeBytes)} is too large for a volume. " +
                $"Use at most {ByteSize.Format(Limits.MaxVolumeBytes)}.");
        }
    }

    // A rehearsal gives the exact size of the trees.
    private void CheckFit(string? sourceFolder)
    {
        using var nowhere = new DiscardingDevice();
        Superblock made = WriteTrees(nowhere);
        _treeBlocks = made.MFileRoot.Address + 1 - _tree.Data.End;

        // Each tree's root is its last block, and a mount keeps a block free for each one of .mfile.
        long mfileBlocks = made.MFileRoot.Address - made.IFileRoot.Address;
        long keptBlocks = Math.Max(mfileBlocks, made.ReplicaArea.Length - _treeBlocks);
        long missingBlocks = SpaceReserve.Blocks(made) + mfileBlocks + keptBlocks - made.FreeBlocks;
        if (missingBlocks > 0)
        {
            throw new LimeFsException(
                $"{sourceFolder} does not fit: the volume is {ByteSize.Format(Blocks.ToBytes(missingBlocks))} short. " +
                "Make a larger one.");
        }
    }

    // Durably, before anything that an old volume points at is overwritten.
    private void EraseSuperblocks(IBlockDevice device)
    {
        using var zeros = new AlignedBuffer((int)Blocks.ToBytes(Superblock.ReservedBlocks));
        zeros.GetSpan().Clear();
        device.Write(Blocks.ToBytes(_blank.TotalBlocks - 1), zeros.Memory[..Blocks.Size]);
        device.Flush();
        device.Write(0, zeros.Memory);
        device.Flush();
    }

    private Superblock WriteTrees(IBlockDevice device)
    {
        long nextBlock = _tree.Data.End;
        long replicaEnd = Math.Min(_blank.DataArea.End, BlockPointer.ReplicaLimit);
        long nextReplica = Math.Min(_blank.ReplicaArea.Start, replicaEnd - _treeBlocks - 1);
        var items = _tree.Inodes.SelectMany(inode => inode.ToItems(_blank.Seed));
        var checksums = _tree.Inodes.SelectMany(inode => ChecksumItem.ToItems(inode.Number, inode.Checksums));
        long TakeBlock() => nextBlock++;
        long TakeReplica() => nextReplica < _blank.DataArea.End || device is DiscardingDevice ? nextReplica++ : 0;
        return VolumeWriter.WriteCheckpoint(
            device, _blank, [new ItemRun(items.Concat(checksums))], TakeBlock, TakeReplica);
    }

    private sealed class DiscardingDevice : IBlockDevice
    {
        public long SizeBytes => long.MaxValue;

        public void Read(long offset, Span<byte> destination) => destination.Clear();

        public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
        {
        }

        public void Flush()
        {
        }

        public void Dispose()
        {
        }
    }
}
