using System.Runtime.InteropServices;
using LimeFs.Core;
using LimeFs.Crash.Tests.EngineSimulator;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.Concurrency;

/// <summary>Streams that nobody syncs, beside a database under <c>fsync=file</c>, in virtual time.</summary>
public sealed class StreamRoundTests
{
    private const long Marker = 0x6D61657274532121;
    private const int Streams = 44;
    private const int WriteBytes = 256 << 10;

    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan WritePause = TimeSpan.FromSeconds(0.25);
    private static readonly TimeSpan Length = TimeSpan.FromSeconds(24);

    [Theory]
    [InlineData(1, 0.3)]
    [InlineData(2, 1.9)]
    public void Each_is_durable_within_the_interval_and_is_not_visited_much_more_often(int seed, double syncSeconds)
    {
        using var disk = Record(seed, syncSeconds, syncsEnd: Length);

        Assert.InRange(disk.Ages.Max(), Interval / 2, Interval);
        Assert.InRange(disk.Spans.Order().ElementAt(disk.Spans.Count / 2), Interval * 0.7, Interval);
    }

    [Theory]
    [InlineData(4, 4.5, 9)]
    [InlineData(16, 3.7, 15)]
    [InlineData(18, 2.5, 8)]
    public void Each_is_durable_within_the_interval_after_the_syncs_have_stopped(
        int seed, double syncSeconds, int endSeconds)
    {
        using var disk = Record(seed, syncSeconds, TimeSpan.FromSeconds(endSeconds));

        Assert.InRange(disk.Ages.Max(), Interval / 2, Interval);
    }

    private static WatchedDisk Record(int seed, double syncSeconds, TimeSpan syncsEnd)
    {
        var platform = new SimulatedPlatform(seed);
        var disk = new WatchedDisk(TestVolume.Format(VolumeMode.Extent, 8L << 30), platform);
        void Main()
        {
            var options = new VolumeOptions
            {
                Platform = platform,
                Seeks = true,
                SyncsFilesAlone = true,
                CommitInterval = Interval,
                MemoryLimitBytes = 8L << 30,
            };
            using var volume = new TestVolume(disk, options);
            var (files, database) = (volume.Volume.Files, volume.MakeFile("/database", [1]));
            long[] streams = [.. Enumerable.Range(0, Streams).Select(number => volume.Make($"/{number}"))];
            Array.ForEach(streams, stream => files.Open(stream, writable: true));
            files.Open(database, writable: true);
            var syncer = platform.StartThread("database", () =>
            {
                for (; platform.Now < syncsEnd; platform.Sleep(TimeSpan.FromSeconds(syncSeconds)))
                {
                    files.Write(database, 0, [2]);
                    files.Sync(database);
                }
            });
            byte[] bytes = new byte[WriteBytes];
            for (long offset = 0; platform.Now < Length; offset += bytes.Length, platform.Sleep(WritePause))
            {
                foreach (long stream in streams)
                {
                    MemoryMarshal.Write(bytes, (Marker, platform.Now.Ticks));
                    files.Write(stream, offset, bytes);
                }

                platform.NoteProgress();
            }

            syncer.Join();
        }

        platform.Run(Main, Patience.ForWhatMustHappen);
        return disk;
    }

    /// <summary>A disk of 150 MB/s and seeks of 10 ms, which notes how old each write is at its commit.</summary>
    private sealed class WatchedDisk(MemoryDevice memory, SimulatedPlatform platform) : IBlockDevice
    {
        private readonly Superblock _volume = SuperblockSet.Read(memory).Newest;
        private readonly List<TimeSpan> _uncommitted = [];
        private long _head;
        private bool _commits;

        public List<TimeSpan> Ages { get; } = [];

        /// <summary>How much time the footage of each request spans, once the rounds have settled.</summary>
        public List<TimeSpan> Spans { get; } = [];

        public long SizeBytes => memory.SizeBytes;

        public void Read(long offset, Span<byte> destination) => memory.Read(offset, destination);

        public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
        {
            int known = _uncommitted.Count;
            foreach (var part in parts)
            {
                if (MemoryMarshal.Read<(long, long)>(part.Span) is (Marker, long ticks))
                {
                    _uncommitted.Add(new TimeSpan(ticks));
                }
            }

            // Nothing reads the footage, and it would fill the memory.
            if (_uncommitted.Count == known)
            {
                memory.Write(offset, parts);
            }
            else if (platform.Now > 2 * Interval && platform.Now < Length)
            {
                Spans.Add(_uncommitted[^1] - _uncommitted[known] + WritePause);
            }

            _commits |= offset == 0 || _volume.Journal.Contains(offset / Blocks.Size);
            platform.NoteProgress();
            platform.Sleep(TimeSpan.FromSeconds((offset == _head ? 0 : 0.01) + (parts.TotalBytes() / 150e6)));
            _head = offset + parts.TotalBytes();
        }

        public void Flush()
        {
            if (_commits)
            {
                Ages.AddRange(_uncommitted.Select(written => platform.Now - written));
                _uncommitted.Clear();
                _commits = false;
            }
        }

        public void Dispose()
        {
        }
    }
}
