using System.Globalization;
using LimeFs.Format.Superblocks;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>A few hundred mutated images, or those that scripts/soaks/fuzz asks for, numbered by seed.</summary>
public sealed class HostileImageTests(ITestOutputHelper output)
{
    private const int ImagesPerSandbox = 100;
    private const int MaxViolations = 20;
    private const long MaxAllocatedBytes = 256 << 20;

    // An image takes milliseconds. This only tells a hang from a busy machine.
    private static readonly TimeSpan HangLimit = TimeSpan.FromMinutes(2);

    private readonly SortedDictionary<string, int> _outcomes = new(StringComparer.Ordinal);
    private long _mostAllocatedBytes;

    [Fact]
    public async Task Every_tool_ends_with_a_result_or_a_clear_error()
    {
        var samples = MakeSamples();
        int images = Setting("LIMEFS_FUZZ_IMAGES", 400);
        List<string> violations = [];
        var batches = Enumerable.Range(Setting("LIMEFS_FUZZ_FIRST", 0), images).Chunk(ImagesPerSandbox);
        foreach (int[] seeds in batches.TakeWhile(_ => violations.Count < MaxViolations))
        {
            using var sandbox = new Sandbox();
            foreach (int seed in seeds)
            {
                var cancellation = TestContext.Current.CancellationToken;
                var trial = Task.Run(() => Try(samples[seed % samples.Length], seed, sandbox), cancellation);
                bool hasEnded = await Task.WhenAny(trial.WaitAsync(HangLimit, cancellation)) is not null
                    && trial.IsCompleted;
                Assert.True(hasEnded, $"Image {seed} hangs.\n{string.Join('\n', violations)}");
                violations.AddRange(trial.Exception is { InnerException: { } error } ? [$"Image {seed}: {error}"] : []);
            }
        }

        _outcomes.ToList().ForEach(outcome => output.WriteLine($"{outcome.Value,8} {outcome.Key}"));
        output.WriteLine($"At most {_mostAllocatedBytes >> 20} MiB were allocated for one image.");
        Assert.True(violations.Count == 0, string.Join('\n', violations));

        // Mutations that only ever broke checksums, or nothing, would pass too.
        int problemKinds = _outcomes.Keys.Count(outcome => outcome.StartsWith("problem ", StringComparison.Ordinal));
        Assert.True(images < 400 || problemKinds >= 20);
    }

    [Fact]
    public void The_cleaner_ends_clearly_on_images_that_give_a_block_two_owners()
    {
        var samples = MakeSamples()[..4];
        using var sandbox = new Sandbox();
        Assert.All([45455, 61099, 64790], seed => Try(samples[seed % samples.Length], seed, sandbox));
    }

    private static FuzzSample[] MakeSamples() =>
    [
        .. Enum.GetValues<VolumeMode>()
            .SelectMany(mode => new FuzzSample[] { new(mode, withJournal: false), new(mode, withJournal: true) }),
        .. Enum.GetValues<VolumeMode>().Select(mode => new FuzzSample(mode, withJournal: true, onDisk: true)),
    ];

    private static int Setting(string variable, int fallback) =>
        Environment.GetEnvironmentVariable(variable) is { Length: > 0 } text
            ? int.Parse(text, CultureInfo.InvariantCulture)
            : fallback;

    private void Try(FuzzSample sample, int seed, Sandbox sandbox)
    {
        var random = new Random(seed);
        var trial = new ImageTrial(new ImageMutator(sample, random).Mutate(), random, sandbox.NextDestination());
        long allocatedBefore = GC.GetAllocatedBytesForCurrentThread();
        trial.Run();
        long allocatedBytes = GC.GetAllocatedBytesForCurrentThread() - allocatedBefore;

        sandbox.AssertNothingEscaped();
        Assert.InRange(allocatedBytes, 0, MaxAllocatedBytes);
        _mostAllocatedBytes = Math.Max(_mostAllocatedBytes, allocatedBytes);
        foreach (string outcome in trial.Outcomes.Prepend("images"))
        {
            _outcomes[outcome] = _outcomes.GetValueOrDefault(outcome) + 1;
        }
    }
}
