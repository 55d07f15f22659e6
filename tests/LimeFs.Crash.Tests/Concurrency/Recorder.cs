using System.Collections.Concurrent;
using LimeFs.Core;
using LimeFs.Crash.Tests.FullDisk;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Concurrency;

/// <summary>One thread's work: it records into its own folder, and deletes its oldest when space runs out.</summary>
internal sealed class Recorder(TestVolume volume, int seed, ConcurrentDictionary<int, Recording> all)
{
    private const int MaxBytes = 1_300_000;

    private readonly Random _random = new(seed);
    private readonly Queue<Recording> _kept = new();

    public int Refusals { get; private set; }

    private FileOperations Files => volume.Volume.Files;

    public void MakeFolder() => volume.Make($"/{seed}", FileType.Directory);

    public void Record(int count)
    {
        long folder = volume.Find($"/{seed}");
        for (int number = seed * 100_000, end = number + count; number < end; number++)
        {
            long inode = 0;
            if (!TryMakingRoom(() => inode = volume.Make($"/{seed}/{number}.part")))
            {
                continue;
            }

            var recording = all[number] = new Recording(number, inode);
            Files.Open(inode, writable: true);
            Write(recording, _random.Next(3) == 0 ? _random.Next(20_000) : _random.Next(MaxBytes));
            Files.Close(inode, writable: true);
            volume.Volume.Names.Rename(folder, TestVolume.Name($"{number}.part"), folder, TestVolume.Name($"{number}"));
            _kept.Enqueue(recording);
        }
    }

    private void Write(Recording recording, int sizeBytes)
    {
        if (_random.Next(5) == 0)
        {
            TryMakingRoom(() => Files.Allocate(recording.Inode, 0, sizeBytes + 1, keepSize: true));
        }

        while (recording.SizeBytes < sizeBytes && TryMakingRoom(() => Append(recording)))
        {
            if (_random.Next(4) == 0)
            {
                // Neither mode may refuse an overwrite.
                int offset = _random.Next(recording.SizeBytes);
                int length = _random.Next(Math.Min(300_000, recording.SizeBytes - offset));
                var bytes = Recording.BytesOf(recording.Number, offset, length);
                Assert.Equal(length, Files.Write(recording.Inode, offset, bytes));
            }

            if (_random.Next(4) == 0)
            {
                Files.Sync(recording.Inode);
                recording.SyncedBytes = recording.SizeBytes;
            }
        }
    }

    private void Append(Recording recording)
    {
        var bytes = Recording.BytesOf(recording.Number, recording.SizeBytes, 188 * _random.Next(1, 600));
        recording.SizeBytes += Files.Write(recording.Inode, recording.SizeBytes, bytes);
    }

    private bool TryMakingRoom(Action action)
    {
        while (!Filling.Fits(action))
        {
            Refusals++;
            if (!TryDeleteOldest())
            {
                return false;
            }
        }

        return true;
    }

    // As MythTV does it: unlinked while open, and then truncated in steps.
    private bool TryDeleteOldest()
    {
        if (!_kept.TryDequeue(out var oldest))
        {
            return false;
        }

        oldest.IsBeingDeleted = true;
        Files.Open(oldest.Inode, writable: true);
        volume.Delete($"/{seed}/{oldest.Number}");
        for (int size = oldest.SizeBytes; _random.Next(2) == 0;)
        {
            Files.Truncate(oldest.Inode, size = _random.Next(size));
        }

        Files.Close(oldest.Inode, writable: true);
        return true;
    }
}
