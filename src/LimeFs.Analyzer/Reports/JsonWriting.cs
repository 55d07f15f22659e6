using System.Text.Json;

namespace LimeFs.Analyzer.Reports;

/// <summary>Nested values in one call each. Arrays are flushed as they grow, so a long one takes no memory.</summary>
internal static class JsonWriting
{
    private const int FlushBytes = 1 << 16;

    public static void WriteNumberOrNull(this Utf8JsonWriter json, string key, long? number)
    {
        if (number is { } known)
        {
            json.WriteNumber(key, known);
        }
        else
        {
            json.WriteNull(key);
        }
    }

    public static void WriteObject<T>(this Utf8JsonWriter json, string key, T? value, Action<T> writeProperties)
        where T : class
    {
        if (value is null)
        {
            json.WriteNull(key);
            return;
        }

        json.WriteStartObject(key);
        writeProperties(value);
        json.WriteEndObject();
    }

    public static void WriteObjects<T>(
        this Utf8JsonWriter json, string key, IEnumerable<T> values, Action<T> writeProperties) =>
        json.WriteArray(key, values, value =>
        {
            json.WriteStartObject();
            writeProperties(value);
            json.WriteEndObject();
        });

    public static void WriteStrings(this Utf8JsonWriter json, string key, IEnumerable<string> values) =>
        json.WriteArray(key, values, json.WriteStringValue);

    public static void WriteArray<T>(this Utf8JsonWriter json, string key, IEnumerable<T> values, Action<T> writeValue)
    {
        json.WriteStartArray(key);
        foreach (var value in values)
        {
            writeValue(value);
            if (json.BytesPending > FlushBytes)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
    }
}
