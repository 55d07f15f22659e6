using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Spools;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>A disk at the instant of a crash, and what had been promised by then.</summary>
internal sealed record Pledge(Model Model, TimeSpan Time, Cut Cut, Dictionary<Clip, int?> Clips, int[] Versions)
{
    // A rule tells of a delete only afterwards, and its thread may lose the processor before that.
    private static readonly TimeSpan NoticeTime = TimeSpan.FromSeconds(1);

    /// <summary>Those that the volume may have.</summary>
    public List<ModelHold> Holds { get; init; } = [];

    /// <summary>The spool's device at the same instant.</summary>
    public Cut? SpoolCut { get; init; }

    /// <summary>Whether that had failed or rotted by then.</summary>
    public bool HasSpoolFaulted { get; init; }

    /// <summary>
    /// Requires that an image passes fsck, mounts, keeps the pledge and passes a scrub. Returns whether its spool held
    /// anything.
    /// </summary>
    public bool Verify(CrashImage image, CrashImage? spool, Random random)
    {
        string step = "with its spool";
        try
        {
            using var view = SpooledDisk.Over(image.Device, _ => spool!.Device);
            bool isSpooled = view.Spool is { Index.IsEmpty: false };
            if (isSpooled || HasSpoolFaulted)
            {
                step = "without its spool";
                VerifyAlone(image.Device.Copy(), mayHaveLosses: HasSpoolFaulted);
            }

            if (!HasSpoolFaulted)
            {
                step = isSpooled ? "with its spool" : "with no commit in a spool";
                Assert.Null(view.Missing);
                Assert.False(view.Spool?.HasLostCommits ?? false, "a power cut looks like rot in the spool");
                RequireClean(view);
                if (random.Next(2) == 0)
                {
                    Assert.True(view.Drain(CancellationToken.None));
                    RequireClean(image.Device);
                }

                using var volume =
                    new TestVolume(image.Device, TestVolume.Deterministic with { OpenSpool = _ => spool!.Device });
                RequireSound(volume, () => Require(volume));
            }

            return isSpooled;
        }
        catch (Exception broken)
        {
            throw new SimulationFailure($"a power cut at {Time}, {image.Fate}, {step}: {broken.Message}", broken);
        }
    }

    /// <summary>For a volume that has outlived its spool: it has all that was synced, or names what it lacks.</summary>
    public void RequireOrNamed(TestVolume volume)
    {
        RequireClean(volume.Device);
        var named = volume.Volume.Health.Files;
        foreach (var (clip, durableBytes) in Clips.Where(clip => clip.Key.DeletedAt is null))
        {
            Assert.True(volume.Stat(clip.Path).Size >= (durableBytes ?? 0), $"{clip.Path} is too short");
            Assert.True(IsRightOrRefused(volume, clip) || named.ContainsKey(clip.Inode), $"{clip.Path} is not named");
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

        foreach (var hold in Holds.Where(hold => hold.StandsUntil == TimeSpan.MaxValue))
        {
            long folder = volume.Find(hold.Folder);
            var next = volume.Volume.Rules.HoldReporter.FindNext(folder, (folder, hold.Id - 1), Credentials.Root);
            Assert.True(next?.Status.Terms.Id == hold.Id, $"hold {hold.Id} is lost");
        }

        int[] versions = Model.Table.VersionsIn(volume.ReadAll(Table.Path));
        Assert.False(versions.Zip(Versions).Any(pair => pair.First < pair.Second), "a synced overwrite is lost");
        return (found, versions);
    }

    private static void RequireClean(IBlockDevice device)
    {
        var report = VolumeChecker.Check(device);
        Assert.True(report.IsClean, $"fsck finds {report}");
    }

    private static void RequireSound(TestVolume volume, Action read)
    {
        var known = volume.Volume.Health;
        read();
        bool hasLosses = volume.Scrub().HasLosses;
        var health = volume.Volume.Health;
        bool hasErrors = health.ChecksumErrors > 0 || health.ReadErrors > known.ReadErrors;
        Assert.False(hasLosses || hasErrors, $"a scrub raises a false alarm: {health}");
    }

    /// <summary>Fails at a wrong byte. False if a read is refused.</summary>
    private static bool IsRightOrRefused(TestVolume volume, Clip clip)
    {
        try
        {
            clip.AssertRight(offset: 0, Find(volume, clip) ?? []);
            return true;
        }
        catch (FileSystemException error) when (error.Error == Errno.InputOutput)
        {
            return false;
        }
    }

    // The disk alone is an older volume, with no wrong byte.
    private void VerifyAlone(MemoryDevice disk, bool mayHaveLosses)
    {
        RequireClean(disk);
        SpooledDisk.Forget(disk);
        using var volume = new TestVolume(disk);
        if (mayHaveLosses)
        {
            Clips.Keys.ToList().ForEach(clip => IsRightOrRefused(volume, clip));
            return;
        }

        RequireSound(volume, () =>
        {
            Assert.All(Clips.Keys, clip => Assert.True(IsRightOrRefused(volume, clip), $"{clip.Path} is refused"));
            Model.Table.VersionsIn(volume.ReadAll(Table.Path));
        });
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
