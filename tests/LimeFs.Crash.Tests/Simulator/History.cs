using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Model;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>The model's states from the last one that was acknowledged as durable.</summary>
internal sealed class History(VolumeMode mode, ModelFileSystem model)
{
    private readonly List<State> _states = [State.Of(model)];

    public Promise Promise => new(mode, [.. _states]);

    /// <summary>Call after an operation that succeeded, and has been applied to the model.</summary>
    public void Add(Operation operation, bool spansFlush)
    {
        WrittenRange? written = null;
        if (operation is Operation.Write write)
        {
            var node = model.Find(write.Path);
            int start = (int)write.Offset;
            written = new WrittenRange(node, start, start + write.AcceptedBytes, node.Content, spansFlush);
        }

        _states.Add(State.Of(model, written));
    }

    /// <summary>Forgets the states that the return of <paramref name="operation"/> rules out.</summary>
    public void Acknowledge(Operation operation)
    {
        if (operation is Operation.Sync { Path: { } path } && model.Find(path) is { Type: FileType.Regular } file)
        {
            var synced = _states[^1].ViewOf(file).ToList();
            _states.RemoveRange(0, _states.FindLastIndex(state => !state.ViewOf(file).SequenceEqual(synced)) + 1);
        }
        else if (operation is Operation.Sync or Operation.Checkpoint or Maintenance { Syncs: true })
        {
            _states.RemoveRange(0, _states.Count - 1);
        }
    }
}
