using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What the users have written, and what of it they were promised. It lasts across mounts.</summary>
internal sealed class Model
{
    public const string CameraFolder = "/cameras";

    /// <summary>By inode. A crash can give a number out again.</summary>
    public Dictionary<long, Clip> Clips { get; } = [];

    public Table Table { get; } = new();

    public int LastNumber { get; set; }

    /// <summary>Returns what to call once all that has been accepted until now is durable.</summary>
    public Action BeginSync()
    {
        var clips = Clips.Values.Select(clip => (Clip: clip, Bytes: clip.AcceptedBytes)).ToList();
        int[] versions = [.. Table.Accepted];
        return () =>
        {
            clips.ForEach(one => one.Clip.DurableBytes = Math.Max(one.Clip.DurableBytes ?? 0, one.Bytes));
            for (int sector = 0; sector < versions.Length; sector++)
            {
                Table.Durable[sector] = Math.Max(Table.Durable[sector], versions[sector]);
            }
        };
    }

    public Pledge PledgeAt(TimeSpan now, Cut cut) =>
        new(this, now, cut, Clips.Values.ToDictionary(clip => clip, clip => clip.DurableBytes), [.. Table.Durable]);

    /// <summary>Goes on from what a mount will recover from a disk, once that has kept the pledge.</summary>
    public void Adopt(Cut disk, Pledge pledge)
    {
        var options = TestVolume.Deterministic with { ReadOnly = true };
        using var volume = new TestVolume(disk.Keeping(disk.Pending), options);
        var (found, versions) = pledge.Require(volume);
        Clips.Clear();
        foreach (var (clip, bytes) in found)
        {
            Clips[clip.Inode] = new Clip(clip.Number, clip.Folder, clip.Inode)
            {
                OfferedBytes = bytes,
                AcceptedBytes = bytes,
                DurableBytes = bytes,
            };
        }

        versions.CopyTo(Table.Accepted, 0);
        versions.CopyTo(Table.Durable, 0);
    }
}

/// <summary>A disk at the instant of a crash, and what had been promised by then.</summary>
internal sealed record Pledge(Model Model, TimeSpan Time, Cut Cut, Dictionary<Clip, int?> Clips, int[] Versions)
{
    // A rule tells of a delete only afterwards, and its thread may lose the processor before that.
    private static readonly TimeSpan NoticeTime = TimeSpan.FromSeconds(1);

    /// <summary>Requires that an image passes fsck, mounts, keeps the pledge and passes a scrub.</summary>
    public void Verify(CrashImage image)
    {
        try
        {
            var report = VolumeChecker.Check(image.Device);
            Assert.True(report.IsClean, $"fsck finds {report}");
            using var volume = new TestVolume(image.Device);
            var known = volume.Volume.Health;
            Require(volume);
            bool hasLosses = volume.Scrub().HasLosses;
            var health = volume.Volume.Health;
            bool hasErrors = health.ChecksumErrors > 0 || health.ReadErrors > known.ReadErrors;
            Assert.False(hasLosses || hasErrors, $"a scrub raises a false alarm: {health}");
        }
        catch (Exception broken)
        {
            throw new SimulationFailure($"a power cut at {Time}, {image.Fate}: {broken.Message}", broken);
        }
    }

    /// <summary>Returns the clips that the volume has, with their sizes, and the versions of the table.</summary>
    public (Dictionary<Clip, int> Clips, int[] Versions) Require(TestVolume volume)
    {
        Dictionary<Clip, int> found = [];
        foreach (var (clip, durableBytes) in Clips)
        {
            if (Find(volume, clip) is not { } content)
            {
                Assert.True(durableBytes is null || clip.DeletedAt <= Time + NoticeTime, $"{clip.Path} is missing");
                continue;
            }

            bool isLongEnough = content.Length >= (durableBytes ?? 0) && content.Length <= clip.OfferedBytes;
            Assert.True(isLongEnough, $"{clip.Path} has {content.Length} bytes, and {durableBytes} were synced");
            clip.AssertRight(offset: 0, content);
            found[clip] = content.Length;
        }

        int[] versions = Model.Table.VersionsIn(volume.ReadAll(Table.Path));
        Assert.False(versions.Zip(Versions).Any(pair => pair.First < pair.Second), "a synced overwrite is lost");
        return (found, versions);
    }

    private static byte[]? Find(TestVolume volume, Clip clip)
    {
        try
        {
            return volume.Stat(clip.Path).Type == FileType.Regular ? volume.ReadAll(clip.Path) : null;
        }
        catch (FileSystemException error) when (error.Error == Errno.NotFound)
        {
            return null;
        }
    }
}
