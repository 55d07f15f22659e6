using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>What a timeline is asked for.</summary>
/// <param name="Now">When it was asked.</param>
/// <param name="Since">Null for the oldest footage.</param>
/// <param name="Until">No later than now.</param>
/// <param name="LeastGap">The shortest pause that counts.</param>
/// <param name="Patterns">The names that are footage. With none, all but sidecars are.</param>
internal sealed record TimelineQuery(
    long Now, long? Since, long Until, TimeSpan LeastGap, IReadOnlyList<byte[]> Patterns);

/// <summary>A camera, and the folder under which it was first seen.</summary>
internal sealed record Camera(string Name, byte[] Top, Coverage Coverage)
{
    public bool HasFootage => Coverage.PendingCount > 0 || Coverage.Periods.Count > 0;
}

/// <summary>Sorts files into cameras. Its memory follows the cameras and their gaps, not the files.</summary>
/// <param name="query">Which files count.</param>
/// <param name="mostPendingClips">When more wait, those of the camera with the most are folded.</param>
internal sealed class Cameras(TimelineQuery query, int mostPendingClips = 1 << 19)
{
    // A walk takes a while, and a file server's clock may be a little ahead.
    private const long MostInFuture = TimeSpan.MillisecondsPerHour;

    private readonly Dictionary<string, Camera> _byName = [];
    private int _pendingClips;

    /// <summary>Footage whose time lies before the year 2000 or in the future, and so says nothing.</summary>
    public long MisdatedFiles { get; private set; }

    public Camera Find(string name, byte[] top) => _byName.TryGetValue(name, out var known)
        ? known
        : _byName[name] = new Camera(name, top, new Coverage(query.LeastGap, new(query.Since ?? 0, query.Until)));

    public bool IsFootage(in FileTimes file)
    {
        byte[] name = file.Name;
        return file.SizeBytes >= Footage.LeastBytes && (query.Patterns.Count == 0
            ? name is not [(byte)'.', ..] && !Footage.IsSidecar(name)
            : query.Patterns.Any(pattern => NamePattern.Fits(pattern, name)));
    }

    /// <summary>A path is given only for a damaged file.</summary>
    public void Add(Camera camera, in FileTimes file, byte[]? damagedPath = null)
    {
        if (file.ModifiedMilliseconds < Clip.EarliestTime || file.ModifiedMilliseconds > query.Now + MostInFuture)
        {
            MisdatedFiles++;
            return;
        }

        camera.Coverage.Add(new Clip(file.BornMilliseconds, file.ModifiedMilliseconds, file.SizeBytes), damagedPath);
        if (++_pendingClips >= mostPendingClips)
        {
            var fullest = _byName.Values.MaxBy(one => one.Coverage.PendingCount)!.Coverage;
            _pendingClips -= fullest.PendingCount;
            fullest.Fold();
        }
    }

    /// <summary>By name. A folder without footage is a dead camera, unless it lies in or above a live one.</summary>
    public List<Camera> Finish()
    {
        var live = _byName.Values.Where(camera => camera.HasFootage).Select(camera => camera.Name).ToHashSet();
        var aboveLive = live.SelectMany(CameraName.Above).Append("").ToHashSet();
        bool IsDead(string name) =>
            !aboveLive.Contains(name) && !CameraName.Above(name).Any(above => above != "" && live.Contains(above));
        List<Camera> cameras =
        [
            .. _byName.Values.Where(camera => camera.HasFootage || IsDead(camera.Name))
                .OrderBy(camera => camera.Name, StringComparer.Ordinal),
        ];
        cameras.ForEach(camera => camera.Coverage.Fold());
        return cameras;
    }
}
