using System.Numerics;

namespace LimeFs.Core.Retention;

/// <summary>Each bucket's key in one order: as found, or else the census's bound. The highest is none.</summary>
internal sealed class BucketKeys<T>(Func<int, T> boundOf)
    where T : struct, INumber<T>
{
    // 0 is unknown. No key is below it, so where it is the real one, the bound is the same.
    private readonly Column<T> _found = new();

    public T this[int slot]
    {
        get => _found[slot] is var key && T.IsZero(key) ? boundOf(slot) : key;
        set => _found.At(slot) = value;
    }

    public void Lower(int slot, T key)
    {
        if (key < this[slot])
        {
            this[slot] = key;
        }
    }

    public void Forget(int slot) => _found.Clear(slot);
}

/// <summary>
/// The buckets of one rule, the one with the lowest key first. It keeps only a bound for each run of slots, and
/// searches the run with the lowest. It must be told of a key that falls, but not of one that rises.
/// </summary>
internal sealed class BucketQueue<T>(BucketKeys<T> keys, Func<int, bool> covers)
    where T : struct, INumber<T>, IMinMaxValue<T>
{
    private const int RunSlots = 1024;

    // For each run: no key is lower, and no slot from End on belongs to the rule.
    private readonly List<(T Key, int End)> _runs = [];
    private (T Key, int Slot)? _first;
    private bool _isFirstKnown = true;

    public BucketKeys<T> Keys => keys;

    public (T Key, int Slot)? First
    {
        get
        {
            if (!_isFirstKnown || (_first is var (key, slot) && (!covers(slot) || keys[slot] != key)))
            {
                (_first, _isFirstKnown) = (FindFirst(), true);
            }

            return _first;
        }
    }

    public void Lower(int slot, T key)
    {
        keys.Lower(slot, key);
        LowerRun(slot / RunSlots, key, slot + 1);
    }

    public void TakeIn(BucketQueue<T> other)
    {
        foreach (var (run, (key, end)) in other._runs.Index())
        {
            LowerRun(run, key, end);
        }
    }

    private void LowerRun(int run, T key, int end)
    {
        while (_runs.Count <= run)
        {
            _runs.Add((T.MaxValue, 0));
        }

        _runs[run] = (T.Min(_runs[run].Key, key), Math.Max(_runs[run].End, end));
        _isFirstKnown &= key >= (_first?.Key ?? T.MaxValue);
    }

    private (T Key, int Slot)? FindFirst()
    {
        (T Key, int Slot) best = (T.MaxValue, -1);
        while (true)
        {
            int lowest = -1;
            for (int run = 0; run < _runs.Count; run++)
            {
                lowest = _runs[run].Key < (lowest < 0 ? best.Key : _runs[lowest].Key) ? run : lowest;
            }

            if (lowest < 0)
            {
                return best.Slot < 0 ? null : best;
            }

            var found = Search(lowest);
            _runs[lowest] = (found.Key, _runs[lowest].End);
            best = found.Key < best.Key ? found : best;
        }
    }

    private (T Key, int Slot) Search(int run)
    {
        (T Key, int Slot) best = (T.MaxValue, -1);
        for (int slot = run * RunSlots; slot < _runs[run].End; slot++)
        {
            best = keys[slot] is var key && key < best.Key && covers(slot) ? (key, slot) : best;
        }

        return best;
    }
}
