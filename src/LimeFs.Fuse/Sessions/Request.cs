using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Fuse.Bridge;
using LimeFs.Fuse.Native;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>A <c>fuse_req_t</c>. It gets exactly one reply, which frees it.</summary>
internal readonly unsafe struct Request(nint handle)
{
    // Every change passes through the kernel, or is told to it, so what it has cached stays true.
    public const long CacheSeconds = 365 * 24 * 3600;

    public Caller Caller => *Interop.GetCaller(handle);

    /// <summary>Whether its caller has had a signal, or the daemon is stopping. Only its worker may ask.</summary>
    public bool IsGivenUp() => Interop.IsInterrupted(handle) != 0 || Worker.Current.Pool.IsStopping;

    public void ReplyError(int error) => _ = Interop.ReplyError(handle, error);

    public void ReplySuccess() => ReplyError(0);

    public void ReplyNothing() => Interop.ReplyNone(handle);

    /// <summary>Null has the kernel remember that the name does not exist.</summary>
    public void ReplyEntry(InodeStatus? status)
    {
        var entry = status is { } found ? ToEntry(found) : new FuseEntry { EntryTimeoutSeconds = CacheSeconds };
        _ = Interop.ReplyEntry(handle, entry);
    }

    public void ReplyCreated(in InodeStatus status, FuseFileInfo* file) =>
        _ = Interop.ReplyCreate(handle, ToEntry(status), file);

    public void ReplyOpened(FuseFileInfo* file) => _ = Interop.ReplyOpen(handle, file);

    public void ReplyOpenedDirectory(nint number, bool isCached)
    {
        var flags = OpenReply.KeepCache | (isCached ? OpenReply.CacheDirectory : 0);
        var opened = new OpenReply { Handle = number, Flags = flags };
        var bytes = new ReadOnlySpan<byte>(&opened, sizeof(OpenReply));
        Worker.Current.Pool.Session.Reply(Worker.Current.Buffer.Header, error: 0, bytes);
        ReplyNothing();
    }

    public void ReplyStatus(in InodeStatus status)
    {
        var attributes = StatConversion.ToStat(status);
        _ = Interop.ReplyAttributes(handle, &attributes, CacheSeconds);
    }

    public void ReplyBytes(ReadOnlySpan<byte> bytes) => _ = Interop.ReplyBuffer(handle, bytes, bytes.Length);

    public void ReplyOffset(long offset) => _ = Interop.ReplySeek(handle, offset);

    public void ReplyIoctl(ReadOnlySpan<byte> bytes) => _ = Interop.ReplyIoctl(handle, 0, bytes, bytes.Length);

    public void ReplySpace(in VolumeSpace space)
    {
        var figures = StatConversion.ToStatvfs(space);
        _ = Interop.ReplySpace(handle, &figures);
    }

    /// <summary>As getxattr(2) and listxattr(2) do: a caller with no room asks for the length.</summary>
    public void ReplySized(byte[]? bytes, nint roomBytes)
    {
        if (bytes is null)
        {
            ReplyError(LibC.ENODATA);
        }
        else if (roomBytes == 0)
        {
            _ = Interop.ReplyAttributeSize(handle, bytes.Length);
        }
        else if (bytes.Length > roomBytes)
        {
            ReplyError(LibC.ERANGE);
        }
        else
        {
            ReplyBytes(bytes);
        }
    }

    /// <summary>Sends as many of the entries as fit.</summary>
    public void ReplyListing(IEnumerable<ListedEntry> entries, Span<byte> room, bool withAttributes)
    {
        var rest = room;
        Span<byte> name = stackalloc byte[Limits.MaxNameBytes + 1];
        foreach (var (entry, status) in entries)
        {
            entry.Name.CopyTo(name);
            name[entry.Name.Length] = 0;
            var item = status is { } found
                ? ToEntry(found)
                : new FuseEntry { Attributes = StatConversion.ToStat(entry) };
            var length = withAttributes
                ? Interop.AddDirectoryEntryPlus(handle, rest, rest.Length, name, item, entry.Position + 1)
                : Interop.AddDirectoryEntry(handle, rest, rest.Length, name, &item.Attributes, entry.Position + 1);
            if (length > rest.Length)
            {
                break;
            }

            rest = rest[(int)length..];
        }

        ReplyBytes(room[..^rest.Length]);
    }

    private static FuseEntry ToEntry(in InodeStatus status) => new()
    {
        Inode = status.Inode,
        Generation = Worker.Current.Pool.Bridge.Notes.GenerationOf(status),
        Attributes = StatConversion.ToStat(status),
        AttributeTimeoutSeconds = CacheSeconds,
        EntryTimeoutSeconds = CacheSeconds,
    };
}
