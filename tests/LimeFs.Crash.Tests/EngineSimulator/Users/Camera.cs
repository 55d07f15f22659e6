using LimeFs.Core;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Records clips into dated folders of its own. Where no rule makes room, it deletes its oldest.</summary>
internal sealed class Camera(Site site, Random random, string home)
{
    public const int FillingClipBytes = 96 << 10;

    private readonly int _writesPerSync = random.OneOf(1, 3, int.MaxValue);

    private FileOperations Files => site.Volume.Files;

    public void Run()
    {
        for (int count = 0; count < site.Scenario.ClipsPerMount && site.Rest(random, site.Scenario.Pause); count++)
        {
            // A rule may remove a folder that it has emptied, and a file before its first open.
            if (site.Try(Record, Errno.NoSpace, Errno.NotFound, Errno.Stale) == Errno.NoSpace)
            {
                site.Try(DeleteOldest, Errno.NotFound, Errno.Stale);
            }
        }
    }

    /// <summary>Takes most of the room at once.</summary>
    public void Fill()
    {
        for (int count = site.Scenario.FreeBytes / FillingClipBytes * 3 / 4; count > 0; count--)
        {
            var clip = NewClip();
            clip.AcceptedBytes = clip.OfferedBytes = Files.Write(clip.Inode, 0, clip.BytesAt(0, FillingClipBytes));
        }
    }

    private Clip NewClip()
    {
        int number = ++site.Model.LastNumber;
        string folder = $"{home}/{new DateOnly(2026, 1, 1).AddDays(number / 8 % 300):yyyy-MM-dd}";
        site.Try(() => site.Paths.Make(folder, FileType.Directory), Errno.Exists);
        var start = site.Platform.Now;
        long inode = site.Paths.Make($"{folder}/{number}");
        var clip = new Clip(number, folder, inode) { Made = (start, site.Platform.Now), RecordedUntil = start };
        return site.Model.Clips[clip.Inode] = clip;
    }

    private void Record()
    {
        var clip = NewClip();
        site.Use(clip, writable: true, () => Write(clip, random.Next(site.Scenario.MostClipBytes)));
    }

    private void Write(Clip clip, int sizeBytes)
    {
        if (random.Next(8) == 0)
        {
            site.Try(() => Files.Allocate(clip.Inode, 0, sizeBytes + 1, keepSize: true), Errno.NoSpace);
        }

        while (clip.AcceptedBytes < sizeBytes && site.Rest(random, site.Scenario.Pause))
        {
            var (offset, start) = (clip.AcceptedBytes, site.Platform.Now);
            int bytes = 188 * random.Next(1, site.Scenario.MostClipBytes / 188 / 3);
            clip.OfferedBytes = Math.Max(clip.OfferedBytes, offset + bytes);
            clip.AcceptedBytes += Append(clip, bytes);
            clip.WrittenAt = clip.RecordedUntil = start;
            if (random.Next(_writesPerSync) == 0)
            {
                site.Sync(clip.Inode);
                clip.DurableBytes = clip.AcceptedBytes;
            }
        }
    }

    private int Append(Clip clip, int bytes)
    {
        var start = site.Platform.Now;
        try
        {
            return site.Write(clip.Inode, clip.AcceptedBytes, clip.BytesAt(clip.AcceptedBytes, bytes));
        }
        catch (FileSystemException error) when (error.Error == Errno.NoSpace)
        {
            site.RequireNothingToDelete(start);
            throw;
        }
    }

    private void DeleteOldest()
    {
        var own = site.Model.Clips.Values.Where(clip => clip.Folder.StartsWith($"{home}/", StringComparison.Ordinal));
        if (own.Where(clip => clip.DeletedAt is null).MinBy(clip => clip.Number) is { } oldest)
        {
            oldest.DeletedAt = site.Platform.Now;
            site.Volume.Names.Unlink(site.Paths.Find(oldest.Folder), TestVolume.Name($"{oldest.Number}"));
            site.Volume.Inodes.Forget(oldest.Inode);
        }
    }
}
