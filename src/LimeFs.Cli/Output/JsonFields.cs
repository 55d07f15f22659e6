using System.Text.Json;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>Lists and optional values. A key is always written, so that a script can rely on it.</summary>
internal static class JsonFields
{
    private const int FlushBytes = 1 << 16;

    public static void WriteObjects<T>(
        this Utf8JsonWriter json, string key, IEnumerable<T> elements, Action<T> writeProperties)
    {
        json.WriteStartArray(key);
        foreach (T element in elements)
        {
            json.WriteStartObject();
            writeProperties(element);
            json.WriteEndObject();
            if (json.BytesPending > FlushBytes)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
    }

    public static void WriteStrings(this Utf8JsonWriter json, string key, IEnumerable<string> values)
    {
        json.WriteStartArray(key);
        foreach (string value in values)
        {
            json.WriteStringValue(value);
        }

        json.WriteEndArray();
    }

    public static void WriteNumberOrNull(this Utf8JsonWriter json, string key, long? value)
    {
        if (value is { } number)
        {
            json.WriteNumber(key, number);
        }
        else
        {
            json.WriteNull(key);
        }
    }

    public static void WriteNumberOrNull(this Utf8JsonWriter json, string key, double? value)
    {
        if (value is { } number)
        {
            json.WriteNumber(key, number);
        }
        else
        {
            json.WriteNull(key);
        }
    }

    public static void WriteNameOrNull(this Utf8JsonWriter json, string key, byte[]? name)
    {
        if (name is null)
        {
            json.WriteNull(key);
        }
        else
        {
            json.WriteName(key, name);
        }
    }
}
