using LimeFs.Format.Text;

namespace LimeFs.Format.Tests.Text;

public sealed class DurationTextTests
{
    [Theory]
    [InlineData("0", 0)]
    [InlineData("250ms", 0.25)]
    [InlineData("30S", 30)]
    [InlineData("2m", 120)]
    [InlineData("1h30m", 5400)]
    [InlineData("1H 30M", 5400)]
    [InlineData("1,5 h", 5400)]
    [InlineData("1 hour, 30 minutes", 5400)]
    [InlineData("1 hour and 30 minutes", 5400)]
    [InlineData("30d", 30 * 86_400)]
    [InlineData(" 30 Days ", 30 * 86_400)]
    [InlineData("2 weeks", 14 * 86_400)]
    [InlineData("1y", 365 * 86_400)]
    public void Durations_are_read_as_people_type_them(string text, double seconds)
    {
        Assert.Equal(seconds, DurationText.Parse(text).TotalSeconds);
        Assert.Equal(seconds, DurationText.ParseInterval(text).TotalSeconds);
    }

    [Theory]
    [InlineData("5", 5)]
    [InlineData("0,5", 0.5)]
    [InlineData("2M", 120)]
    public void A_short_wait_has_fewer_ways_to_be_read(string text, double seconds) =>
        Assert.Equal(seconds, DurationText.ParseInterval(text).TotalSeconds);

    [Theory]
    [InlineData("", "not a duration")]
    [InlineData("-5s", "not a duration")]
    [InlineData("5 GB", "not a duration")]
    [InlineData("30", "no unit for 30")]
    [InlineData("1h30", "no unit for 30")]
    [InlineData("6M", "minutes or months")]
    [InlineData("1y6m", "minutes as min")]
    [InlineData("6m 2d", "the largest first")]
    [InlineData("6 months", "months differ")]
    [InlineData("1:30", "hours or minutes")]
    [InlineData("1,500s", "thousands or a fraction")]
    [InlineData("99999999999999999999999999y", "too long")]
    public void A_refusal_gives_its_reason(string text, string reason) =>
        Assert.Contains(
            reason, Assert.Throws<LimeFsException>(() => DurationText.Parse(text)).Message, StringComparison.Ordinal);
}
