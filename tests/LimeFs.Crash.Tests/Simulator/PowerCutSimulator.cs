using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>
/// Cuts the power at given moments, and throws <see cref="BrokenPromiseException"/> at the first image that is wrong.
/// </summary>
/// <param name="seed">It decides every fault.</param>
/// <param name="ignored">A flush that its devices leave out.</param>
/// <param name="options">For its mounts.</param>
internal sealed class PowerCutSimulator(int seed, FlushKind? ignored = null, VolumeOptions? options = null)
{
    private const int MaxFilesExtended = 8;

    private readonly FaultModel _faults = new(new Random(seed));

    public long Images { get; private set; }

    public RecordingDevice NewDevice(Cut start) => new(start) { Ignored = ignored };

    public RecordedMount Mount(MemoryDevice image) => new(NewDevice(Cut.Of(image)), options: options);

    public IEnumerable<CrashImage> ImagesOf(Cut cut)
    {
        foreach (var image in _faults.ImagesOf(cut))
        {
            Images++;
            yield return image;
        }
    }

    public void Verify(IEnumerable<Moment> moments, string context)
    {
        foreach (var moment in moments)
        {
            foreach (var image in ImagesOf(moment.Cut))
            {
                VerifyImage(moment, image, context);
            }
        }
    }

    /// <summary>Verifies a moment, and returns its last image as the crash left it, to go on from.</summary>
    public Cut Crash(Moment moment, string context)
    {
        var images = ImagesOf(moment.Cut).ToList();
        var last = Cut.Of(images[^1].Device.Copy());
        images.ForEach(image => VerifyImage(moment, image, context));
        return last;
    }

    /// <summary>As <see cref="Verify"/>, and the volume must also do without its first superblock copy.</summary>
    public void VerifyEveryCopy(IReadOnlyList<Moment> moments, string context)
    {
        Verify(moments, context);
        foreach (var moment in moments)
        {
            if (_faults.WithoutFirstCopy(moment.Cut) is { } image)
            {
                Images++;
                VerifyImage(moment, image, context);
            }
        }
    }

    /// <summary>Mounts each image of a moment, and cuts the power again all through recovery and later work.</summary>
    public void VerifyRecovery(Moment moment, string context)
    {
        foreach (var image in ImagesOf(moment.Cut))
        {
            Resume(Cut.Of(image.Device), moment.Promise, $"{context}, {moment.Name}, {image.Fate}, mounted again");
        }
    }

    /// <summary>
    /// The same, but only the daemon dies at first: the next one sees its unflushed writes, which a power cut may yet
    /// take back.
    /// </summary>
    public void VerifyKill(Moment moment, string context) =>
        Resume(moment.Cut, moment.Promise, $"{context}, killed at {moment.Name}, mounted again");

    private static void VerifyImage(Moment moment, CrashImage image, string context) =>
        moment.Promise.Verify(image.Device, $"{context}, {moment.Name}, {image.Fate}");

    // Growing a file shows what the crash left past its end, and a new file lands on what recovery took for free.
    private static List<Operation> WorkAfterRecovery(ModelFileSystem model)
    {
        var partlyFilled = model.Walk()
            .Where(entry => entry.Node.Type == FileType.Regular && entry.Node.Content.Length % Blocks.Size != 0);
        return
        [
            .. partlyFilled.Take(MaxFilesExtended)
                .Select(entry => new Operation.Truncate(entry.Path, entry.Node.Content.Length + Blocks.Size)),
            new Operation.Create("/recovered"),
            new Operation.Write("/recovered", 0, 30_000, Seed: 1),
            new Operation.Sync(),
            new Operation.Write("/recovered", 30_000, 3_000, Seed: 2),
            new Operation.Sync(),
        ];
    }

    private void Resume(Cut start, Promise promise, string context)
    {
        using var mount = new RecordedMount(NewDevice(start), options: options);
        promise.Verify(Snapshot.Of(mount.Model), context);
        VerifyEveryCopy([.. mount.RecoveryCuts.Select(cut => new Moment(cut, promise, "in recovery"))], context);

        // An fsync now returns at once, so all that was recovered has to be durable.
        VerifyEveryCopy([mount.Now with { Name = "after recovery" }], context);
        WorkAfterRecovery(mount.Model).ForEach(operation => Verify(mount.Apply(operation), context));
        Verify([mount.Now], context);
    }
}
