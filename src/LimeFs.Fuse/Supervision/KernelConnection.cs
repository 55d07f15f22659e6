using System.Runtime.InteropServices;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Supervision;

/// <summary>The supervisor's hold on a mount. While that lives, it only sends the kernel notices.</summary>
internal sealed class KernelConnection(SafeFileHandle device) : IDisposable
{
    // From the kernel's enum fuse_notify_code.
    private const int InvalidateInode = 2;
    private const int InvalidateEntry = 3;
    private const int Resend = 7;

    public SafeFileHandle Device => device;

    /// <summary>False once the kernel has let go of the mount.</summary>
    public unsafe bool IsConnected
    {
        get
        {
            var state = new pollfd { fd = device.Descriptor() };
            return LibC.poll(&state, 1, 0) <= 0;
        }
    }

    /// <summary>Has the requests that were read and not answered come again.</summary>
    public void ResendRequests() => Notify(Resend, []);

    /// <summary>Answers all that wait with the error of a dead mount.</summary>
    public void FailRequests()
    {
        ResendRequests();
        byte[] request = new byte[RequestBuffer.CapacityBytes];
        _ = LibC.fcntl(device.Descriptor(), LibC.F_SETFL, LibC.O_NONBLOCK);
        while (Interop.Read(device.Descriptor(), request, request.Length) > 0)
        {
            Send(-LibC.ENOTCONN, MemoryMarshal.Read<RequestHeader>(request).Unique, []);
        }
    }

    /// <summary>Never waits. False if the kernel does not have the inode.</summary>
    public bool ForgetStatus(long inode) => Notify(InvalidateInode, MemoryMarshal.AsBytes([inode, -1L, 0L]));

    /// <summary>For a file this waits for the reads and writes under way. For a folder it never waits.</summary>
    public bool ForgetContent(long inode) => Notify(InvalidateInode, MemoryMarshal.AsBytes([inode, 0L, 0L]));

    /// <summary>Waits for the request that has the folder's lock.</summary>
    public void ForgetName(long folder, byte[] name) => Notify(
        InvalidateEntry,
        [.. BitConverter.GetBytes(folder), .. MemoryMarshal.AsBytes([name.Length, 0]), .. name, 0]);

    public void Dispose() => device.Dispose();

    private bool Notify(int code, ReadOnlySpan<byte> body) => Send(code, unique: 0, body);

    private unsafe bool Send(int code, ulong unique, ReadOnlySpan<byte> body)
    {
        uint length = (uint)(sizeof(ReplyHeader) + body.Length);
        var header = new ReplyHeader { Length = length, NegatedError = code, Unique = unique };
        byte[] notice = [.. MemoryMarshal.AsBytes([header]), .. body];
        return Interop.Write(device, notice, notice.Length) > 0;
    }
}
