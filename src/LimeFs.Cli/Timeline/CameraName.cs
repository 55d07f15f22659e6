using System.Text;
using LimeFs.Core.Retention;

namespace LimeFs.Cli.Timeline;

/// <summary>A folder's camera is its path without the dates: door/2026/03/14 and 2026-03-14/10/door are door.</summary>
internal static class CameraName
{
    // As in 2026-03-14.20.15.1-0.rec, which VDR makes.
    private const int DateBytes = 10;

    /// <summary>One character for each byte, so that any name can be a key. It is empty for the top folder.</summary>
    public static string Of(IReadOnlyList<byte[]> path, int lastYear)
    {
        List<string> kept = [];
        bool isInsideDate = false;
        foreach (var (index, name) in path.Index())
        {
            byte[] below = index + 1 < path.Count ? path[index + 1] : [];

            // Within a date, a number counts hours or, for ZoneMinder, events.
            isInsideDate = (isInsideDate && !name.AsSpan().ContainsAnyExceptInRange((byte)'0', (byte)'9'))
                || DatedName.Read(name, below, isInsideDate, lastYear) is not null
                || (name.AsSpan().EndsWith(".rec"u8) && name.Length > DateBytes
                    && DatedName.Read(name[..DateBytes], below, isInsideDate, lastYear) is not null);
            if (!isInsideDate)
            {
                kept.Add(Encoding.Latin1.GetString(name));
            }
        }

        return string.Join('/', kept);
    }

    public static byte[] BytesOf(string camera) => Encoding.Latin1.GetBytes(camera);

    /// <summary>The names above a camera's, the nearest first, down to the empty one.</summary>
    public static IEnumerable<string> Above(string camera)
    {
        while (camera.Length > 0)
        {
            yield return camera = camera[..Math.Max(0, camera.LastIndexOf('/'))];
        }
    }
}
