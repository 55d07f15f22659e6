using LimeFs.Core.Buffers;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Core.Queries;

/// <summary>
/// Finds the last write under a folder from its files' times, for what happened before the mount, and for images.
/// Sidecars and stubs do not count, unless any file does.
/// </summary>
internal sealed class NewestWrite(Catalog catalog, InodeTable inodes, TimeProvider clock, bool countsAnyFile = false)
{
    private const int EntriesPerStep = 128;
    private static readonly TimeSpan MountPatience = TimeSpan.FromSeconds(2);

    // A clock that was set back a little must not make the newest file count for nothing.
    private static readonly TimeSpan MostInFuture = TimeSpan.FromMinutes(5);

    /// <summary>
    /// How long ago a file got data. Null for an empty one, and for one whose time lies in the future and so says
    /// nothing.
    /// </summary>
    public static TimeSpan? AgeOf(in InodeRecord file, DateTimeOffset now)
    {
        var age = now - DateTimeOffset.UnixEpoch.AddTicks(file.ModifiedNanoseconds / TimeSpan.NanosecondsPerTick);
        bool saysNothing = file is not { Type: FileType.Regular, Size: > 0 } || age < -MostInFuture;
        return saysNothing ? null : age < TimeSpan.Zero ? TimeSpan.Zero : age;
    }

    /// <summary>Looks at the newest names first, and stops at any that are young <paramref name="enough"/>.</summary>
    public LastWrite FindOnDisk(long folder, TimeSpan enough) => Find(folder, enough, mayRead: true)!.Value;

    /// <summary>The same from the cache alone. Null if that does not hold the answer, or it takes too long.</summary>
    public LastWrite? FindInMemory(long folder, TimeSpan enough) => Find(folder, enough, mayRead: false);

    private LastWrite? Find(long folder, TimeSpan enough, bool mayRead)
    {
        long start = clock.GetTimestamp();
        Stack<(long Folder, long EndPosition)> pending = new([(folder, long.MaxValue)]);
        HashSet<long> seen = [folder];
        TimeSpan? newest = null;
        while (!(newest <= enough) && pending.TryPop(out var next))
        {
            var step = catalog.VolumeLock.Run(() =>
            {
                try
                {
                    return ReadStep(next.Folder, next.EndPosition);
                }
                catch (NodeMissException) when (!mayRead)
                {
                    return null;
                }
            });
            if (step is null || (!mayRead && clock.GetElapsedTime(start) > MountPatience))
            {
                return null;
            }

            if (step.RestEndPosition is { } rest)
            {
                pending.Push((next.Folder, rest));
            }

            step.Folders.FindAll(seen.Add).ForEach(inner => pending.Push((inner, long.MaxValue)));
            newest = newest is null || step.Newest < newest ? step.Newest : newest;
            catalog.VolumeLock.LetOthersIn();
        }

        return newest is { } age ? new LastWrite(age, IsExact: true) : LastWrite.Never;
    }

    /// <summary>The last entries before a position.</summary>
    private Step ReadStep(long folder, long endPosition)
    {
        var now = clock.GetUtcNow();
        var keys = KeyRange.Of(folder, ItemKind.Entry, 0, Math.Min(endPosition - 1, ItemKey.MaxOffset));
        if (!catalog.Store.Search.TryLast(keys, out var item))
        {
            return new Step([], null, null);
        }

        long last = DirectoryEntry.Read(item.Key, item.Value.Span).Position;
        long first = Math.Max(DirectoryEntry.FirstPosition, last - EntriesPerStep);
        var entries = catalog.Directories.List(folder, first).TakeWhile(entry => entry.Position <= last).ToList();
        return new Step(
            [.. entries.Where(entry => entry.Type == FileType.Directory).Select(entry => entry.Inode)],
            entries.Where(entry => entry.Type == FileType.Regular && (countsAnyFile || !Footage.IsSidecar(entry.Name)))
                .Min(entry => inodes.TryGet(entry.Inode, out var record)
                    && (countsAnyFile || record.Size >= Footage.LeastBytes) ? AgeOf(record, now) : null),
            first > DirectoryEntry.FirstPosition ? first : null);
    }

    private sealed record Step(List<long> Folders, TimeSpan? Newest, long? RestEndPosition);
}
