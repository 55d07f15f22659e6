using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Layout.Allocation;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Volumes;
using LogFs.Cleaner;
using Microsoft.Extensions.Logging;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>
/// Does through the engine what the users of a mount would: reads everything, then changes, cleans and deletes.
/// </summary>
/// <param name="random">Chooses the changes.</param>
/// <param name="isClean">Fsck passed the volume, so the engine must not call it damaged.</param>
internal sealed class MountTrial(Random random, bool isClean) : ILogger
{
    private static readonly AllocatorKind[] Allocators =
    [
        .. Enum.GetValues<AllocatorKind>().Where(kind => kind != AllocatorKind.Log),
    ];

    private readonly List<(long Directory, DirectoryEntry Entry)> _names = [];
    private readonly byte[] _buffer = new byte[3 * Blocks.Size];
    private Exception? _loggedBug;

    /// <returns>Whether it mounted.</returns>
    public bool Run(IBlockDevice device)
    {
        Volume? opened = null;
        var options = TestVolume.Deterministic with
        {
            Logger = this,
            ServesDamagedData = random.Next(2) == 0,
            Allocator = Allocators[random.Next(Allocators.Length)],
        };
        Attempt(() => opened = Volume.Open(device, options));
        using var volume = opened;
        if (volume is null)
        {
            return false;
        }

        ReadTree(volume);
        Attempt(() => volume.Scrub((_, _) => { }, CancellationToken.None), when: random.Next(2) == 0);
        bool cleansFirst = random.Next(2) == 0;
        Attempt(() => Clean(volume), when: cleansFirst);
        foreach (var (directory, entry) in Enumerable.Reverse(_names).Where(_ => random.Next(3) > 0))
        {
            Attempt(() => Change(volume, directory, entry));
            Attempt(volume.Sync, when: random.Next(16) == 0);
        }

        var newFile = new NewInode(InodeRecord.ModeOf(FileType.Regular, 0));
        Attempt(
            () => volume.Files.Write(volume.Names.Create(TestVolume.Root, [.. "new"u8], newFile).Inode, 0, _buffer));
        Attempt(() => Clean(volume), when: !cleansFirst);
        Attempt(volume.Close);
        return true;
    }

    // The engine logs an exception only for what it takes for a bug of its own.
    void ILogger.Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter) => _loggedBug ??= exception;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    // Fsck reads no file data.
    private static bool IsDamage(Exception error) =>
        error is VolumeDamagedException or IOException or FileSystemException { Error: Errno.InputOutput }
        && !error.Message.EndsWith("do not match their checksum", StringComparison.Ordinal);

    private void Attempt(Action action, bool when = true)
    {
        try
        {
            if (when)
            {
                action();
            }
        }
        catch (Exception error) when (ImageTrial.IsRefusal(error) && !(isClean && IsDamage(error)))
        {
            // What a user would get as an errno.
        }

        if (_loggedBug is not null)
        {
            throw new InvalidOperationException("The engine logged a bug.", _loggedBug);
        }
    }

    private void ReadTree(Volume volume)
    {
        HashSet<long> seen = [TestVolume.Root];
        var waiting = new Queue<long>(seen);
        while (waiting.TryDequeue(out long directory))
        {
            IReadOnlyList<DirectoryEntry> entries = [];
            Attempt(() => entries = volume.Names.List(directory, DirectoryEntry.FirstPosition, int.MaxValue));
            foreach (var entry in entries)
            {
                Attempt(() =>
                {
                    bool isFound = volume.Names.TryLookup(directory, entry.Name, out var status);
                    Assert.True(isFound || !isClean, "A listed name cannot be looked up.");
                    if (isFound && seen.Add(status.Inode))
                    {
                        _names.Add((directory, entry with { Inode = status.Inode, Type = status.Record.Type }));
                        if (status.Record.Type == FileType.Directory)
                        {
                            waiting.Enqueue(status.Inode);
                        }

                        Read(volume, status);
                    }
                });
            }
        }
    }

    private void Read(Volume volume, InodeStatus status)
    {
        volume.Attributes.List(status.Inode);
        if (status.Record.Type == FileType.SymbolicLink)
        {
            volume.Inodes.ReadLink(status.Inode);
        }
        else if (status.Record is { Type: FileType.Regular, Size: > 0 and long size })
        {
            volume.Layout.GetExtents(status.Inode, 0, new Extent[200]);

            // A clean volume may list bytes as lost, and reading those is an error.
            long[] offsets = status.Record.HasLostBytes && isClean ? [] : [0, size / 2, size - 1];
            Array.ForEach(offsets, offset => volume.Files.Read(status.Inode, offset, _buffer));
            volume.Files.SeekData(status.Inode, volume.Files.SeekHole(status.Inode, 0));
        }
    }

    private void Change(Volume volume, long directory, DirectoryEntry entry)
    {
        long inode = entry.Inode;
        long size = volume.Inodes.GetStatus(inode).Record.Size;
        long offset = random.Next(2) == 0 ? size : random.NextInt64(Math.Min(size, 1 << 20));
        long elsewhere = _names[random.Next(_names.Count)].Directory;
        Action[] changes =
        [
            () => volume.Names.Rename(directory, entry.Name, elsewhere, [.. "renamed"u8]),
            () => volume.Attributes.Set(inode, [.. "user.new"u8], _buffer[..1500]),
            () =>
            {
                Action<long, byte[]> remove =
                    entry.Type == FileType.Directory ? volume.Names.RemoveDirectory : volume.Names.Unlink;
                remove(directory, entry.Name);
                volume.Inodes.Forget(inode);
            },
            () => volume.Files.Write(inode, offset, _buffer),
            () => volume.Files.Truncate(inode, offset + random.Next(5000)),
            () => volume.Files.PunchHole(inode, offset, 20_000),
            () => volume.Files.ZeroRange(inode, offset, 20_000, keepSize: false),
            () => volume.Files.Allocate(inode, offset, 20_000, keepSize: true),
        ];
        changes[random.Next(entry.Type == FileType.Regular ? changes.Length : 3)]();
    }

    private void Clean(Volume volume)
    {
        var options = new CleaningOptions
        {
            Strategy = (CleaningStrategy)random.Next(4),
            MemoryBytes = 256 << 10,
            DryRun = random.Next(8) == 0,
        };
        VolumeCleaner.Clean(volume, options);
    }
}
