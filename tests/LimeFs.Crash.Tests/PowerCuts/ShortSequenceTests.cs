using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Items;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Model;
using LimeFs.Testing.Volumes;

using Step = System.Func<LimeFs.Testing.Model.ModelFileSystem, LimeFs.Testing.Model.Operation>;

namespace LimeFs.Crash.Tests.PowerCuts;

/// <summary>
/// Most crash bugs need three operations or fewer (Mohan et al., Finding Crash-Consistency Bugs with Bounded Black-Box
/// Crash Testing).
/// </summary>
public sealed class ShortSequenceTests
{
    // "/a" starts with 10,000 bytes and is open as "#a". The ranges meet in its blocks and sectors on purpose.
    private static readonly Step[] Steps =
    [
        _ => new Operation.Create("/c"),
        _ => new Operation.Create("/d", FileType.Directory),
        model => Append(model, "#a", 700),
        model => Append(model, "#a", 9000),
        model => Append(model, "/c", 5000),
        _ => new Operation.Write("#a", 3000, 6000, Seed: 1),
        _ => new Operation.Write("#a", 5100, 100, Seed: 2),
        _ => new Operation.Truncate("#a", 0),
        _ => new Operation.Truncate("#a", 4700),
        _ => new Operation.Truncate("#a", 14_000),
        _ => new Operation.Allocate("#a", 8000, 12_000),
        _ => new Operation.Allocate("#a", 0, 24_000, KeepSize: true),
        _ => new Operation.Allocate("#a", 2000, 7000, Zero: true),
        _ => new Operation.Punch("#a", 1000, 8000),
        _ => new Operation.Punch("#a", 6000, 1000),
        _ => new Operation.Rename("/a", "/b"),
        _ => new Operation.Rename("/b", "/d/b"),
        _ => new Operation.Link("/a", "/c"),
        _ => new Operation.Remove("/a"),
        _ => new Operation.Remove("/b"),
        _ => new Operation.Sync("#a"),
        _ => new Operation.Sync(""),
    ];

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Every_sequence_of_one_or_two_operations_survives_a_cut_at_every_flush(Setup setup) =>
        Run(setup, [.. SequencesOf(1), .. SequencesOf(2)]);

    [Theory]
    [ClassData(typeof(EverySetup))]
    public void Sequences_of_three_operations_survive_a_cut_at_every_flush(Setup setup)
    {
        int[][] sequences = [.. SequencesOf(3)];
        new Random(3).Shuffle(sequences);
        Run(setup, sequences[..Effort.Of(100, setup.Journals() ? sequences.Length : 1500)]);
    }

    private static Operation.Write Append(ModelFileSystem model, string path, int length)
    {
        var node = path == "#a" ? model.Handles[path] : model.Root.Children.GetValueOrDefault(path[1..]);
        int size = node?.Content.Length ?? 0;
        return new(path, size, length, Seed: size + length);
    }

    private static IEnumerable<int[]> SequencesOf(int length) => length == 0
        ? [[]]
        : SequencesOf(length - 1)
            .SelectMany(start => Enumerable.Range(0, Steps.Length).Select(step => (int[])[.. start, step]));

    private static void Run(Setup setup, int[][] sequences)
    {
        var image = Images.Prepared(Images.Used(setup), volume =>
        {
            volume.MakeFile("/a", TestVolume.Pattern(10_000, 10));
            volume.MakeFile("/b", TestVolume.Pattern(6000, 11));
        });
        var simulator = new PowerCutSimulator(seed: 1, options: setup.Options());
        Effort.Report(sequences.Count(sequence => TryRun(simulator, image, sequence)), "sequences");
        Effort.Report(simulator.Images, "crash images of short sequences");
    }

    /// <summary>False if an operation is refused, which makes the sequence one of the shorter ones.</summary>
    private static bool TryRun(PowerCutSimulator simulator, MemoryDevice image, int[] sequence)
    {
        using var mount = simulator.Mount(image);
        mount.Apply(new Operation.Open("/a", "#a"));
        mount.Apply(Maintenance.StartJournal);

        List<Operation> done = [];
        List<Moment> moments = [];
        foreach (int step in sequence)
        {
            done.Add(Steps[step](mount.Model));

            // The flushes of the operations before the last are those of a shorter sequence.
            moments = mount.Apply(done[^1]);
            if (mount.LastError is not null)
            {
                return false;
            }
        }

        Operation last = sequence.Sum() % 4 == 0 ? Maintenance.Unmount : new Operation.Sync();
        simulator.Verify([.. moments, .. mount.Apply(last), mount.Now], string.Join(", ", done));
        return true;
    }
}
