using LimeFs.Aging.Operations;

namespace LimeFs.Aging.Workloads.Mixed;

/// <summary>Files of mixed sizes, then random deletions and updates. Each phase is a step, and then syncs.</summary>
public sealed record MixedWorkload(IReadOnlyList<MixedPhase> Phases) : IWorkload
{
    public string Name => "mixed";

    public string StepUnit => "phases";

    public long Steps => Phases.Count;

    /// <summary>The files or updates between two calls of fdatasync; 0 for none.</summary>
    public int SyncWrites { get; init; }

    public int Seed { get; init; } = 1;

    public IEnumerable<Operation> Operations()
    {
        var script = new WorkloadScript();
        var random = new Random(Seed);
        var files = new List<(TreePath Path, long SizeBytes)>();
        long writes = 0, doneBytes = 0;
        return Phases.SelectMany(phase =>
            script.Play(Repeats(phase), Change).Append(Operation.Sync).Append(Operation.Step));

        IEnumerable<MixedPhase> Repeats(MixedPhase phase)
        {
            var creates = phase.Action == MixedAction.Create;
            for (doneBytes = 0; doneBytes < phase.TotalBytes && (files.Count > 0 || creates);)
            {
                yield return phase;
            }
        }

        void Change(MixedPhase phase)
        {
            if (phase.Action == MixedAction.Delete)
            {
                var deleted = random.TakeAny(files);
                script.Unlink(deleted.Path);
                doneBytes += deleted.SizeBytes;
                return;
            }

            writes++;
            var syncs = SyncWrites > 0 && writes % SyncWrites == 0;
            var lengthBytes = phase.Sizes.Draw(random);
            if (phase.Action == MixedAction.Create)
            {
                files.Add((TreePath.Of($"{writes:D6}.dat"), lengthBytes));
                script.WriteOnce(OperationKind.Create, files[^1].Path, 0, lengthBytes, syncs);
            }
            else
            {
                var (path, sizeBytes) = files[random.Next(files.Count)];
                lengthBytes = Math.Min(lengthBytes, sizeBytes);
                var offsetBytes = random.NextInt64(sizeBytes - lengthBytes + 1);
                script.WriteOnce(OperationKind.Update, path, offsetBytes, lengthBytes, syncs);
            }

            doneBytes += lengthBytes;
        }
    }
}
