using System.Globalization;
using LimeFs.Format.Text;

namespace LimeFs.Format.Tests.Text;

public sealed class TimeTextTests
{
    // One hour ahead of UTC, and two from 02:00 on 29 March to 03:00 on 25 October.
    private static readonly TimeZoneInfo Zone = ZoneThatChangesAt(startHour: 2, endHour: 3);

    // In that zone it is already the 15th.
    private static readonly DateTimeOffset Now = Utc("2026-03-14 23:30");

    [Theory]
    [InlineData("03:10", "2026-03-15 02:10")]
    [InlineData(" 3:10:05 ", "2026-03-15 02:10:05")]
    [InlineData("Yesterday  22:00", "2026-03-14 21:00")]
    [InlineData("yesterday at 10pm", "2026-03-14 21:00")]
    [InlineData("today 12:05 AM", "2026-03-14 23:05")]
    [InlineData("yesterday", "2026-03-13 23:00")]
    [InlineData("tomorrow 24:00", "2026-03-16 23:00")]
    [InlineData("now", "2026-03-14 23:30")]
    [InlineData("1h30m ago", "2026-03-14 22:00")]
    [InlineData("2026-07-01", "2026-06-30 22:00")]
    [InlineData("2026/7/1 03:10", "2026-07-01 01:10")]
    [InlineData("2026-07-01T03:10:05.250Z", "2026-07-01 03:10:05.250")]
    [InlineData("20260701T031005-0530", "2026-07-01 08:40:05")]
    [InlineData("2026-10-25 02:30:00 +02:00", "2026-10-25 00:30")]
    [InlineData("2026-10-25T02:30+01", "2026-10-25 01:30")]
    [InlineData("2026-10-25 03:00", "2026-10-25 02:00")]
    [InlineData("03:10 UTC", "2026-03-15 03:10")]
    public void A_time_is_read_as_it_is_meant(string text, string utc) =>
        Assert.Equal(Utc(utc), TimeText.Parse(text, Now, Zone));

    [Theory]
    [InlineData("2026-10-25 02:30", "2026-10-25T02:30:00+02:00 for the first, or 2026-10-25T02:30:00+01:00")]
    [InlineData("2026-03-29 02:30", "the clocks go forward")]
    [InlineData("03/04/2026", "either way round")]
    [InlineData("2026-02-30", "not in the calendar")]
    [InlineData("24:01", "not a time of day")]
    [InlineData("13pm", "not a time of day")]
    [InlineData("03:10+15:00", "no zone")]
    [InlineData("0001-01-01", "too far off")]
    [InlineData("9000y ago", "too far off")]
    [InlineData("3", "not a time")]
    [InlineData("", "not a time")]
    [InlineData("2026-03-14T", "not a time")]
    [InlineData("٠٣:١٠", "not a time")]
    public void What_is_unclear_is_refused_with_the_reason(string text, string reason) => Assert.Contains(
        reason,
        Assert.Throws<LimeFsException>(() => TimeText.Parse(text, Now, Zone)).Message,
        StringComparison.Ordinal);

    [Fact]
    public void A_day_without_a_midnight_starts_when_its_clocks_do() => Assert.Equal(
        Utc("2026-03-28 23:00"), TimeText.Parse("2026-03-29", Now, ZoneThatChangesAt(startHour: 0, endHour: 1)));

    private static DateTimeOffset Utc(string text) =>
        DateTimeOffset.Parse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal);

    private static TimeZoneInfo ZoneThatChangesAt(int startHour, int endHour)
    {
        static TimeZoneInfo.TransitionTime On(int month, int day, int hour) =>
            TimeZoneInfo.TransitionTime.CreateFixedDateRule(DateTime.MinValue.AddHours(hour), month, day);
        var hour = TimeSpan.FromHours(1);
        var summer = TimeZoneInfo.AdjustmentRule.CreateAdjustmentRule(
            new DateTime(2000, 1, 1), new DateTime(2100, 1, 1), hour, On(3, 29, startHour), On(10, 25, endHour));
        return TimeZoneInfo.CreateCustomTimeZone("test", hour, "test", "winter", "summer", [summer]);
    }
}
