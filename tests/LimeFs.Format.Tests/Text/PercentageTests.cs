using LimeFs.Format.Text;

namespace LimeFs.Format.Tests.Text;

public sealed class PercentageTests
{
    [Theory]
    [InlineData("5", 0.05)]
    [InlineData("5%", 0.05)]
    [InlineData("2,5 %", 0.025)]
    [InlineData("100 Percent", 1)]
    public void Percentages_are_read_as_people_type_them(string text, double share) =>
        Assert.Equal(share, Percentage.Parse(text));

    [Theory]
    [InlineData("%")]
    [InlineData("-5%")]
    [InlineData("101%")]
    [InlineData("5G")]
    public void Anything_else_is_refused(string text) => Assert.Throws<LimeFsException>(() => Percentage.Parse(text));

    [Theory]
    [InlineData("5", 5)]
    [InlineData("5%", 100)]
    [InlineData("1 k", 1024)]
    public void Only_the_sign_makes_an_amount_a_share(string text, long bytes) =>
        Assert.Equal(bytes, SizeOrShare.Parse(text).BytesOf(volumeBytes: 2000));
}
