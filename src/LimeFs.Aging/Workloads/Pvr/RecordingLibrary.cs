namespace LimeFs.Aging.Workloads.Pvr;

/// <summary>
/// The finished recordings, and which goes next: the lowest popularity over the logarithm of age (de Nijs et al., 4.2).
/// </summary>
internal sealed class RecordingLibrary(bool deletesOldest)
{
    // Among equally popular recordings the oldest goes first, so only the oldest of each score competes.
    private readonly SortedDictionary<int, PriorityQueue<Recording, long>> _byPopularity = [];
    private readonly List<Recording> _all = [];
    private readonly Dictionary<long, int> _placeOfNumber = [];

    public IReadOnlyList<Recording> All => _all;

    public void Add(Recording recording)
    {
        var score = deletesOldest ? 1 : recording.Popularity;
        if (!_byPopularity.TryGetValue(score, out var peers))
        {
            _byPopularity[score] = peers = new();
        }

        peers.Enqueue(recording, recording.Number);
        _placeOfNumber[recording.Number] = _all.Count;
        _all.Add(recording);
    }

    /// <param name="newestNumber">The number of the recording that needs the space.</param>
    public Recording TakeNextToDelete(long newestNumber)
    {
        var recording = _byPopularity.Where(peers => peers.Value.Count > 0)
            .MinBy(peers => peers.Key / Math.Log(newestNumber - peers.Value.Peek().Number)).Value.Dequeue();
        var last = _all[^1];
        var place = _placeOfNumber[last.Number] = _placeOfNumber[recording.Number];
        _all[place] = last;
        _all.RemoveAt(_all.Count - 1);
        _placeOfNumber.Remove(recording.Number);
        return recording;
    }
}
