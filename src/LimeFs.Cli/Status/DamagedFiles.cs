using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Status;

/// <summary>Damaged files, as status and scrub show them.</summary>
internal static class DamagedFiles
{
    public static long CountOf(HealthRecord health) => health.Files.Count + health.UnlistedFiles;

    /// <summary>A range names its first and its last byte.</summary>
    public static string Describe(DamagedFile file, int mostRanges = int.MaxValue) =>
        $"{(file.Path is [_, ..] path ? NameText.ForTerminal(path) : $"inode {file.Inode}")}: bytes "
        + string.Join(", ", file.Ranges.Take(mostRanges).Select(range => $"{range.Start}-{range.End - 1}"))
        + (file.Ranges.Count > mostRanges ? $" and {Plural.Of(file.Ranges.Count - mostRanges, "more range")}" : "");

    public static void WriteJson(Utf8JsonWriter json, HealthRecord health)
    {
        json.WriteNumber("damaged_file_count", CountOf(health));
        json.WriteObjects("damaged_files", health.Files.Values, file =>
        {
            json.WriteNumber("inode", file.Inode);
            json.WriteNameOrNull("path", file.Path is [_, ..] ? file.Path : null);
            json.WriteObjects("ranges", file.Ranges, range =>
            {
                json.WriteNumber("offset", range.Start);
                json.WriteNumber("length", range.End - range.Start);
            });
        });
    }
}
