using LimeFs.Core;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Supervision;

[Flags]
internal enum HandleTraits
{
    None = 0,
    Folder = 1 << 0,
    Writable = 1 << 1,
    Readable = 1 << 2,

    /// <summary>A folder's, which may use the kernel's cache of its listing.</summary>
    Cached = 1 << 3,

    /// <summary>It came from O_TMPFILE.</summary>
    Unnamed = 1 << 4,

    /// <summary>It was open for writing when its file lost bytes, so it takes no more.</summary>
    Broken = 1 << 5,
}

/// <summary>One open file or folder, as the next daemon needs to know it.</summary>
internal struct HandleSlot
{
    /// <summary>By which the kernel names it; 0 in a free slot. None is used twice.</summary>
    public nint Number;

    public long Inode;

    /// <summary>The request that opened it. If that comes again, the kernel never had the answer.</summary>
    public ulong Request;

    /// <summary>Where appending began, or where a listing ends; negative for neither.</summary>
    public long Position;

    public HandleTraits Traits;
}

/// <summary>The table of open files and folders in a <see cref="MountState"/>. Thread-safe.</summary>
internal sealed class HandleSlots(MountState state, SharedMemory memory, int start)
{
    public const int SizeBytes = SlotBytes << IndexBits;

    private const int SlotBytes = 40;
    private const int IndexBits = 22;

    private readonly Lock _lock = new();
    private Stack<int>? _free;

    public ref HandleSlot this[nint number] => ref At(IndexOf(number));

    public List<HandleSlot> List() =>
        [.. Enumerable.Range(0, state.Facts.SlotCount).Select(index => At(index)).Where(slot => slot.Number != 0)];

    /// <summary>Returns its number.</summary>
    public nint Add(long inode, HandleTraits traits, ulong request, long position = -1)
    {
        lock (_lock)
        {
            ref var facts = ref state.Facts;
            if (!FreeSlots().TryPop(out int index))
            {
                index = facts.SlotCount < 1 << IndexBits
                    ? facts.SlotCount++
                    : throw new FileSystemException((Errno)LibC.ENFILE);
            }

            ref var slot = ref At(index);
            slot = new HandleSlot { Inode = inode, Request = request, Position = position, Traits = traits };
            Volatile.Write(ref slot.Number, (nint)(++facts.LastHandleSerial << IndexBits) | index);
            return slot.Number;
        }
    }

    /// <summary>It may have been removed before: a RELEASE comes again if a daemon died over it.</summary>
    public void Remove(nint number)
    {
        lock (_lock)
        {
            if (this[number].Number == number)
            {
                FreeSlots().Push(IndexOf(number));
                this[number].Number = 0;
            }
        }
    }

    private static int IndexOf(nint number) => (int)(number & ((1 << IndexBits) - 1));

    private ref HandleSlot At(int index) => ref memory.At<HandleSlot>(start + (index * SlotBytes));

    private Stack<int> FreeSlots() => _free ?? FindFreeSlots();

    private Stack<int> FindFreeSlots() =>
        _free = new(Enumerable.Range(0, state.Facts.SlotCount).Where(index => At(index).Number == 0).Reverse());
}
