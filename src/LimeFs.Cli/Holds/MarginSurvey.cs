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
    // Segments end at key frames, and so differ a little in length.
    private const double SegmentTolerance = 1.1;

    // A clip may have lasted this much longer than is estimated.
    private const int LengthTolerance = 2;

    // Of each series it keeps so many on either side of the span's end.
    private const int MostNeighbours = 64;

    // Fewer show no rhythm of their own.
    private const int LeastClipsOfSeries = 3;
    private const int MostSeries = 10_000;

    private static readonly long MostMargin = (long)Hold.MostMargin.TotalMilliseconds;

    private readonly Dictionary<(string Camera, bool IsCopy, string Name), List<Clip>> _series = [];
    private readonly long _start = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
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
            SurveyedAt = _start,
            CopyMargin = margins[true].Select(margin => margin ?? Hold.UsualMargin).DefaultIfEmpty().Max(),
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

    // Cameras may share a folder. They differ in what is left of their names without the dates and counts.
    private static string SeriesOf(byte[] name) => Count().Replace(Encoding.Latin1.GetString(name), "");

    // Two or more digits, but not the number in cam01.
    [GeneratedRegex("(?<![A-SU-Za-z0-9])[0-9]{2,}|[0-9]{4,}")]
    private static partial Regex Count();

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
        long segment = (long)cadence.SegmentLength.TotalMilliseconds;
        var lengths = clips.Select((clip, index) =>
            Math.Max(segment, clip.End - cadence.EstimateStart(clip, index > 0 ? clips[index - 1].End : 0))).ToList();
        if (lengths.Max() is not (> 0 and var longest))
        {
            return null;
        }

        // Until the clip that ends the span is there, it may be as long as any.
        int next = clips.FindIndex(clip => clip.End >= hold.To);
        long margin = next < 0 ? LengthTolerance * longest
            : clips[next].End - hold.To <= LengthTolerance * lengths[next] ? clips[next].End - hold.To
            : 0;
        return Math.Min(Math.Max(margin, (long)(longest * SegmentTolerance)), MostMargin);
    }
}
