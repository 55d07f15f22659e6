using System.Text;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Layout.Disk;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Analyzer.Sources;

/// <summary>A mounted LimeFs: walked like any folder, with the daemon asked where each file lies.</summary>
internal sealed class MountSource(MountClient daemon) : IFileMapper
{
    /// <summary>Measures the target, or the whole mount if the target is its image.</summary>
    public LayoutReport Read(Target target, bool targetIsImage, DiskProfile disk)
    {
        var mountPoint = Encoding.UTF8.GetBytes(daemon.Mount.MountPoint);
        var identity = daemon.Identify();
        var free = daemon.GetFreeExtents();
        var status = daemon.TryGetStatus();
        var volume = new VolumeFacts
        {
            Source = SourceKind.Mount,
            Filesystem = VolumeFacts.LimeFsType,
            Target = target.Path,
            CleanTarget = mountPoint,
            TargetIsFile = !targetIsImage && target.Status.IsFile,
            IsWhole = targetIsImage || target.Status.Inode == InodeRecord.RootNumber,
            ReportedAvailableBytes = new DriveInfo(daemon.Mount.MountPoint).AvailableFreeSpace,
            IsLogMode = identity.IsLogMode,
            SizeBytes = identity.SizeBytes,
            FreeBytes = Blocks.ToBytes(free.Sum(range => range.Length)),
            FreeRanges = free,
            DamagedFiles = status?.Health.Files.Count + status?.Health.UnlistedFiles ?? 0,
            HasFailed = status is { NeedsCheck: true } or { Failure: not null },
        };

        var report = new LayoutReport(volume, disk);
        new FolderWalk(this, report).Run(targetIsImage ? mountPoint : target.Path);
        return report;
    }

    public MappedFile MapFile(SafeFileHandle file)
    {
        var layout = Ask(file);
        return new MappedFile([.. layout.Extents.Select(FileExtent.Of)], layout.InodeBlock);
    }

    public long? MapDirectory(SafeFileHandle directory) => Ask(directory).InodeBlock;

    private FileLayout Ask(SafeFileHandle file)
    {
        try
        {
            return daemon.GetFileLayout(file);
        }
        catch (LimeFsException failure)
        {
            // Throws too if the daemon is gone, and not just this file.
            daemon.Identify();
            throw new IOException(failure.Message, failure) { HResult = Tmds.Linux.LibC.EIO };
        }
    }
}
