using System.Collections.Concurrent;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What a simulation has done, and a hash of its course.</summary>
internal sealed record Tally(
    long Trace, TimeSpan Time, int Mounts, int Images, int Clips, int Deletions, int Refusals, int Drops)
{
    public int SpooledImages { get; init; }

    public int LostSpools { get; init; }
}

/// <summary>Runs the whole engine and its users under one seed, through several mounts.</summary>
internal sealed class Simulation
{
    private static readonly ConcurrentDictionary<Setup, MemoryDevice> NewVolumes = [];

    private readonly Scenario _scenario;
    private readonly SimulatedPlatform _platform;
    private readonly Random _random;
    private readonly FaultModel _faults;
    private readonly Model _model = new();
    private Tally _tally = new(0, TimeSpan.Zero, 0, 0, 0, 0, 0, 0);

    private Simulation(Scenario scenario)
    {
        (_scenario, _random) = (scenario, new Random(~scenario.Seed));
        (_platform, _faults) = (new SimulatedPlatform(_random.Next()), new FaultModel(new Random(_random.Next())));
    }

    /// <exception cref="SimulationFailure">It names the seed that replays it.</exception>
    public static Tally Run(Scenario scenario)
    {
        var simulation = new Simulation(scenario);
        var platform = simulation._platform;
        try
        {
            platform.Run(simulation.Live, Patience.ForWhatMustHappen);
            return simulation._tally with { Trace = platform.Trace, Time = platform.Now };
        }
        catch (Exception failure)
        {
            throw new SimulationFailure(
                $"Seed {scenario.Seed} fails after {simulation._tally.Mounts} mounts, at {platform.Now}: "
                + $"{failure.Message}\n'scripts/soaks/simulator --seed {scenario.Seed}' replays it.",
                failure);
        }
    }

    private void Live()
    {
        var disk = Cut.Of(NewVolumes.GetOrAdd(_scenario.Setup, setup => Images.Used(setup)));
        var spool = _scenario.SpoolBytes > 0 ? Cut.Of(new MemoryDevice(_scenario.SpoolBytes)) : null;
        Takeover? takeover = null;
        while (_tally.Mounts < _scenario.Mounts || _platform.Now < _scenario.Length)
        {
            var cache = new RecordingDevice(disk) { NotesCuts = false, Ignored = _scenario.IgnoredFlush };
            var flash = spool is null ? null : new RecordingDevice(spool) { NotesCuts = false };
            var mount = new SimulatedMount(_scenario, _model, _platform, _random, cache, flash);
            int firstNumber = _model.LastNumber;
            var pledge = mount.Run(isFirst: _tally.Mounts == 0, takeover);
            int images = mount.Pledges.Count(TryVerify);

            // A killed daemon leaves its writes in the disk's cache, where a later power cut may yet take them back.
            bool isKilled = _random.Next(2) == 0;
            disk = isKilled ? pledge.Cut : Cut.Of(_faults.AnyImageOf(pledge.Cut).Device);
            spool = isKilled || spool is null ? pledge.SpoolCut : Cut.Of(_faults.AnyImageOf(pledge.SpoolCut!).Device);
            takeover = isKilled ? mount.Successor : null;
            _tally = _tally with
            {
                Mounts = _tally.Mounts + 1,
                Images = _tally.Images + images,
                Clips = _tally.Clips + _model.Clips.Values.Count(clip => clip.Number > firstNumber),
                Deletions = _tally.Deletions + mount.Site.Deletions,
                Refusals = _tally.Refusals + mount.Site.Refusals,
                Drops = _tally.Drops + mount.Site.Disk.Drops,
            };

            // The model does not follow files that have lost bytes.
            if (mount.Site.Flash is { HasFaulted: true })
            {
                _tally = _tally with { LostSpools = 1 };
                return;
            }

            _model.Adopt(disk, spool, pledge);
        }
    }

    // A disk with nothing in its cache has little to show, and the next mount reads it anyway.
    private bool TryVerify(Pledge pledge)
    {
        if (pledge.Cut.Pending.Count + (pledge.SpoolCut?.Pending.Count ?? 0) == 0 && _random.Next(3) > 0)
        {
            return false;
        }

        var image = _random.Next(3) == 0 ? _faults.WithoutFirstCopy(pledge.Cut) : null;
        var spool = pledge.SpoolCut is { } cut ? _faults.AnyImageOf(cut) : null;
        bool isSpooled = pledge.Verify(image ?? _faults.AnyImageOf(pledge.Cut), spool, _random);
        _tally = _tally with { SpooledImages = _tally.SpooledImages + (isSpooled ? 1 : 0) };
        return true;
    }
}
