using System.Text.Json;
using LimeFs.Analyzer.Input;
using LimeFs.Layout.Disk;

namespace LimeFs.Analyzer.Profiles;

/// <summary>Disk profiles as <c>--disk</c> takes them and <c>calibrate</c> prints them.</summary>
public static class DiskProfileFile
{
    /// <summary>The key under which <c>calibrate</c> says how it got its figures. Readers skip it.</summary>
    internal const string CalibrationKey = "calibration";

    /// <summary>The names of the built-in profiles, for help and errors.</summary>
    public static string BuiltInNames => string.Join(", ", DiskProfiles.All.Select(profile => profile.Name));

    /// <summary>A built-in profile, the one in a JSON file, or the default for null.</summary>
    public static DiskProfile Load(string? nameOrPath) =>
        nameOrPath is null ? DiskProfiles.Default : DiskProfiles.Find(nameOrPath) ?? Read(nameOrPath);

    /// <summary>Writes a profile's properties into an open object.</summary>
    internal static void Write(Utf8JsonWriter json, DiskProfile disk)
    {
        json.WriteString("name", disk.Name);
        foreach (var field in ProfileField.All)
        {
            json.WriteNumber(field.Key, field.Get(disk));
        }
    }

    /// <summary>Writes the <c>disk</c> object of a report: the profile that its modelled figures rest on.</summary>
    internal static void WriteReference(Utf8JsonWriter json, DiskProfile disk)
    {
        json.WriteStartObject("disk");
        Write(json, disk);
        json.WriteEndObject();
    }

    private static DiskProfile Read(string path) =>
        ProfileParser.Parse(path, TextInput.ReadLines(path, $"a disk profile in JSON, or one of {BuiltInNames}"));
}
