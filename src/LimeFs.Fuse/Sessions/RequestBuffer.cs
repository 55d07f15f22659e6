using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Sessions;

/// <summary>One worker's memory for a request and its reply's data. Pages cost nothing until touched.</summary>
internal sealed class RequestBuffer(bool takesHugePage) : IDisposable
{
    /// <summary>The largest write with its headers, padded so that the reply starts on a page of any size.</summary>
    public const int CapacityBytes = FuseSession.MaxTransferBytes + (64 << 10);

    private const int SmallTransferBytes = 64 << 10;

    private readonly MappedBuffer _requestAndSmallReply = new(CapacityBytes + SmallTransferBytes);

    // The kernel may ask for 256 pages at once, whatever their size.
    private readonly MappedBuffer _largeReply =
        new(Math.Max(takesHugePage ? MappedBuffer.HugePageBytes : 0, 256 * Environment.SystemPageSize));

    public Span<byte> Request => _requestAndSmallReply.GetSpan()[..CapacityBytes];

    public ref readonly RequestHeader Header => ref MemoryMarshal.AsRef<RequestHeader>(Request);

    /// <summary>What follows the header of a READ or a WRITE.</summary>
    public ref readonly Transfer Transfer => ref Read.Transfer;

    /// <summary>The request, taken for a READ.</summary>
    public ref TransferRequest Read => ref MemoryMarshal.AsRef<TransferRequest>(Request);

    private FuseSetAttributes SetattrFields =>
        MemoryMarshal.Read<FuseSetAttributes>(Request[Unsafe.SizeOf<RequestHeader>()..]);

    /// <summary>Whether it is a SETATTR that asks to remove set-id bits. Before 3.14, libfuse wipes the flag.</summary>
    public bool KillsSetId { get; private set; }

    /// <summary>
    /// Whether it came as a TMPFILE. That has the layout and the reply of a CREATE, and is passed off as one: libfuse
    /// knows it only from 3.17.
    /// </summary>
    public bool IsUnnamed { get; private set; }

    /// <summary>Whether a large transfer has touched pages that <see cref="Trim"/> would give back.</summary>
    public bool IsInflated { get; private set; }

    /// <summary>Room for a reply's data, aligned for direct I/O.</summary>
    public Span<byte> TakeReplyRoom(int lengthBytes)
    {
        NoteUse(lengthBytes);
        return lengthBytes > SmallTransferBytes
            ? _largeReply.GetSpan()[..lengthBytes]
            : _requestAndSmallReply.GetSpan().Slice(CapacityBytes, lengthBytes);
    }

    /// <summary>To be called before libfuse sees the request.</summary>
    public void NoteReceived(int lengthBytes)
    {
        NoteUse(lengthBytes);
        IsUnnamed = Header.Opcode == Opcode.Tmpfile;
        if (IsUnnamed)
        {
            MemoryMarshal.AsRef<RequestHeader>(Request).Opcode = Opcode.Create;
        }

        KillsSetId = Header.Opcode == Opcode.Setattr
            && (SetattrFields & FuseSetAttributes.KillSuid) != 0;
    }

    public void Trim()
    {
        _requestAndSmallReply.Trim();
        _largeReply.Trim();
        IsInflated = false;
    }

    public void Dispose()
    {
        _requestAndSmallReply.Dispose();
        _largeReply.Dispose();
    }

    private void NoteUse(int lengthBytes) => IsInflated |= lengthBytes > SmallTransferBytes;
}
