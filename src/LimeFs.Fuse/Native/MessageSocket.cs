using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Native;

/// <summary>One end of a pair of sockets that carry whole messages, each with at most one open file.</summary>
internal sealed unsafe class MessageSocket(SafeFileHandle socket) : IDisposable
{
    public const int MostBytes = 4096;

    // Room for one descriptor with its header, on every processor.
    private const int ControlBytes = 32;

    public SafeFileHandle Handle => socket;

    public bool IsPeerGone
    {
        get
        {
            var peer = new pollfd { fd = socket.Descriptor() };
            return LibC.poll(&peer, 1, 0) > 0;
        }
    }

    public static (MessageSocket, MessageSocket) CreatePair()
    {
        var ends = stackalloc int[2];
        int type = LibC.SOCK_SEQPACKET | LibC.SOCK_CLOEXEC;
        SystemCalls.Require(LibC.socketpair(LibC.AF_UNIX, type, 0, ends), "socketpair");
        return (new(new SafeFileHandle(ends[0], ownsHandle: true)), new(new SafeFileHandle(ends[1], ownsHandle: true)));
    }

    /// <summary>It is dropped if the peer is gone.</summary>
    public void Send(ReadOnlySpan<byte> bytes, int? descriptor = null)
    {
        var control = stackalloc byte[ControlBytes];
        fixed (byte* start = bytes)
        {
            var part = new iovec { iov_base = start, iov_len = Math.Min(bytes.Length, MostBytes) };
            var message = new msghdr { msg_iov = &part, msg_iovlen = 1 };
            if (descriptor is { } file)
            {
                message.msg_control = control;
                message.msg_controllen = LibC.CMSG_SPACE(sizeof(int));
                var header = LibC.CMSG_FIRSTHDR(&message);
                (header->cmsg_level, header->cmsg_type) = (LibC.SOL_SOCKET, LibC.SCM_RIGHTS);
                header->cmsg_len = LibC.CMSG_LEN(sizeof(int));
                *(int*)LibC.CMSG_DATA(header) = file;
            }

            while (LibC.sendmsg(socket.Descriptor(), &message, LibC.MSG_NOSIGNAL) < 0 && LibC.errno == LibC.EINTR)
            {
            }
        }
    }

    /// <summary>Whether a message, or the peer's end, comes in time.</summary>
    public bool Wait(TimeSpan timeout)
    {
        var peer = new pollfd { fd = socket.Descriptor(), events = LibC.POLLIN };
        int ready;
        while ((ready = LibC.poll(&peer, 1, (int)timeout.TotalMilliseconds)) < 0 && LibC.errno == LibC.EINTR)
        {
        }

        return ready != 0;
    }

    /// <summary>Waits for a message. It is empty once the peer is gone.</summary>
    public byte[] Receive(out SafeFileHandle? file)
    {
        var bytes = stackalloc byte[MostBytes];
        var control = stackalloc byte[ControlBytes];
        var part = new iovec { iov_base = bytes, iov_len = MostBytes };
        var message = new msghdr
        {
            msg_iov = &part,
            msg_iovlen = 1,
            msg_control = control,
            msg_controllen = ControlBytes,
        };
        int length;
        while ((length = (int)LibC.recvmsg(socket.Descriptor(), &message, LibC.MSG_CMSG_CLOEXEC)) < 0
            && LibC.errno == LibC.EINTR)
        {
        }

        var header = length > 0 ? LibC.CMSG_FIRSTHDR(&message) : null;
        file = header is null ? null : new SafeFileHandle(*(int*)LibC.CMSG_DATA(header), ownsHandle: true);
        return new ReadOnlySpan<byte>(bytes, Math.Max(0, length)).ToArray();
    }

    public void Dispose() => socket.Dispose();
}
