using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Looks after the volume while it records, and keeps some files and folders of its own.</summary>
internal sealed class Owner(Site site, Random random)
{
    private static readonly TimeSpan TimeBetweenCalls = TimeSpan.FromMicroseconds(100);

    private Volume Volume => site.Volume;

    public void Run()
    {
        Action[] errands = [Scrub, Clean, Trim, Sync, Checkpoint, Volume.ReleaseMemory, Edit, Edit];
        errands = site.Scenario.IsFormat2 ? [.. errands, AskStatus, ChangeRule, KeepFolder] : errands;
        errands = site.Flash is null ? errands : [.. errands, DrainSpool, ChangeSpool];
        while (site.Rest(random, site.Scenario.ErrandPause))
        {
            site.Try(random.OneOf(errands), Errno.NoSpace);
        }
    }

    private void Scrub()
    {
        var tally = Volume.Scrub((_, _) => site.Platform.NoteProgress(), CancellationToken.None);
        Assert.True(!tally.HasLosses || site.HasFaulted, $"a scrub raises a false alarm: {Volume.Health}");
    }

    private void Clean()
    {
        var strategy = random.OneOf(Enum.GetValues<CleaningStrategy>());
        var options = new CleaningOptions { Strategy = strategy, Online = true };
        VolumeCleaner.Clean(Volume, options, _ => site.Platform.NoteProgress());
    }

    // A discarded block may read as anything.
    private void Trim()
    {
        byte[] garbage = TestVolume.Pattern(Blocks.Size, seed: 1);
        void Discard(BlockRange free) => site.Disk.Discard(free, garbage);
        Volume.Trim(new BlockRange(0, Volume.Superblock.TotalBlocks), leastBlocks: 1, Discard);
    }

    private void DrainSpool() => MakeDurable(() =>
    {
        for (long position = Volume.Spools.StartDraining(); Volume.Spools.BytesBefore(position) > 0;)
        {
            site.Platform.Sleep(TimeSpan.FromMilliseconds(50));
        }
    });

    private void ChangeSpool()
    {
        if (Volume.Superblock.Spool is not null)
        {
            Volume.Spools.Detach(forgets: true);
            site.Rest(random, site.Scenario.Pause);
        }

        try
        {
            // The command asks too, before it formats a spool that a failed volume may already name.
            Volume.Engine.Health.RequireUnfailed();
            site.AddSpool();
        }
        catch (IOException) when (site.HasFaulted)
        {
        }
    }

    private void Sync() => MakeDurable(Volume.Sync);

    private void Checkpoint() => MakeDurable(Volume.Checkpoint);

    private void MakeDurable(Action call)
    {
        var acknowledge = site.Model.BeginSync();
        call();
        acknowledge();
    }

    private void AskStatus()
    {
        bool mayRead = random.Next(2) == 0;
        if (mayRead)
        {
            Volume.Rules.Enforcer.AwaitCount();
        }

        Volume.Rules.Reporter.Survey(mayRead);
    }

    private void ChangeRule()
    {
        long folder = site.Paths.Find($"{Model.CameraFolder}/{random.Next(site.Scenario.Cameras)}");
        var rule = Scenario.RuleOf(random);
        Volume.Rules.Editor.Preview(folder, rule, Credentials.Root);
        Volume.Rules.Editor.Set(folder, rule, Credentials.Root);
    }

    private void KeepFolder()
    {
        byte[] name = TestVolume.Name($"folder{++site.Model.LastNumber}");
        var wanted = new NewInode(InodeRecord.ModeOf(FileType.Directory, 0b111_101_101));
        long folder = Volume.Names.Create(TestVolume.Root, name, wanted).Inode;
        Volume.Rules.Editor.Set(folder, Scenario.RuleOf(random), Credentials.Root);
        site.Rest(random, site.Scenario.Pause);
        Volume.Inodes.Change(folder, new InodeChange(Mode: 0b111_000_000));
        site.Rest(random, TimeBetweenCalls);
        Volume.Names.RemoveDirectory(TestVolume.Root, name);
        Volume.Inodes.Forget(folder);
    }

    /// <summary>Reshapes a file at random, beside an array that takes the same changes.</summary>
    private void Edit()
    {
        string path = $"/draft{++site.Model.LastNumber}";
        long inode = site.Paths.Make(path);
        try
        {
            byte[] content = [];
            for (int steps = random.Next(2, 8); steps > 0 && site.Rest(random, site.Scenario.Pause); steps--)
            {
                content = EditOnce(inode, content);
                bool isRight = site.HasFaulted || site.Paths.ReadAll(inode).SequenceEqual(content);
                Assert.True(isRight, $"{path} is wrong");
            }
        }
        finally
        {
            site.Paths.Delete(path);
        }
    }

    private byte[] EditOnce(long inode, byte[] content)
    {
        var (offset, length) = (random.Next(100_000), random.Next(1, 50_000));
        var inside = Math.Min(offset, content.Length)..Math.Min(offset + length, content.Length);
        switch (random.Next(5))
        {
            case 0:
                Volume.Files.Truncate(inode, offset);
                Array.Resize(ref content, offset);
                break;
            case 1:
                Volume.Files.PunchHole(inode, offset, length);
                content.AsSpan(inside).Clear();
                break;
            case 2:
                Volume.Files.ZeroRange(inode, offset, length, keepSize: true);
                content.AsSpan(inside).Clear();
                break;
            default:
                byte[] data = TestVolume.Pattern(length, random.Next());
                length = Volume.Files.Write(inode, offset, data);
                Array.Resize(ref content, Math.Max(content.Length, offset + length));
                data.AsSpan(0, length).CopyTo(content.AsSpan(offset));
                break;
        }

        return content;
    }
}
