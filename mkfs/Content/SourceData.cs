using System.Runtime.InteropServices;
using LimeFs.Format.Checksums;
using LimeFs.Format.Text;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Mkfs.Content;

/// <summary>Reads a file whose place on the volume is settled. It notes what it cannot read, and gives zeros.</summary>
internal sealed class SourceData(SourceInode inode) : IDisposable
{
    private readonly HashSet<long> _lostChunks = [];
    private SafeFileHandle? _file;
    private string? _firstReason;
    private long _lostBytes;

    public IReadOnlySet<long> LostChunks => _lostChunks;

    public UnreadableSourceException? Loss => _firstReason is null
        ? null
        : inode.Source!.Refusal($"{_firstReason}, for {ByteSize.Format(_lostBytes)} of it");

    /// <summary>A file that has grown since the scan is copied as far as it went then.</summary>
    public void Fill(Span<byte> room, long offset)
    {
        int wanted = (int)Math.Min(room.Length, inode.Record.Size - offset);
        room[wanted..].Clear();
        if (Read(room[..wanted], offset) is null)
        {
            return;
        }

        for (int done = 0, length; done < wanted; done += length)
        {
            var (chunk, within) = Math.DivRem(offset + done, ChunkChecksum.ChunkBytes);
            length = Math.Min(wanted - done, ChunkChecksum.ChunkBytes - (int)within);
            if (Read(room.Slice(done, length), offset + done) is { } reason)
            {
                room.Slice(done, length).Clear();
                _lostChunks.Add(chunk);
                (_firstReason, _lostBytes) = (_firstReason ?? reason, _lostBytes + length);
            }
        }
    }

    public void Dispose() => _file?.Dispose();

    /// <summary>Returns why it failed, or null.</summary>
    private string? Read(Span<byte> room, long offset)
    {
        try
        {
            _file ??= inode.Source!.Open();
            for (int done = 0, read; done < room.Length; done += read)
            {
                if ((read = RandomAccess.Read(_file, room[done..], offset + done)) == 0)
                {
                    return "it shrank while it was being copied";
                }
            }

            return null;
        }
        catch (UnreadableSourceException failure)
        {
            return failure.Reason;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return failure.HResult > 0 ? Marshal.GetPInvokeErrorMessage(failure.HResult) : failure.Message;
        }
    }
}
