using System.Runtime.InteropServices;
using System.Text;
using LimeFs.Format;
using LimeFs.Format.Devices;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Sessions;

/// <summary>A libfuse session and its connection to the kernel. Disposing it severs the connection.</summary>
internal sealed unsafe class FuseSession : IDisposable
{
    /// <summary>The kernel's default limit on a request, 256 pages of 4 KiB.</summary>
    public const int MaxTransferBytes = 1 << 20;

    /// <summary>Enough for many players' read-ahead, so that a RELEASE seldom queues behind it in the kernel.</summary>
    public const uint MaxBackgroundRequests = 64;

    // Nothing changes behind the kernel's back, so its caches need no checking. Locks stay in the kernel.
    // An open with O_TRUNC is left to be a SETATTR, which has the rules for set-id bits.
    // ASYNC_DIO is off: with it the kernel turns the short write of a full volume into EIO.
    private const FuseCapabilities AlwaysWanted =
        FuseCapabilities.AsyncRead | FuseCapabilities.ExportSupport | FuseCapabilities.IoctlDir
        | FuseCapabilities.Readdirplus | FuseCapabilities.ReaddirplusAuto | FuseCapabilities.ParallelDirops
        | FuseCapabilities.CacheSymlinks | FuseCapabilities.ExplicitInvalData;

    private const KernelFeatures WantedFeatures =
        KernelFeatures.DontMask | KernelFeatures.PosixAcl | KernelFeatures.HandleKillprivV2;

    private readonly FuseCapabilities* _capabilities =
        (FuseCapabilities*)NativeMemory.AllocZeroed(sizeof(FuseCapabilities));
    private nint _session;
    private volatile bool _hasShakenHands;

    /// <param name="libfuseOptions">The mount options for <see cref="MountThroughHelper"/>.</param>
    public FuseSession(string libfuseOptions)
    {
        FuseLibrary.Load();
        var operations = Callbacks.CreateTable();
        operations.Init = (delegate* unmanaged<FuseCapabilities*, FuseConnection*, void>)&Negotiate;
        var arguments = default(FuseArguments);
        _ = Interop.AddArgument(&arguments, "limefs");
        _ = Interop.AddArgument(&arguments, $"-o{libfuseOptions}");
        _session = Interop.SessionNew(&arguments, &operations, sizeof(FuseOperations), (nint)_capabilities);
        Interop.FreeArguments(&arguments);
        if (_session == 0)
        {
            throw new LimeFsException(
                $"libfuse refused the options '{libfuseOptions}'. Install a newer fuse3 package.");
        }
    }

    /// <summary>
    /// Whether a kernel that sent this INIT can send unanswered requests again. The variable lets tests do without.
    /// </summary>
    public static bool CanResend(byte[] initRequest) =>
        Environment.GetEnvironmentVariable("LIMEFS_NO_RESEND") is not "1"
        && initRequest.AsSpan(sizeof(RequestHeader)) is var body && body.Length >= sizeof(InitRequest)
        && MemoryMarshal.Read<InitRequest>(body).CanResend;

    public int Descriptor => Interop.SessionDescriptor(_session);

    public bool HasShakenHands => _hasShakenHands;

    /// <summary>False once the kernel has let go of the mount.</summary>
    public bool IsConnected
    {
        get
        {
            var device = new pollfd { fd = Descriptor };
            return LibC.poll(&device, 1, 0) == 0;
        }
    }

    /// <summary>Takes over a FUSE device that is already mounted.</summary>
    public void Adopt(SafeFileHandle device)
    {
        SystemCalls.Require(Interop.SessionMount(_session, $"/dev/fd/{device.Descriptor()}"), "fuse_session_mount");
        device.SetHandleAsInvalid();
    }

    /// <summary>Mounts through fusermount3. Returns null, or what it complained of.</summary>
    public string? MountThroughHelper(string mountPoint)
    {
        var result = 0;
        var complaint = DescriptorCapture.Run(
            LibC.STDERR_FILENO, () => result = Interop.SessionMount(_session, mountPoint));
        return result == 0 ? null : Encoding.UTF8.GetString(complaint).Trim().ReplaceLineEndings("; ");
    }

    /// <summary>Answers the kernel's INIT, and returns it. It must come before any other request is read.</summary>
    public byte[] Handshake(bool wantsWritebackCache, int transferBytes)
    {
        var request = new byte[RequestBuffer.CapacityBytes];
        var received = (int)Interop.Read(Descriptor, request, request.Length);
        var length = SystemCalls.Require(received, "Reading from the FUSE device");
        var offered = MemoryMarshal.Read<InitRequest>(request.AsSpan(sizeof(RequestHeader)));
        var features = (KernelFeatures)offered.Flags & WantedFeatures;

        // libfuse cannot be asked for these, so its reply is caught on its way and they are added.
        var reply = ProcessInit(request[..length], wantsWritebackCache);
        bool isWhole = reply.Length >= sizeof(ReplyHeader) + sizeof(InitReply);
        if (!isWhole || !_capabilities->HasFlag(FuseCapabilities.NoOpendirSupport))
        {
            throw new LimeFsException("This kernel's FUSE is too old. Use Linux 5.8 or later.");
        }

        ref var agreed = ref MemoryMarshal.AsRef<InitReply>(reply.AsSpan(sizeof(ReplyHeader)));
        agreed.Flags |= (uint)features;
        agreed.MaxWriteBytes = Math.Min(agreed.MaxWriteBytes, (uint)transferBytes);
        agreed.MaxPages = (ushort)Math.Min(agreed.MaxPages, transferBytes / Environment.SystemPageSize);
        SystemCalls.Require((int)Interop.Write(Descriptor, reply, reply.Length), "Writing to the FUSE device");
        SystemCalls.Require(LibC.fcntl(Descriptor, LibC.F_SETFL, LibC.O_NONBLOCK), "fcntl");
        _hasShakenHands = true;
        return request[..length];
    }

    /// <summary>In place of <see cref="Handshake"/>, for a connection that an earlier daemon has answered.</summary>
    public void Resume(byte[] initRequest, bool wantsWritebackCache)
    {
        ProcessInit(initRequest, wantsWritebackCache);
        _hasShakenHands = true;
    }

    /// <summary>
    /// Goes on with a clone of the device. When that is closed, the kernel fails the requests that were read from it.
    /// </summary>
    public void UseClone(SafeFileHandle unused)
    {
        // FUSE_DEV_IOC_CLONE
        const uint Clone = 0x8004_E500;
        int original = Descriptor;
        SystemCalls.Require(FileCalls.Ioctl(unused, Clone, &original), "Cloning the FUSE device");
        SystemCalls.Require(LibC.fcntl(unused.Descriptor(), LibC.F_SETFL, LibC.O_NONBLOCK), "fcntl");
        SystemCalls.Require(LibC.dup3(unused.Descriptor(), original, LibC.O_CLOEXEC), "dup3");
    }

    /// <summary>
    /// Has the kernel forget an inode's mode and times. Its pages are never dropped this way: that could wait for this
    /// very daemon.
    /// </summary>
    public void InvalidateStatus(long inode) => _ = Interop.InvalidateInode(_session, inode, offset: -1, length: 0);

    /// <summary>The same for a folder, with its listing, whose pages are never locked during a request.</summary>
    public void InvalidateListing(long directory) =>
        _ = Interop.InvalidateInode(_session, directory, offset: 0, length: 0);

    /// <summary>Has libfuse decode a request and call its callback, on this thread.</summary>
    public void Process(ReadOnlySpan<byte> request)
    {
        fixed (byte* start = request)
        {
            var buffer = new FuseBuffer { Length = request.Length, Memory = (nint)start, Capacity = request.Length };
            Interop.SessionProcess(_session, buffer);
        }
    }

    /// <summary>Answers a request without libfuse.</summary>
    public void Reply(in RequestHeader request, int error, ReadOnlySpan<byte> result = default)
    {
        Span<byte> reply = stackalloc byte[sizeof(ReplyHeader) + result.Length];
        var header = new ReplyHeader { Length = (uint)reply.Length, NegatedError = -error, Unique = request.Unique };
        MemoryMarshal.Write(reply, header);
        result.CopyTo(reply[sizeof(ReplyHeader)..]);
        Interop.Write(Descriptor, reply, reply.Length);
    }

    public void Dispose()
    {
        if (_session != 0)
        {
            Interop.SessionDestroy(_session);
            NativeMemory.Free(_capabilities);
            _session = 0;
        }
    }

    /// <summary>Returns libfuse's reply, which the kernel does not get.</summary>
    private byte[] ProcessInit(byte[] request, bool wantsWritebackCache)
    {
        *_capabilities = AlwaysWanted | (wantsWritebackCache ? FuseCapabilities.WritebackCache : FuseCapabilities.None);
        return DescriptorCapture.Run(Descriptor, () => Process(request));
    }

    /// <summary>Reads what is wanted from <paramref name="capabilities"/>, and leaves what the kernel can do.</summary>
    [UnmanagedCallersOnly]
    private static void Negotiate(FuseCapabilities* capabilities, FuseConnection* connection)
    {
        connection->Wanted = *capabilities & connection->Capable;
        connection->MaxWriteBytes = MaxTransferBytes;
        connection->MaxBackground = MaxBackgroundRequests;
        connection->CongestionThreshold = MaxBackgroundRequests;
        *capabilities = connection->Capable;
    }
}
