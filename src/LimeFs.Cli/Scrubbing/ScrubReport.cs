using LimeFs.Cli.Output;
using LimeFs.Cli.Status;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Scrubbing;

/// <summary>What a scrub that has ended found.</summary>
internal sealed class ScrubReport(VolumeState volume)
{
    public bool HasLosses => Tally.HasLosses || FileCount > 0;

    private ScrubTally Tally => volume.Health.LastScrub!;

    private long FileCount => DamagedFiles.CountOf(volume.Health);

    public static void PrintOnBattery(bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(json => json.WriteBoolean("finished", false));
        }
        else
        {
            Terminal.Print("On battery, so the scrub has not ended. Run the command again to carry on.");
        }
    }

    public void Print(bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                json.WriteBoolean("finished", true);
                json.WriteBoolean("lost", HasLosses);
                ScrubSection.WriteTally(json, "scrub", Tally);
                DamagedFiles.WriteJson(json, volume.Health);
            });
            return;
        }

        Terminal.Print(
            FileCount > 0 ? $"{Plural.Of(FileCount, "file is", "files are")} damaged."
            : HasLosses ? "Something is lost."
            : Tally.UncheckedBytes > 0 ? "All data can be read, but not all of it has checksums."
            : "Nothing is lost.");
        FieldList.Print([.. Fields()]);
        if (Tally.LostTreeBlocks > 0)
        {
            Console.WriteLine($"Run: {volume.Offline("fsck")}");
        }
        else if (FileCount > 0)
        {
            Terminal.Print("'limefs extract', or a mount with damaged=serve, gives what is left of a damaged file.");
        }
        else if (!volume.IsFormat2)
        {
            Console.WriteLine($"Run: {volume.Offline("upgrade")}");
        }
    }

    private IEnumerable<(string, string)> Fields()
    {
        (string Name, long Count, string Text)[] figures =
        [
            ("Checksummed", Tally.ChecksummedBytes,
                $"{ByteSize.Format(Tally.ChecksummedBytes)} that had no checksums, as it is now"),
            ("Unchecked", Tally.UncheckedBytes, $"{ByteSize.Format(Tally.UncheckedBytes)} that has no checksums"),
            ("Mended", Tally.MendedBlocks, $"{Plural.Of(Tally.MendedBlocks, "block")} of metadata, from a second copy"),
            ("Lost", Tally.LostBytes, $"{ByteSize.Format(Tally.LostBytes)} of data"),
            ("Lost", Tally.LostTreeBlocks, $"{Plural.Of(Tally.LostTreeBlocks, "block")} of metadata"),
        ];
        return
        [
            ("Read", ByteSize.Format(Tally.ReadBytes)),
            .. figures.Where(figure => figure.Count > 0).Select(figure => (figure.Name, figure.Text)),
            .. volume.Health.Files.Values.Select((file, index) =>
                (index == 0 ? "Damaged" : "", DamagedFiles.Describe(file))),
            .. volume.Health.UnlistedFiles > 0
                ? [("", $"and {volume.Health.UnlistedFiles:N0} more")]
                : Array.Empty<(string, string)>(),
        ];
    }
}
