using System.Text;
using System.Text.Json;
using LimeFs.Analyzer.Profiles;
using LimeFs.Analyzer.Tests.Input;
using LimeFs.Format;
using LimeFs.Layout.Disk;

namespace LimeFs.Analyzer.Tests.Profiles;

public sealed class ProfileFileTests
{
    [Fact]
    public void Every_built_in_profile_survives_a_round_trip() => Assert.All(DiskProfiles.All, profile =>
    {
        using var stream = new MemoryStream();
        using (var json = new Utf8JsonWriter(stream))
        {
            json.WriteStartObject();
            DiskProfileFile.Write(json, profile);
            json.WriteEndObject();
        }

        Assert.Equal(profile, Parse(Encoding.UTF8.GetString(stream.ToArray())));
    });

    [Fact]
    public void Missing_figures_come_from_the_base_wherever_it_is_named()
    {
        var power = DiskProfiles.Microdrive.Power with { IdleWatts = 3 };
        var expected = DiskProfiles.Microdrive with { Name = "f", Power = power };

        Assert.Equal(expected, Parse("""{ "idle_watts": 3, /* measured */ "base": "microdrive", }"""));
    }

    [Fact]
    public void Track_size_and_transfer_rate_follow_from_each_other()
    {
        const string Times = """ "rotation_seconds": 0.008, "track_skew_seconds": 0.002 """;

        Assert.Equal(1_000_000, Parse($$"""{ {{Times}}, "transfer_bytes_per_second": 1e8 }""").TrackBytes);
        Assert.Equal(1e8, Parse($$"""{ {{Times}}, "track_bytes": 1000000 }""").TransferBytesPerSecond, 1e-3);
    }

    [Theory]
    [InlineData("", "line 1: a disk profile is one JSON object")]
    [InlineData("[]", "line 1: a disk profile is one JSON object")]
    [InlineData("{\n\"idle_watts\": 1\n\"seek_watts\": 2}", "line 3: this is not JSON")]
    [InlineData("{}\n{}", "line 2: this is not JSON")]
    [InlineData("{\n\"idle_watts\": 1,", "line 2: this is not JSON")]
    [InlineData("{\n\"idle_wats\": 1}", "line 2: \"idle_wats\" is not a key")]
    [InlineData("{\n\n\"mean_seek_seconds\": 9}", "line 3: \"mean_seek_seconds\" must be a number from 0 to 1,")]
    [InlineData("{\"idle_watts\": -1}", "must be a number")]
    [InlineData("{\"idle_watts\": 1e999}", "must be a number")]
    [InlineData("{\"idle_watts\": \"1\"}", "must be a number")]
    [InlineData("{\"transfer_bytes_per_second\": 0}", "must be a number")]
    [InlineData("{\"idle_watts\": 1,\n\"idle_watts\": 2}", "line 2: \"idle_watts\" is given twice")]
    [InlineData("{\"base\": \"floppy\"}", "must be one of desktop-2006")]
    [InlineData("{\"schema\": 2}", "newer limefs")]
    [InlineData("{\"name\": \"\\ud800\"}", "surrogate")]
    [InlineData("{\"track_bytes\": 0}", "needs tracks")]
    [InlineData("{\"rotation_seconds\": 1e-320}", "no drive turns")]
    public void A_bad_profile_gets_its_line_and_cause(string text, string message) =>
        Assert.Contains(message, Assert.Throws<LimeFsException>(() => Parse(text)).Message, StringComparison.Ordinal);

    private static DiskProfile Parse(string text) => ProfileParser.Parse("f", Lines.Of(text));
}
