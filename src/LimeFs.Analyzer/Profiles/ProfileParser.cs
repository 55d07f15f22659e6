using System.Globalization;
using System.Text;
using System.Text.Json;
using LimeFs.Analyzer.Input;
using LimeFs.Format;
using LimeFs.Layout.Disk;

namespace LimeFs.Analyzer.Profiles;

/// <summary>Reads a profile: one flat JSON object whose missing figures come from a built-in <c>base</c>.</summary>
internal sealed class ProfileParser
{
    private const string KeysHint = "'man limefs-calibrate' lists the keys.";

    // The model divides by the rotation, and its figures must stay finite.
    private const double LeastRotationSeconds = 1e-9;

    private readonly string _source;
    private readonly byte[] _utf8;
    private readonly HashSet<string> _keys = [];
    private readonly List<(ProfileField Field, double Value)> _figures = [];
    private DiskProfile _base = DiskProfiles.Default;
    private string _name;

    private ProfileParser(string source, string text)
    {
        _source = source;
        _name = Path.GetFileNameWithoutExtension(source);
        _utf8 = Encoding.UTF8.GetBytes(text);
    }

    public static DiskProfile Parse(string source, IEnumerable<TextLine> lines)
    {
        var parser = new ProfileParser(source, string.Join('\n', lines.Select(line => line.Text)));
        try
        {
            parser.ReadObject();
        }
        catch (JsonException notJson)
        {
            var cause = notJson.Message.Split(". ")[0];
            var line = new TextLine(source, (notJson.LineNumber ?? 0) + 1, "");
            throw line.Error($"this is not JSON ({cause}). Correct it; {KeysHint}");
        }
        catch (InvalidOperationException halfCharacter)
        {
            throw new LimeFsException(
                $"{source}: a string holds half of a \\u surrogate pair. Correct the escape.", halfCharacter);
        }

        return parser.Build();
    }

    private void ReadObject()
    {
        var options = new JsonReaderOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };
        var json = new Utf8JsonReader(_utf8, options);
        if (_utf8.AsSpan().Trim(" \t\n"u8).IsEmpty || !json.Read() || json.TokenType != JsonTokenType.StartObject)
        {
            throw Error(json, $"a disk profile is one JSON object; {KeysHint}");
        }

        while (json.Read() && json.TokenType == JsonTokenType.PropertyName)
        {
            var key = json.GetString()!;
            if (!_keys.Add(key))
            {
                throw Error(json, $"\"{key}\" is given twice. Keep one.");
            }

            json.Read();
            ReadValue(key, ref json);
        }

        // Throws if anything follows the object.
        json.Read();
    }

    private void ReadValue(string key, ref Utf8JsonReader json)
    {
        var text = json.TokenType == JsonTokenType.String ? json.GetString() : null;
        switch (key)
        {
            case "schema" when Number(json) != 1:
                throw Error(json, "this version reads only \"schema\": 1. Use a newer limefs.");
            case "schema" or DiskProfileFile.CalibrationKey:
                json.Skip();
                break;
            case "name":
                _name = text ?? throw Error(json, "\"name\" must be a string. Put it in quotes.");
                break;
            case "base":
                _base = DiskProfiles.Find(text ?? "")
                    ?? throw Error(json, $"\"base\" must be one of {DiskProfileFile.BuiltInNames}.");
                break;
            default:
                _figures.Add(ReadFigure(key, json));
                break;
        }
    }

    private (ProfileField Field, double Value) ReadFigure(string key, in Utf8JsonReader json)
    {
        var field = ProfileField.All.FirstOrDefault(field => field.Key == key)
            ?? throw Error(json, $"\"{key}\" is not a key of a disk profile; {KeysHint}");
        return Number(json) is { } value && value >= field.Minimum && value <= field.Maximum
            ? (field, value)
            : throw Error(json, string.Create(
                CultureInfo.InvariantCulture,
                $"\"{key}\" must be a number from {field.Minimum} to {field.Maximum}, " +
                $"without quotes. Check its unit."));
    }

    private static double? Number(Utf8JsonReader json) =>
        json.TokenType == JsonTokenType.Number && json.TryGetDouble(out var value) ? value : null;

    private DiskProfile Build()
    {
        var named = _base with { Name = _name };
        var disk = _figures.Aggregate(named, (profile, figure) => figure.Field.With(profile, figure.Value));
        if (disk.RotationSeconds == 0)
        {
            return disk;
        }

        if (disk.RotationSeconds < LeastRotationSeconds)
        {
            throw new LimeFsException(
                $"{_source}: no drive turns in so few \"rotation_seconds\". " +
                "Check the unit, or give 0 for a drive that does not rotate.");
        }

        // A track passes in one rotation and one skew, so either of size and rate gives the other.
        var trackSeconds = disk.RotationSeconds + disk.TrackSkewSeconds;
        if (!_keys.Contains(ProfileField.TrackBytes))
        {
            disk = disk with { TrackBytes = (long)Math.Round(disk.TransferBytesPerSecond * trackSeconds) };
        }
        else if (!_keys.Contains(ProfileField.TransferRate))
        {
            disk = disk with { TransferBytesPerSecond = disk.TrackBytes / trackSeconds };
        }

        return disk.TrackBytes > 0
            ? disk
            : throw new LimeFsException(
                $"{_source}: a drive that rotates needs tracks. " +
                $"Give \"{ProfileField.TrackBytes}\" above 0, or \"rotation_seconds\": 0.");
    }

    private LimeFsException Error(in Utf8JsonReader json, string causeAndNextStep)
    {
        int lineNumber = _utf8.AsSpan(0, (int)json.TokenStartIndex).Count((byte)'\n') + 1;
        return new TextLine(_source, lineNumber, "").Error(causeAndNextStep);
    }
}
