using LimeFs.Format;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LogFs.Cleaner.Planning;

/// <summary>Turns what the user asked for into a plan.</summary>
/// <param name="survey">The volume.</param>
/// <param name="options">What was asked for.</param>
/// <param name="readOrder">Called only to defragment, for it reads every directory.</param>
internal sealed class StrategyChooser(LayoutSurvey survey, CleaningOptions options, Func<IEnumerable<long>> readOrder)
{
    // Defragmenting may copy the whole volume twice, so reading must be a tenth slower for it to pay.
    private const double SlowRelativeSpeed = 0.9;

    // A file in pieces of 4 MiB reads at about that speed, so a hole of that size is good enough to write in.
    private const long LargeHoleBlocks = 1024;

    // A timer runs auto every few hours, and must not have a nearly full disk copied for the sake of its last few holes.
    private const int MostCopiedPerGained = 8;

    // On battery, cleaning waits until less than a quarter of the free space is in long runs.
    private const int UrgentShareDivisor = 4;

    public Choice Choose()
    {
        if (options.Strategy != CleaningStrategy.Auto)
        {
            return Take(options.Strategy, "it was asked for");
        }

        double speed = survey.MeasureFiles(except: survey.Layout.BusyFiles).RelativeSpeed;
        if (speed < SlowRelativeSpeed && !options.OnBattery)
        {
            return Take(CleaningStrategy.Defragment, $"fragments slow reading to {speed:0%} of the disk's speed (modelled)");
        }

        if (options.FreeBytes is { } freeBytes)
        {
            return GatherFreeSpace($"the final free run is to grow by {ByteSize.Format(freeBytes)}");
        }

        long scatteredBlocks = survey.Holes.Where(hole => hole.Length < LargeHoleBlocks).Sum(hole => hole.Length);
        string scattered = $"{Size(scatteredBlocks)} of the {Size(survey.FreeBlocks)} free lies in small holes";
        if (scatteredBlocks <= LayoutSurvey.AllowanceBlocks(survey.Area))
        {
            return Decline(speed < SlowRelativeSpeed
                ? "files are fragmented, but defragmenting can wait for the charger"
                : "files read at nearly full speed, and the free space lies in long runs");
        }

        if (options.OnBattery && survey.FreeBlocks - scatteredBlocks >= survey.FreeBlocks / UrgentShareDivisor)
        {
            return Decline($"{scattered}, but the rest will last until the device is on its charger");
        }

        var choice = GatherFreeSpace(scattered);
        return choice.Plan.MovedBlocks <= MostCopiedPerGained * scatteredBlocks
            ? choice
            : Decline($"{scattered}, but closing them would copy {Size(choice.Plan.MovedBlocks)}");
    }

    private static string Size(long blocks) => ByteSize.Format(Blocks.ToBytes(blocks));

    private static Choice Decline(string reason) => new(null, reason, Plan.Nothing);

    private Choice GatherFreeSpace(string need)
    {
        var plug = Take(CleaningStrategy.Plug, $"{need}, and plugging copies least");
        return options.OnBattery ? plug with { Reason = $"{plug.Reason}, which spares the battery" }
            : plug.Plan.Splits == 0 ? plug
            : Take(CleaningStrategy.Compact, $"{need}, and plugging would split files");
    }

    private Choice Take(CleaningStrategy strategy, string reason) => new(strategy, reason, strategy switch
    {
        _ when options.FreeBytes is { } freeBytes => TailPlanner.Make(survey, strategy, AttainableBlocks(freeBytes)),
        CleaningStrategy.Compact => CompactPlanner.Make(survey),
        CleaningStrategy.Plug => PlugPlanner.Make(survey),
        _ => DefragmentPlanner.Make(survey, readOrder()),
    });

    private long AttainableBlocks(long freeBytes)
    {
        long blocks = Blocks.Covering(freeBytes), mostBlocks = TailPlanner.MostBlocks(survey);
        if (blocks <= mostBlocks)
        {
            return blocks;
        }

        string writers = survey.Pinned.Length > 0 ? " while files are being written" : "";
        string advice = mostBlocks > 0 ? $"Ask for --free {Blocks.ToBytes(mostBlocks) >> 10}K or less, or delete files." : "Delete files to make room.";
        throw new LimeFsException($"The final free run can grow by at most {Size(mostBlocks)}{writers}, not {ByteSize.Format(freeBytes)}. {advice}");
    }
}
