namespace LimeFs.Aging.Workloads.Pvr;

/// <summary>How one program records: its defaults, and what it does besides appending.</summary>
public sealed record Recorder(string Name)
{
    /// <summary>The pvrsim of de Nijs et al. first; then recorders, as their sources have them.</summary>
    public static IReadOnlyList<Recorder> All { get; } =
    [
        new("pvrsim"),

        // It syncs once a second: 16 writes at 8 Mbit/s.
        new("mythtv")
        {
            WriteBytes = 64 * 1024, SyncWrites = 16, Removal = Removal.UnlinkThenTruncate, HasFollower = true,
        },

        // It calls statvfs every 15 s: 800 writes at 8 Mbit/s.
        new("tvheadend") { WriteBytes = 100 * 188, RewrittenBytes = 4096, StatfsWrites = 800 },

        // One write is one frame of a 4 Mbit/s stream.
        new("vdr") { WriteBytes = 106 * 188, IndexBytesPerWrite = 8, Removal = Removal.RenameFolder },

        // Ten seconds at 2 to 6 Mbit/s. Moving the MP4 header to the front rewrites the whole file.
        new("frigate")
        {
            FileSizes = new(2_500_000, 7_500_000), WriteBytes = 256 * 1024, Writers = 8, DeletesOldest = true,
            RewrittenBytes = long.MaxValue, Removal = Removal.TruncateThenUnlink, FilesPerFolder = 360,
        },

        // One minute at 2 to 6 Mbit/s, a frame to a write.
        new("moonfire")
        {
            FileSizes = new(15_000_000, 45_000_000), WriteBytes = 20_000, Writers = 8, DeletesOldest = true,
            SyncsAtClose = true,
        },
    ];

    public SizeRange FileSizes { get; init; } = new(500_000_000, 5_000_000_000);

    public int WriteBytes { get; init; } = 32 * 1024;

    public int Writers { get; init; } = 1;

    /// <summary>The writes to a file between two calls of fdatasync; 0 for none.</summary>
    public int SyncWrites { get; init; }

    /// <summary>Whether the oldest file goes first, rather than the least popular for its age.</summary>
    public bool DeletesOldest { get; init; }

    internal Removal Removal { get; init; }

    /// <summary>How much of a file's start is written again before it is closed.</summary>
    internal long RewrittenBytes { get; init; }

    internal int IndexBytesPerWrite { get; init; }

    internal int StatfsWrites { get; init; }

    /// <summary>
    /// Each writer has a folder of its own, and starts another after this many files; 0 for one shared folder.
    /// </summary>
    internal int FilesPerFolder { get; init; }

    /// <summary>Whether the file, and then its folder, is synced at the end.</summary>
    internal bool SyncsAtClose { get; init; }

    /// <summary>Whether a reader follows the first writer's recording as it grows.</summary>
    internal bool HasFollower { get; init; }
}
