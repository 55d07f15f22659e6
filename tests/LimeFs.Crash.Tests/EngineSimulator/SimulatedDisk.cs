using LimeFs.Core.Disk;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>A disk with a volatile cache, in virtual time. It may stall, fail or be unplugged.</summary>
/// <param name="cache">Holds the bytes.</param>
/// <param name="platform">Has the time.</param>
/// <param name="random">Decides each delay and fault.</param>
/// <param name="seeks">Whether it is as slow as a spinning disk.</param>
/// <param name="beforeFlush">Called when the most is at stake.</param>
internal sealed class SimulatedDisk(
    RecordingDevice cache, SimulatedPlatform platform, Random random, bool seeks, Action beforeFlush)
    : IBlockDevice, IRemovableDisk
{
    private const int RequestsPerStall = 300;

    private static readonly TimeSpan LongestStall = TimeSpan.FromSeconds(8);
    private static readonly TimeSpan LongestAbsence = TimeSpan.FromSeconds(20);

    private TimeSpan _stallEnd;
    private TimeSpan _pluggedInAt;

    public long SizeBytes => cache.SizeBytes;

    /// <summary>One request of this kind fails, after so many have gone well.</summary>
    public (Request Kind, int After)? Fault { get; set; }

    public bool HasFaulted { get; private set; }

    /// <summary>It is unplugged, and loses its cache, about once in so many requests; 0 for never.</summary>
    public int RequestsPerDrop { get; set; }

    public int Drops { get; private set; }

    public bool IsRemovable => true;

    public bool IsGone { get; private set; }

    public bool IsCallerKilled => false;

    public void Detach() => Assert.True(IsGone, "a disk that is there was taken for gone");

    public bool TryAttach(Func<IBlockDevice, DiskMatch> examine, out string? refusal)
    {
        refusal = null;
        platform.NoteProgress();
        if (platform.Now >= _pluggedInAt)
        {
            Assert.Equal(DiskMatch.Same, examine(cache));
            IsGone = false;
        }

        return !IsGone;
    }

    public void Read(long offset, Span<byte> destination)
    {
        Begin(Request.Read);
        cache.Read(offset, destination);
        Delay();
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        Begin(Request.Write);
        cache.Write(offset, parts);
        Delay();
    }

    public void Flush()
    {
        Begin(Request.Flush);
        beforeFlush();

        // That may have let another request in, which unplugged the disk and cost its cache.
        RequirePluggedIn();
        cache.Flush();
        Delay();
    }

    /// <summary>Some blocks change on the medium.</summary>
    public void Rot(BlockRange blocks)
    {
        byte[] garbage = new byte[Blocks.Size];
        random.NextBytes(garbage);
        cache.Overwrite(blocks, garbage);
        HasFaulted = true;
    }

    /// <summary>It fails every request from now on.</summary>
    public void Die() => (IsGone, HasFaulted) = (true, true);

    /// <summary>It takes effect at once, on the medium too.</summary>
    public void Discard(BlockRange blocks, byte[] garbage)
    {
        Delay();
        cache.Overwrite(blocks, garbage);
    }

    public void Dispose()
    {
    }

    private void RequirePluggedIn()
    {
        if (IsGone)
        {
            throw new IOException("the simulated disk is unplugged");
        }
    }

    private void Begin(Request kind)
    {
        platform.NoteProgress();
        if (random.Next(RequestsPerStall) == 0)
        {
            _stallEnd = platform.Now + (LongestStall * random.NextDouble());
        }

        Delay();
        if (!IsGone && RequestsPerDrop > 0 && random.Next(RequestsPerDrop) == 0)
        {
            (IsGone, Drops, _pluggedInAt) = (true, Drops + 1, platform.Now + (LongestAbsence * random.NextDouble()));
            cache.DropCache();
        }

        RequirePluggedIn();
        if (Fault is not var (faulty, after) || faulty != kind)
        {
            return;
        }

        Fault = after > 0 ? (kind, after - 1) : null;
        if (after == 0)
        {
            HasFaulted = true;
            if (kind != Request.Read)
            {
                cache.DropCache();
            }

            throw new IOException($"a simulated {kind} has failed");
        }
    }

    private void Delay()
    {
        var time = TimeSpan.FromMilliseconds(seeks ? 2 + (6 * random.NextDouble()) : 0.2 * random.NextDouble());
        platform.Sleep(_stallEnd > platform.Now + time ? _stallEnd - platform.Now : time);
    }
}
