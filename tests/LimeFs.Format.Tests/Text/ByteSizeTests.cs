using LimeFs.Format.Text;

namespace LimeFs.Format.Tests.Text;

public sealed class ByteSizeTests
{
    [Theory]
    [InlineData("4096", 4096)]
    [InlineData("512B", 512)]
    [InlineData("250G", 250L << 30)]
    [InlineData("250GiB", 250L << 30)]
    [InlineData("250GB", 250_000_000_000)]
    [InlineData(" 250 gb ", 250_000_000_000)]
    [InlineData("1.5t", 3L << 39)]
    [InlineData("1,5T", 3L << 39)]
    [InlineData("0,500k", 512)]
    [InlineData("1.500k", 1536)]
    [InlineData("2\u00a0TB", 2_000_000_000_000)]
    [InlineData("2 Gigabytes", 2_000_000_000)]
    [InlineData("1,048,576 bytes", 1 << 20)]
    [InlineData("1.048.576", 1 << 20)]
    [InlineData("1,000.5 KB", 1_000_500)]
    [InlineData("1.000,5 KB", 1_000_500)]
    [InlineData(".5k", 512)]
    [InlineData("1PB", 1_000_000_000_000_000)]
    [InlineData("9223372036854775807", long.MaxValue)]
    public void Sizes_are_read_as_people_type_them(string text, long bytes) =>
        Assert.Equal(bytes, ByteSize.Parse(text));

    [Theory]
    [InlineData("")]
    [InlineData("G")]
    [InlineData("-1G")]
    [InlineData("1,500G")]
    [InlineData("1,5,0G")]
    [InlineData("12,34.5G")]
    [InlineData("5%")]
    [InlineData("1.2.3G")]
    [InlineData("1.5")]
    [InlineData("1e9")]
    [InlineData("10GG")]
    [InlineData("8E")]
    [InlineData("9223372036854775808")]
    [InlineData("99999999999999999999999999999999999P")]
    public void Anything_else_is_refused(string text) => Assert.Throws<LimeFsException>(() => ByteSize.Parse(text));

    [Theory]
    [InlineData(0, "0 B")]
    [InlineData(1023, "1023 B")]
    [InlineData(1536, "1.5 KiB")]
    [InlineData((1 << 20) - 1, "1 MiB")]
    [InlineData(250_000_000_000, "233 GiB")]
    [InlineData(long.MaxValue, "8 EiB")]
    public void Sizes_are_printed_in_powers_of_two(long bytes, string text) =>
        Assert.Equal(text, ByteSize.Format(bytes));
}
