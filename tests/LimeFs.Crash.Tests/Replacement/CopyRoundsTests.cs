using LimeFs.Core.Replacement;

namespace LimeFs.Crash.Tests.Replacement;

public sealed class CopyRoundsTests
{
    private const long BlocksPerMiB = 256;

    /// <summary>Each pair is what a round has copied and what it has left, in MiB.</summary>
    [Theory]
    [InlineData(3, 0)]
    [InlineData(900, 90, 140, 0, 40, 0, 36, 4)]
    [InlineData(140, 0, 40, 0, 5000, 300, 330, 20, 50, 0, 44, 0)]
    [InlineData(10, 5000, 5000, 300, 330, 20, 12, 0)]
    [InlineData(100, 200, 200, 400, 400, 800, 800, 1600, 1600, 3200)]
    public void A_move_goes_on_after_a_burst_but_not_for_ever(params int[] pairs)
    {
        var rounds = new CopyRounds();

        bool[] answers =
            [.. pairs.Chunk(2).Select(pair => rounds.CallForAnother(pair[0] * BlocksPerMiB, pair[1] * BlocksPerMiB))];

        Assert.Equal(answers.Length - 1, Array.IndexOf(answers, false));
    }
}
