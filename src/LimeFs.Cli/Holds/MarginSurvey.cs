using System.Text;
using System.Text.RegularExpressions;
using LimeFs.Cli.Folders;
using LimeFs.Cli.Timeline;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Holds;

/// <summary>
/// Finds the margins that catch the last clip of a span where files show only their ends. It goes by how each camera
/// cuts its footage around then.
/// </summary>
internal sealed partial class MarginSurvey(Hold hold) : IFolderVisitor
{
    // Without clips to go by. Few recorders cut longer ones.
    private const long UsualLength = TimeSpan.MillisecondsPerHour;

    // A clip may have lasted this much longer than is estimated.
    private const int LengthTolerance = 2;

    // Of each series it keeps so many on either side of the span's end.
    private const int MostNeighbours = 64;

    // Fewer show no rhythm of their own.
    private const int LeastClipsOfSeries = 3;
    private const int MostSeries = 10_000;

    private static readonly long MostMargin = (long)Hold.MostMargin.TotalMilliseconds;

    private readonly Dictionary<(string Camera, bool IsCopy, string Name), List<Clip>> _series = [];
    private readonly int _lastYear = DateTime.UtcNow.Year + 1;
    private (WalkedFolder Folder, string Camera)? _latest;

    /// <summary>The hold with its margins.</summary>
    public Hold Finish()
    {
        // Names with no common form, such as hashes, count as one series of their camera.
        var margins = _series
            .GroupBy(one => one.Value.Count >= LeastClipsOfSeries ? one.Key : one.Key with { Name = "" })
            .ToLookup(series => series.Key.IsCopy, series => MarginOf([.. series.SelectMany(one => one.Value)]));
        return hold with
        {
            // Copies may yet come.
            CopyMargin = margins[true].DefaultIfEmpty().Max(margin => margin ?? UsualLength),
            UploadMargin = margins[false].Max() ?? 0,
        };
    }

    public bool Enters(byte[] folderName) => true;

    public void VisitFile(WalkedFolder folder, in FileTimes file)
    {
        var clip = new Clip(file.BornMilliseconds, file.ModifiedMilliseconds, file.SizeBytes);
        if (clip.IsTimed || clip.SizeBytes == 0 || Footage.IsSidecar(file.Name))
        {
            return;
        }

        if (!ReferenceEquals(_latest?.Folder, folder))
        {
            _latest = (folder, CameraName.Of(folder.Names, _lastYear));
        }

        var key = (_latest!.Value.Camera, Hold.IsCopy(clip.Born, clip.End), Name: SeriesOf(file.Name));
        key = _series.Count < MostSeries || _series.ContainsKey(key) ? key : key with { Name = "" };
        var clips = _series.TryGetValue(key, out var known) ? known : _series[key] = [];
        clips.Add(clip);
        if (clips.Count > 4 * MostNeighbours)
        {
            _series[key] = Neighbours(clips);
        }
    }

    public void VisitLeaf(WalkedFolder folder)
    {
    }

    // Cameras may share a folder: cam1-20260314-0310.ts is of cam1-.ts, and 10.00.mp4 is of ..mp4.
    private static string SeriesOf(byte[] name)
    {
        string text = Encoding.Latin1.GetString(name);
        string stem = Path.GetFileNameWithoutExtension(text);
        return (LongNumber().Match(stem) is { Success: true } date ? stem[..date.Index] : Digit().Replace(stem, ""))
            + Path.GetExtension(text);
    }

    [GeneratedRegex("[0-9]{4}")]
    private static partial Regex LongNumber();

    [GeneratedRegex("[0-9]")]
    private static partial Regex Digit();

    private List<Clip> Neighbours(List<Clip> clips) =>
    [
        .. clips.Where(clip => clip.End < hold.To).OrderBy(clip => clip.End).TakeLast(MostNeighbours),
        .. clips.Where(clip => clip.End >= hold.To).OrderBy(clip => clip.End).Take(MostNeighbours),
    ];

    /// <summary>Null if the clips do not tell.</summary>
    private long? MarginOf(List<Clip> series)
    {
        var clips = Neighbours(series);
        var cadence = new Cadence(clips);
        long LengthOf(Clip clip) =>
            Math.Max(clip.End - cadence.EstimateStart(clip, 0), (long)cadence.SegmentLength.TotalMilliseconds);
        if (clips.Max(LengthOf) is not (> 0 and var longest))
        {
            return null;
        }

        // Until the clip that ends the span is there, it may be as long as any.
        int next = clips.FindIndex(clip => clip.End >= hold.To);
        long margin = next < 0 ? LengthTolerance * longest
            : clips[next].End - hold.To <= LengthTolerance * LengthOf(clips[next]) ? clips[next].End - hold.To
            : 0;
        return Math.Min(margin, MostMargin);
    }
}
