using System.Runtime.ExceptionServices;
using LimeFs.Core;
using LimeFs.Core.Disk;
using LimeFs.Core.Threading;
using LimeFs.Crash.Tests.EngineSimulator.Users;
using LimeFs.Format;
using LimeFs.Format.Spools;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>One mount as its users see it. It also judges each delete by a rule.</summary>
internal sealed class Site(
    Scenario scenario, Model model, SimulatedPlatform platform, SimulatedDisk disk, SimulatedDisk? flash)
    : IVolumeListener
{
    private readonly HashSet<long> _deleted = [];
    private readonly Dictionary<int, int> _deletionsByThread = [];
    private readonly Signal _ending = new(platform);
    private TimeSpan _mountedAt;

    public Scenario Scenario => scenario;

    public Model Model => model;

    public SimulatedPlatform Platform => platform;

    public SimulatedDisk Disk => disk;

    /// <summary>The spool's device, if the scenario has one.</summary>
    public SimulatedDisk? Flash => flash;

    public bool HasFaulted => disk.HasFaulted || flash?.HasFaulted == true;

    public TestVolume Paths { get; private set; } = null!;

    public Volume Volume => Paths.Volume;

    /// <summary>The users are to stop.</summary>
    public bool IsEnding => _ending.IsSet;

    /// <summary>How many inodes rules have deleted on the running thread.</summary>
    public int OwnDeletions => _deletionsByThread.GetValueOrDefault(platform.CurrentThreadId);

    public int Deletions => _deleted.Count;

    public CommitMark? LastCommit { get; private set; }

    public int Refusals { get; private set; }

    public TestVolume Mount(VolumeOptions options)
    {
        Paths = new TestVolume(disk, options with { Platform = platform, Listener = this, OpenSpool = _ => flash! });

        // After a crash, ages may count from as late as this.
        _mountedAt = platform.Now;
        return Paths;
    }

    public void AddSpool()
    {
        SpoolHeader.Format(flash!, flash!.SizeBytes, Volume.Superblock.Seed);
        Volume.Spools.Add(flash, "flash");
    }

    public void End() => _ending.Set();

    /// <summary>Rests for up to so long, and returns whether the user is to go on.</summary>
    public bool Rest(Random random, TimeSpan most)
    {
        platform.NoteProgress();
        _ending.Wait(most * random.NextDouble());
        return !IsEnding;
    }

    /// <summary>Returns the error if it is one of those expected, or one that a fault of the disk explains.</summary>
    public Errno? Try(Action call, params Errno[] expected)
    {
        try
        {
            call();
            return null;
        }
        catch (FileSystemException error) when (expected.Contains(error.Error))
        {
            Refusals += error.Error == Errno.NoSpace ? 1 : 0;
            return error.Error;
        }
        catch (LimeFsException error) when (HasFaulted && IsOfFault(error))
        {
            return Errno.InputOutput;
        }
        finally
        {
            platform.NoteProgress();
        }
    }

    /// <summary>Has a clip open for the length of a call.</summary>
    public void Use(Clip clip, bool writable, Action use)
    {
        clip.Users++;
        try
        {
            Volume.Files.Open(clip.Inode, writable);
            clip.Opens++;
            try
            {
                use();
            }
            finally
            {
                clip.Opens--;
                Volume.Files.Close(clip.Inode, writable);
            }
        }
        finally
        {
            (clip.Users, clip.UsedAt) = (clip.Users - 1, platform.Now);
        }
    }

    /// <summary>A write that began then has been refused, so a rule that keeps space free had nothing left.</summary>
    public void RequireNothingToDelete(TimeSpan start)
    {
        if (scenario.Rule?.KeepFree is null || HasFaulted)
        {
            return;
        }

        var idle = model.Clips.Values.Where(clip => clip is { Users: 0, AcceptedBytes: > 0, DeletedAt: null });
        idle = idle.Where(clip => !model.Holds.Values.Any(hold => hold.MayKeep(clip, start)));
        foreach (var clip in idle.Where(clip => Max(clip.UsedAt, _mountedAt) + Scenario.MinAge < start).ToList())
        {
            bool isGone = Try(() => Volume.Inodes.GetStatus(clip.Inode), Errno.Stale) is not null;
            Assert.True(isGone || clip.DeletedAt is not null, $"a write was refused, though {clip.Path} could go");
        }
    }

    /// <summary>write(2), in the daemon's way or in a library's.</summary>
    public int Write(long inode, long offset, ReadOnlySpan<byte> data)
    {
        if (scenario.Parks && Volume.Files.HoldBack(inode, offset, data.Length) is { } held)
        {
            var resumed = new Signal(platform);
            held.Park(resumed.Set);
            resumed.Wait(Timeout.InfiniteTimeSpan);
        }

        return Volume.Files.Write(inode, offset, data, isAdmitted: scenario.Parks);
    }

    /// <summary>fsync(2), likewise.</summary>
    public void Sync(long inode)
    {
        if (!scenario.Parks)
        {
            Volume.Files.Sync(inode);
            return;
        }

        var (answered, failure) = (new Signal(platform), default(Exception));
        Volume.Files.ParkSync(inode, error =>
        {
            Assert.False(answered.IsSet, "a sync has had two answers");
            failure = error;
            answered.Set();
        });
        answered.Wait(Timeout.InfiniteTimeSpan);
        if (failure is not null)
        {
            ExceptionDispatchInfo.Throw(failure);
        }
    }

    public void NoteCommitted(long epoch, CommitMark mark) => LastCommit = mark;

    public void NoteDeleted(long directory, long inode)
    {
        // The first notice comes on the thread that has deleted.
        if (!_deleted.Add(inode))
        {
            return;
        }

        platform.NoteProgress();
        _deletionsByThread[platform.CurrentThreadId] = OwnDeletions + 1;
        if (!model.Clips.TryGetValue(inode, out var clip))
        {
            return;
        }

        // The volume counts whole milliseconds.
        var age = platform.Now - clip.WrittenAt + TimeSpan.FromMilliseconds(1);
        bool isYoung = clip.WrittenAt > TimeSpan.Zero && age < scenario.Rule?.MinAge;
        if (clip.Opens > 0 || isYoung)
        {
            platform.Fail(new SimulationFailure($"a rule deleted {clip.Path}, {age} old and open {clip.Opens} times"));
        }

        if (model.Holds.Values.FirstOrDefault(hold => hold.SurelyKeeps(clip, platform.Now)) is { } keeper)
        {
            platform.Fail(new SimulationFailure($"a rule deleted {clip.Path}, which hold {keeper.Id} keeps"));
        }

        clip.DeletedAt ??= platform.Now;
        RequireNeed(clip);
    }

    // It can be told only where one rule on free space is all that deletes. Each camera may lack room for a write, and
    // have a clip deleted for it.
    private void RequireNeed(Clip clip)
    {
        if (Paths is not null && scenario is { HasOwner: false, Reservers: 0 }
            && scenario.Rule is { KeepFree: { } free, MaxBytes: null, MaxAge: null })
        {
            var space = Volume.GetSpace();
            long slackBytes = (scenario.Cameras + 2) * 2L * Math.Max(scenario.MostClipBytes, Camera.FillingClipBytes);
            long spareBytes = Blocks.ToBytes(space.AvailableBlocks) - free.BytesOf(Blocks.ToBytes(space.TotalBlocks));
            if (spareBytes > slackBytes)
            {
                platform.Fail(new SimulationFailure($"a rule deleted {clip.Path}, with {spareBytes} bytes to spare"));
            }
        }
    }

    private static TimeSpan Max(TimeSpan left, TimeSpan right) => left > right ? left : right;

    private static bool IsOfFault(LimeFsException error) =>
        error is not FileSystemException { Error: not (Errno.InputOutput or Errno.ReadOnly) };
}
