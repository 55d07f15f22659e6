using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Core.Disk;
using LimeFs.Format.Health;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Fuse.Supervision;

/// <summary>
/// What a mount must remember when its daemon dies, in memory that its supervisor holds too. A daemon may stop at any
/// instruction, so whatever makes a record count is written last. The supervisor writes only while no daemon runs.
/// </summary>
internal sealed class MountState
{
    /// <summary>A supervisor outlives upgrades. Raise this when the layout here, or a message, changes.</summary>
    public const int Layout = 1;

    private const int HeaderBytes = 64 << 10;
    private const int TextBytes = 64 << 10;
    private const int SlotsStart = 1 << 20;
    private const int ChangesStart = SlotsStart + HandleSlots.SizeBytes;
    private const int SizeBytes = ChangesStart + UncommittedChanges.SizeBytes;

    private readonly SharedMemory _memory;

    private MountState(SharedMemory memory, bool isSupervised)
    {
        _memory = memory;
        Slots = new HandleSlots(this, memory, SlotsStart);
        Changes = isSupervised ? new UncommittedChanges(this, memory, ChangesStart) : null;
    }

    public ref MountFacts Facts => ref _memory.At<MountFacts>(0);

    public HandleSlots Slots { get; }

    /// <summary>Null without a supervisor, as nobody would read them.</summary>
    public UncommittedChanges? Changes { get; }

    public SafeFileHandle File => _memory.File;

    /// <summary>The real path, which changes with the disk. It is empty while that is away.</summary>
    public string Image { get => GetText(0); set => SetText(0, value); }

    public string MountPoint { get => GetText(1); set => SetText(1, value); }

    /// <summary>The mount's, as the mount table has it.</summary>
    public string DeviceNumber { get => GetText(2); set => SetText(2, value); }

    /// <summary>Where the executable is installed.</summary>
    public string Executable { get => GetText(3); set => SetText(3, value); }

    /// <summary>Why the executable that the last restart was to start did not work; empty if it did.</summary>
    public string RestartFailure { get => GetText(4); set => SetText(4, value); }

    /// <summary>The kernel's INIT. It comes once, and libfuse wants it in each process.</summary>
    public byte[] InitRequest { get => GetBytes(5); set => SetBytes(5, value); }

    /// <summary>The last scrub or cleaning, in its runner's own encoding.</summary>
    public byte[] Job { get => GetBytes(6); set => SetBytes(6, value); }

    /// <summary>The disk that the volume is being moved to, or last was.</summary>
    public string NextImage { get => GetText(7); set => SetText(7, value); }

    /// <summary>
    /// Folders whose removal was lost, once for each time. The kernel takes its inodes of them for dead for good.
    /// </summary>
    public long[] RevivedFolders
    {
        get => [.. MemoryMarshal.Cast<byte, long>(GetBytes(8))];
        set => SetBytes(8, [.. MemoryMarshal.AsBytes<long>([.. value.TakeLast((TextBytes / sizeof(long)) - 1)])]);
    }

    /// <summary>Why no other daemon could open the volume; null if one can.</summary>
    public string? Obstacle => Image is "" ? "The disk is disconnected"
        : Image.StartsWith(MountPoint.TrimEnd('/') + '/', StringComparison.Ordinal)
            ? "The mount hides the volume's own image"
            : null;

    public static MountState Create(bool isSupervised) =>
        new(SharedMemory.Create(SizeBytes), isSupervised) { Executable = Environment.ProcessPath ?? "" };

    public static MountState Inherit(SafeFileHandle file) => new(SharedMemory.Map(file, SizeBytes), isSupervised: true);

    /// <summary>To be called before the kernel is told the number.</summary>
    public void NoteInode(long inode)
    {
        for (long next; (next = Volatile.Read(ref Facts.NextInode)) <= inode;)
        {
            Interlocked.CompareExchange(ref Facts.NextInode, inode + 1, next);
        }
    }

    private string GetText(int index) => Encoding.UTF8.GetString(GetBytes(index));

    private void SetText(int index, string text) => SetBytes(index, Encoding.UTF8.GetBytes(text));

    private byte[] GetBytes(int index)
    {
        int start = HeaderBytes + (index * TextBytes);
        return _memory.Slice(start + sizeof(int), _memory.At<int>(start)).ToArray();
    }

    private void SetBytes(int index, byte[] bytes)
    {
        int start = HeaderBytes + (index * TextBytes);
        Interlocked.Exchange(ref _memory.At<int>(start), 0);
        bytes.CopyTo(_memory.Slice(start + sizeof(int), TextBytes - sizeof(int)));
        Volatile.Write(ref _memory.At<int>(start), bytes.Length);
    }
}

/// <summary>The numbers of a <see cref="MountState"/>.</summary>
internal struct MountFacts
{
    /// <summary>The volume's, by which the next daemon knows it.</summary>
    public long Seed;

    public CommitMark LastCommit;

    /// <summary>Above every inode number that the kernel has been given.</summary>
    public long NextInode;

    /// <summary>As a remount has set it; 0 if none has.</summary>
    public long CommitTicks;

    public long LastHandleSerial;
    public long DurableEpoch;
    public long ChangesTail;
    public long ChangesHead;

    /// <summary>The last epoch with a change that there was no room to list.</summary>
    public long UnlistedEpoch;

    /// <summary>This and the next four describe the outage that the next daemon ends.</summary>
    public long OutageStartTimestamp;
    public long LostFiles;
    public long LostBytes;
    public OutageKind OutageKind;

    /// <summary>The kernel may still have names and pages that the volume has lost.</summary>
    public bool AreCachesStale;

    /// <summary>Whether any crash under this mount has cost a file's bytes.</summary>
    public bool HasLostContent;

    /// <summary>Daemons in a row that died before they had done anything.</summary>
    public int ShortLives;

    public int SlotCount;
    public int TransferBytes;
    public bool IsReadOnly;
    public bool IsSynchronous;
    public bool UsesWritebackCache;
    public bool KernelResends;
}
