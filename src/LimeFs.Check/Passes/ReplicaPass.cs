using LimeFs.Check.Salvage;

namespace LimeFs.Check.Passes;

/// <summary>Reads the second copy of each tree block that the other passes have read.</summary>
internal static class ReplicaPass
{
    private const int BatchNodes = 2048;

    public static void Run(SalvagedVolume volume)
    {
        foreach (var tree in volume.Replicated.GroupBy(node => node.Tree, node => node.Link))
        {
            var reader = volume.ReaderOf(tree.Key);
            foreach (var links in tree.OrderBy(link => link.Place.Replica).Chunk(BatchNodes))
            {
                volume.Watcher.Cancellation.ThrowIfCancellationRequested();
                foreach (var read in reader.ReadCopies(links, ofReplicas: true).Where(read => read.Damage is not null))
                {
                    volume.NoteBadCopy(read.Link.Place.Replica, read);
                }
            }
        }
    }
}
