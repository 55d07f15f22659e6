using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Layout.Disk;

namespace LimeFs.Analyzer.Sources;

/// <summary>A folder or file on any filesystem that answers FIEMAP.</summary>
internal static class FiemapSource
{
    public static LayoutReport Read(Target target, DiskProfile disk)
    {
        var filesystem = target.FindFilesystemType();
        var status = PosixFiles.VolumeStatus(target.Handle);
        var blockBytes = Math.Max(1, (long)(ulong)status.f_frsize);
        var volume = new VolumeFacts
        {
            Source = SourceKind.Fiemap,
            Filesystem = filesystem,
            Target = target.Path,
            TargetIsFile = target.Status.IsFile,
            BlockBytes = (int)blockBytes,
            SizeBytes = (long)(ulong)status.f_blocks * blockBytes,
            FreeBytes = (long)(ulong)status.f_bfree * blockBytes,
            ReportedAvailableBytes = (long)(ulong)status.f_bavail * blockBytes,
            HasVirtualAddresses = filesystem == "btrfs",
        };

        try
        {
            var report = new LayoutReport(volume, disk);
            new FolderWalk(new FiemapMapper(), report).Run(target.Path);
            return report;
        }
        catch (IOException failure) when (FiemapMapper.IsUnsupported(failure))
        {
            throw new LimeFsException(
                $"{target} is on {filesystem}, which has no FIEMAP and so does not tell where files lie. "
                + "Give a LimeFs image or mount, or a folder on ext4, XFS, btrfs or F2FS.",
                failure);
        }
    }
}
