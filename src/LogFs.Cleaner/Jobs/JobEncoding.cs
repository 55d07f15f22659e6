using LimeFs.Format;
using LogFs.Cleaner.Reporting;

namespace LogFs.Cleaner.Jobs;

/// <summary>The messages between <c>limefs clean</c> and a mount's daemon.</summary>
internal static class JobEncoding
{
    // A daemon may be older than the command, after an upgrade with the volume still mounted.
    private const byte Version = 1;

    // Sent only to choose files, so that an older daemon refuses that rather than clean the whole volume.
    private const byte VersionWithFiles = 2;

    // What fits in one request.
    private const int MostInodes = 1400;

    public static byte[] EncodeRequest(CleaningOptions options) => Encode(writer =>
    {
        if (options.Inodes.Count > MostInodes)
        {
            throw new LimeFsException(
                $"A mount takes {MostInodes:N0} files at a time, not {options.Inodes.Count:N0}. " +
                "Name their folder, or fewer of them.");
        }

        bool choosesFiles = options.Inodes.Count > 0 || options.WorstFiles is not null;
        writer.Write(choosesFiles ? VersionWithFiles : Version);
        writer.Write((byte)options.Strategy);
        writer.Write(options.FreeBytes ?? -1);
        writer.Write(options.MemoryBytes);
        writer.Write(options.DryRun);
        writer.Write(options.OnBattery);
        if (choosesFiles)
        {
            writer.Write(options.WorstFiles ?? -1);
            Write(writer, [.. options.Inodes]);
        }
    });

    public static CleaningOptions DecodeRequest(byte[] request)
    {
        if (request is not [Version or VersionWithFiles, ..])
        {
            throw new LimeFsException(
                "The daemon is of another version than this command. Mount the volume anew, then try again.");
        }

        using var reader = new BinaryReader(new MemoryStream(request[1..]));
        var options = new CleaningOptions
        {
            Strategy = (CleaningStrategy)reader.ReadByte(),
            FreeBytes = reader.ReadInt64() is >= 0 and long freeBytes ? freeBytes : null,
            MemoryBytes = reader.ReadInt64(),
            DryRun = reader.ReadBoolean(),
            OnBattery = reader.ReadBoolean(),
            Online = true,
        };
        return request[0] == Version ? options : options with
        {
            WorstFiles = reader.ReadInt32() is >= 0 and int worstFiles ? worstFiles : null,
            Inodes = ReadRemainingNumbers(reader),
        };
    }

    /// <param name="progress">How far the run is.</param>
    /// <param name="report">Null until it has ended.</param>
    public static byte[] EncodeStatus(CleaningProgress progress, CleaningReport? report) => Encode(writer =>
    {
        writer.Write(progress.Share);
        writer.Write(progress.MovedBytes);
        writer.Write(report is not null);
        if (report is null)
        {
            return;
        }

        writer.Write((byte)(report.Strategy ?? CleaningStrategy.Auto));
        writer.Write(report.Reason);
        Write(writer, report.PlannedMoves, report.PlannedBytes, report.SkippedBytes, report.BusyFiles);
        Write(writer, report.Cost.MovedBytes, report.Cost.MetadataBytes, report.Cost.Passes, report.Cost.Seeks);
        writer.Write(report.Cost.Seconds);
        foreach (var layout in (ReadOnlySpan<LayoutSummary>)[report.Before, report.After])
        {
            Write(writer, layout.Files, layout.Fragments, layout.FreeRuns, layout.FreeBytes, layout.FinalRunBytes);
        }
    });

    public static (CleaningProgress Progress, CleaningReport? Report) DecodeStatus(byte[] status)
    {
        if (status.Length == 0)
        {
            return default;
        }

        using var reader = new BinaryReader(new MemoryStream(status));
        long Next() => reader.ReadInt64();
        LayoutSummary NextLayout() => new(Next(), Next(), Next(), Next(), Next());

        var progress = new CleaningProgress(reader.ReadDouble(), Next());
        if (!reader.ReadBoolean())
        {
            return (progress, null);
        }

        var encoded = (CleaningStrategy)reader.ReadByte();
        CleaningStrategy? strategy = encoded == CleaningStrategy.Auto ? null : encoded;
        return (progress, new CleaningReport(
            strategy,
            Reason: reader.ReadString(),
            PlannedMoves: Next(),
            PlannedBytes: Next(),
            SkippedBytes: Next(),
            BusyFiles: Next(),
            new CleaningCost(Next(), Next(), Next(), Next(), reader.ReadDouble()),
            Before: NextLayout(),
            After: NextLayout()));
    }

    private static List<long> ReadRemainingNumbers(BinaryReader reader)
    {
        int count = (int)(reader.BaseStream.Length - reader.BaseStream.Position) / sizeof(long);
        return [.. Enumerable.Range(0, count).Select(_ => reader.ReadInt64())];
    }

    private static void Write(BinaryWriter writer, params ReadOnlySpan<long> numbers)
    {
        foreach (long number in numbers)
        {
            writer.Write(number);
        }
    }

    private static byte[] Encode(Action<BinaryWriter> write)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        write(writer);
        return bytes.ToArray();
    }
}
