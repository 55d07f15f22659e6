using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;

namespace LimeFs.Format.Spools;

/// <summary>An unmounted disk with what a crash has left in its spool. It owns the spool, and not the disk.</summary>
internal sealed class SpooledDisk(IBlockDevice disk, Spool? spool) : IBlockDevice
{
    /// <summary>Null unless it is in use, and was found.</summary>
    public Spool? Spool => spool;

    /// <summary>Set if the spool is in use and was not found. The disk is then read alone.</summary>
    public SpoolMissingException? Missing { get; private init; }

    public long SizeBytes => disk.SizeBytes;

    /// <param name="disk">Whatever it holds.</param>
    /// <param name="open">Opens the spool by the path that the volume remembers.</param>
    public static SpooledDisk Over(IBlockDevice disk, Func<string, IBlockDevice> open)
    {
        if (FindSuperblock(disk) is not { IsSpoolInUse: true, Spool.Path: var path } superblock)
        {
            return new SpooledDisk(disk, spool: null);
        }

        try
        {
            return new SpooledDisk(disk, Spool.Open(open(path), superblock));
        }
        catch (LimeFsException refusal)
        {
            return new SpooledDisk(disk, spool: null) { Missing = new SpoolMissingException(path, refusal.Message) };
        }
    }

    /// <summary>To be read.</summary>
    public static SpooledDisk Over(IBlockDevice disk) => Over(disk, path => SpoolFile.Open(path, writable: false));

    /// <summary>Has a disk forget its spool, and go on without whatever that may hold.</summary>
    public static void Forget(IBlockDevice disk) => Amend(disk, superblock => superblock.WithoutSpool());

    /// <summary>Has a disk's health record say that its spool has lost an unknown amount.</summary>
    public static void NoteLoss(IBlockDevice disk)
    {
        var superblock = SuperblockSet.Read(disk).Newest;
        var health = HealthStore.Read(disk, superblock);
        long now = Timestamps.From(DateTimeOffset.UtcNow);
        var loss = new Outage(OutageKind.SpoolLost, now, Length: null, LostFiles: null, LostBytes: null);
        HealthStore.Write(disk, superblock, health with { Outages = health.Outages.With(loss) });
    }

    public void Read(long offset, Span<byte> destination)
    {
        if (spool is null)
        {
            disk.Read(offset, destination);
        }
        else
        {
            spool.Read(disk, offset, destination);
        }
    }

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts)
    {
        if (spool is not null || Missing is not null)
        {
            throw new InvalidOperationException("A disk is written only once its spool has been drained.");
        }

        disk.Write(offset, parts);
    }

    public void Flush() => disk.Flush();

    /// <summary>
    /// Leaves the disk as the same crash would have left it without a spool. False if the spool had lost something.
    /// </summary>
    public bool Drain(CancellationToken cancellation)
    {
        if (spool is null)
        {
            return Missing is null ? true : throw Missing;
        }

        var copies = SuperblockSet.Read(disk);
        long generation = copies.Newest.Spool!.Generation;
        disk.Flush();
        copies.RewriteStaleCopies(disk);
        spool.StartWriting(copies.Newest.Commit, generation, generation);
        var destager = new Destager(spool, disk, cancellation);
        while (spool.Index.FirstClosed is { } segment)
        {
            destager.CopyClosed(segment);
            spool.Index.RemoveFirst();
        }

        destager.CopyWrites(spool.Index.Open);
        destager.CopyJournal(spool.Index.Open);
        bool isWhole = spool.Lost.IsEmpty && !spool.HasLostCommits;
        if (!isWhole)
        {
            NoteLoss(disk);
        }

        Amend(disk, superblock => superblock.WithIdleSpool());
        return isWhole;
    }

    public void Dispose() => spool?.Dispose();

    // Whoever reads the volume will say what is wrong with it.
    private static Superblock? FindSuperblock(IBlockDevice disk)
    {
        try
        {
            return SuperblockSet.Read(disk).Newest;
        }
        catch (Exception error) when (error is LimeFsException or IOException)
        {
            return null;
        }
    }

    // The checkpoint keeps its number, so the journal and the invalidated checksums still count.
    private static void Amend(IBlockDevice disk, Func<Superblock, Superblock> change)
    {
        var copies = SuperblockSet.Read(disk);
        disk.Flush();
        copies.RewriteStaleCopies(disk);
        SuperblockSet.Write(disk, change(copies.Newest));
    }
}
