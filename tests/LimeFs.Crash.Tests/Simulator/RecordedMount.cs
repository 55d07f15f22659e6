using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>A volume on a recording device, with a model that takes the same operations.</summary>
internal sealed class RecordedMount : IDisposable
{
    private readonly RecordingDevice _recorder;
    private readonly VolumeDriver _driver;
    private readonly History _history;

    /// <param name="recorder">What it holds is the first state, and acknowledged once the volume is open.</param>
    /// <param name="front">A device that stands between the volume and the recorder.</param>
    /// <param name="options">By default there is no background work.</param>
    public RecordedMount(RecordingDevice recorder, IBlockDevice? front = null, VolumeOptions? options = null)
    {
        var start = recorder.CutNow();
        _recorder = recorder;
        Model = ModelReader.Read(start.Keeping(start.Pending));
        _driver = new VolumeDriver(new TestVolume(front ?? recorder, options));
        _history = new History(Volume.Superblock.Mode, Model);
        RecoveryCuts = recorder.TakeCuts();
    }

    public ModelFileSystem Model { get; }

    public TestVolume Paths => _driver.Paths;

    public Volume Volume => _driver.Volume;

    public IReadOnlyList<Cut> RecoveryCuts { get; }

    public Moment Now => new(_recorder.CutNow(), _history.Promise, "at the end");

    /// <summary>The error that the last operation gave.</summary>
    public Errno? LastError { get; private set; }

    /// <summary>Returns a moment for each flush that the operation caused.</summary>
    public List<Moment> Apply(Operation operation)
    {
        LastError = operation.ApplyToBoth(_driver, Model);
        var cuts = _recorder.TakeCuts();
        if (LastError is null)
        {
            _history.Add(operation, spansFlush: cuts.Count > 0);
        }

        var moments = cuts
            .Select((cut, index) => new Moment(cut, _history.Promise, $"flush {index + 1} of {operation}"))
            .ToList();
        if (LastError is null)
        {
            _history.Acknowledge(operation);
        }

        return moments;
    }

    public void Dispose() => Paths.Dispose();
}
