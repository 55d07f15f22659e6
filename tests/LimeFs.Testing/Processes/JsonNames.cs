using System.Text;
using System.Text.Json;
using LimeFs.Format.Text;

namespace LimeFs.Testing.Processes;

public static class JsonNames
{
    /// <summary>Reads what <see cref="NameText.WriteName"/> wrote.</summary>
    public static byte[] GetName(this JsonElement parent, string key) =>
        parent.TryGetProperty(key + "_base64", out JsonElement exact)
            ? exact.GetBytesFromBase64()
            : Encoding.UTF8.GetBytes(parent.GetProperty(key).GetString() ?? "");
}
