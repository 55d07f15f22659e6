using LimeFs.Core;
using LimeFs.Core.Disk;
using LimeFs.Core.Retention;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.EngineSimulator.Users;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using Reserver = LimeFs.Crash.Tests.EngineSimulator.Users.Reserver;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>One mount from its recovery to its end: an unmount, a crash before a flush, or a failed disk.</summary>
internal sealed class SimulatedMount
{
    private const int BallastHoles = 8;

    // Longer than any commit interval, any short age, and the hour that burst= lets a rule wait.
    private static readonly TimeSpan SettlingTime = TimeSpan.FromHours(3);
    private static readonly TimeSpan IdleTime = TimeSpan.FromHours(12);

    private readonly Scenario _scenario;
    private readonly SimulatedPlatform _platform;
    private readonly Random _random;
    private readonly RecordingDevice _cache;
    private readonly RecordingDevice? _flashCache;
    private readonly Site _site;
    private readonly List<Pledge> _pledges = [];
    private Pledge? _crash;

    // Null while no crash is to come.
    private int? _flushesLeft;
    private int _flushes;

    // Null unless the spool is to rot or die.
    private int? _flushesUntilSpoolFault;

    public SimulatedMount(
        Scenario scenario, Model model, SimulatedPlatform platform, Random random, RecordingDevice cache,
        RecordingDevice? flashCache)
    {
        (_scenario, _platform, _random, _cache) = (scenario, platform, random, cache);
        var disk = new SimulatedDisk(_cache, platform, NewRandom(), scenario.Seeks, BeforeFlush);
        var flash = (_flashCache = flashCache) is null
            ? null
            : new SimulatedDisk(flashCache!, platform, NewRandom(), seeks: false, BeforeFlush);
        _site = new Site(scenario, model, platform, disk, flash);
    }

    /// <summary>Some instants on the way at which the power might have failed, and the end.</summary>
    public IReadOnlyList<Pledge> Pledges => _pledges;

    public Site Site => _site;

    /// <summary>What a supervisor would give the next daemon.</summary>
    public Takeover? Successor { get; private set; }

    private bool IsUnhurt => _crash is null && !_site.Disk.HasFaulted;

    /// <summary>Returns the disk as the mount leaves it, with what the next must find.</summary>
    public Pledge Run(bool isFirst, Takeover? takeover)
    {
        using var paths = _site.Mount(_scenario.Options with
        {
            ReadHostTime = ReadHostTime,
            Takeover = takeover,
            Reconnection = _scenario.RequestsPerDrop > 0 ? new Reconnection(_site.Disk, TimeSpan.FromMinutes(5)) : null,
        });
        if (isFirst)
        {
            Furnish();
        }

        // An fsync now returns at once, so all that was recovered has to be durable.
        _pledges.Add(PledgeNow());
        PlanMishap();
        _site.Disk.RequestsPerDrop = _scenario.RequestsPerDrop;
        RunUsers();
        _site.Disk.RequestsPerDrop = 0;
        if (IsUnhurt)
        {
            (_flushesLeft, _flushesUntilSpoolFault, _site.Disk.Fault) = (null, null, null);
            _site.Flash?.Fault = null;
            if (_site.HasFaulted)
            {
                RequireOutlivedSpool();
            }
            else
            {
                RequireHealthAndIdleness();
                Close();
            }
        }

        _pledges.Add(_crash ?? Crash());
        return _pledges[^1];
    }

    private void Close()
    {
        if (_site.Flash is not null && _random.Next(2) == 0)
        {
            _site.Volume.HandOver();
            return;
        }

        _site.Volume.Close();
        Assert.False(_site.Volume.Superblock.IsSpoolInUse, "an unmounted volume needs its spool");
    }

    private void RequireOutlivedSpool()
    {
        var acknowledge = _site.Model.BeginSync();
        _site.Volume.Sync();
        acknowledge();
        _site.Try(_site.Volume.Close);
        Assert.Null(_site.Volume.Failure);
        using var alone = new TestVolume(_cache.CutNow().Keeping([]));
        PledgeNow().RequireOrNamed(alone);
    }

    private Random NewRandom() => new(_random.Next());

    private HostTime ReadHostTime() => new(
        new Guid(1, 0, 0, new byte[8]),
        (long)_platform.Now.TotalMilliseconds,
        _platform.GetUtcNow().ToUnixTimeMilliseconds(),
        IsSynchronized: true);

    private Pledge Crash()
    {
        Successor = _site.LastCommit is not { } mark ? null : new Takeover
        {
            LastCommit = mark,
            NextInode = _site.Volume.Engine.Catalog.Store.NextInode,
            OpenFiles = [],
            Nameable = [],
            Renames = [],
            MeasureOutage = () => new Outage(OutageKind.Crash, EndNanoseconds: 1, Length: null),
        };
        return _crash = PledgeNow();
    }

    private Pledge PledgeNow() => _site.Model.PledgeAt(_platform.Now, _cache.CutNow()) with
    {
        SpoolCut = _flashCache?.CutNow(),
        HasSpoolFaulted = _site.Flash?.HasFaulted ?? false,
    };

    private void Furnish()
    {
        var (paths, files) = (_site.Paths, _site.Volume.Files);
        paths.MakeFile(Table.Path, Table.BytesOf(0, Table.Sectors, version: 0));
        long cameras = paths.Make(Model.CameraFolder, FileType.Directory);
        for (int camera = 0; camera < _scenario.Cameras; camera++)
        {
            paths.Make($"{Model.CameraFolder}/{camera}", FileType.Directory);
        }

        long ballast = paths.Make("/ballast");
        _site.Volume.Checkpoint();
        long blocks = _site.Volume.GetSpace().AvailableBlocks;
        files.Allocate(ballast, 0, Blocks.ToBytes(blocks), keepSize: true);
        for (int hole = 0; hole < BallastHoles; hole++)
        {
            files.PunchHole(ballast, Blocks.ToBytes(hole * blocks / BallastHoles), _scenario.FreeBytes / BallastHoles);
        }

        if (_scenario.StartsFull)
        {
            new Camera(_site, NewRandom(), $"{Model.CameraFolder}/0").Fill();
            _platform.Sleep(2 * Scenario.MinAge);
        }

        if (_scenario.Rule is { } rule)
        {
            _site.Volume.Rules.Editor.Set(cameras, rule, Credentials.Root);
        }

        _site.Volume.Sync();
        if (_site.Flash is not null)
        {
            _site.AddSpool();
        }
    }

    private void PlanMishap()
    {
        int after = _random.Next(_scenario.MostFlushes);
        switch (_random.Next(8))
        {
            case < 4:
                _flushesLeft = after;
                break;
            case 4:
                _site.Disk.Fault = (_random.OneOf(Request.Write, Request.Flush), after);
                break;

            // Format 1 has no second copy to go on with.
            case 5 when _scenario.IsFormat2:
                _site.Disk.Fault = (Request.Read, after);
                break;

            // A recorder that is left alone has to last.
            case 6 when _site.Flash is { } flash && _scenario.Length == default && _random.Next(2) == 0:
                flash.Fault = (_random.OneOf(Request.Read, Request.Write, Request.Flush), after);
                break;
            case 6 when _site.Flash is not null && _scenario.Length == default:
                _flushesUntilSpoolFault = after;
                break;
        }
    }

    private void BeforeFlush()
    {
        if (_crash is not null || _pledges is [])
        {
            return;
        }

        if (_flushesUntilSpoolFault-- == 0)
        {
            HarmSpool(_site.Flash!);
        }

        if (_flushesLeft-- == 0)
        {
            // The users go on to the end of their calls, on a disk that nobody will look at.
            Crash();
            _site.End();
        }
        else if (_random.Next(++_flushes) == 0)
        {
            // Each flush is as likely as any other to be the one that is kept.
            _pledges.RemoveRange(1, _pledges.Count - 1);
            _pledges.Add(PledgeNow());
        }
    }

    private void HarmSpool(SimulatedDisk flash)
    {
        int blocks = _scenario.SpoolBytes / Blocks.Size;
        if (_random.Next(2) == 0)
        {
            flash.Die();
        }
        else
        {
            flash.Rot(new BlockRange(_random.Next(blocks / 2), _random.OneOf(1, 10, blocks / 2)));
        }
    }

    private void RunUsers()
    {
        List<(string Name, Action Run)> others =
        [
            .. Enumerable.Range(0, _scenario.Players).Select(_ => Named("player", new Player(_site, NewRandom()).Run)),
            .. Enumerable.Range(0, _scenario.Reservers)
                .Select(_ => Named("reserver", new Reserver(_site, NewRandom()).Run)),
            .. _scenario.HasDatabase ? [Named("database", new Database(_site, NewRandom()).Run)] : None(),
            .. _scenario.HasOwner ? [Named("owner", new Owner(_site, NewRandom()).Run)] : None(),
            .. _scenario.HasHolder ? [Named("holder", new Holder(_site, NewRandom()).Run)] : None(),
        ];
        var cameras = Enumerable.Range(0, _scenario.Cameras)
            .Select(index => new Camera(_site, NewRandom(), $"{Model.CameraFolder}/{index}"))
            .Select(camera => _platform.StartThread("camera", camera.Run))
            .ToList();
        var threads = others.ConvertAll(user => _platform.StartThread(user.Name, user.Run));
        cameras.ForEach(camera => camera.Join());
        _site.End();
        threads.ForEach(thread => thread.Join());

        static (string, Action) Named(string name, Action run) => (name, run);
        static (string, Action)[] None() => [];
    }

    private void RequireHealthAndIdleness()
    {
        // What nobody has synced is durable once the commit interval has passed.
        var acknowledge = _site.Model.BeginSync();
        _platform.Sleep(SettlingTime);
        acknowledge();
        _pledges.Add(PledgeNow());

        var (steps, deletions) = (_platform.Steps, _site.Deletions);
        _platform.Sleep(IdleTime);
        bool hasSlept = _platform.Steps == steps + 1 || _site.Deletions > deletions;
        Assert.True(hasSlept, $"{_platform.LastOtherThread} runs with nothing to do");
        var volume = _site.Volume;
        bool isHealthy = volume.Failure is null && !volume.NeedsCheck && volume.GetCounters().Errors == 0;
        Assert.Null(volume.Spools.Problem);
        Assert.True(isHealthy, $"a healthy volume reports damage: {volume.Failure ?? volume.Health.ToString()}");
    }
}
