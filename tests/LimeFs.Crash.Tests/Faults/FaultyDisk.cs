using LimeFs.Core;
using LimeFs.Crash.Tests.Concurrency;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Faults;

/// <summary>
/// A disk that fails the requests that a test chooses. A failed write or flush also empties its cache,
/// as a reset does: so a flush that is tried again succeeds, and has saved nothing.
/// </summary>
internal sealed class FaultyDisk
{
    public const string Cause = "the cable fell out";

    private bool _isTellingWhy;

    public FaultyDisk(MemoryDevice image)
    {
        Recorder = new RecordingDevice(Cut.Of(image));
        Device = new InterceptedDevice(Recorder) { Before = FailIfChosen };
    }

    public RecordingDevice Recorder { get; }

    public InterceptedDevice Device { get; }

    public Func<Request, BlockRange, bool> Fails { get; set; } = (_, _) => false;

    public int Faults { get; private set; }

    /// <summary>Writes and flushes since one failed, bar those of the health record; null if none has.</summary>
    public int? RequestsAfterLoss { get; private set; }

    public LogLines Log { get; } = new();

    public Setup Setup { get; init; }

    public VolumeOptions Options => Setup.Options() with { Logger = Log };

    public RecordedMount Mount() => new(Recorder, Device, Options);

    private void FailIfChosen(Request request, BlockRange blocks)
    {
        if (request == Request.Write)
        {
            _isTellingWhy = ReservedArea.Health.Any(copy => copy.Contains(blocks));
        }

        RequestsAfterLoss += request == Request.Read || _isTellingWhy ? 0 : 1;
        if (!Fails(request, blocks))
        {
            return;
        }

        Faults++;
        if (request != Request.Read)
        {
            RequestsAfterLoss ??= 0;
            Recorder.DropCache();
        }

        throw new IOException(Cause);
    }
}
