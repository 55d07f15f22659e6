using System.Globalization;
using System.Runtime.InteropServices;
using LimeFs.Format;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Supervision;

/// <summary>A daemon's side of its supervisor.</summary>
internal sealed class SupervisorLink : IDisposable
{
    /// <summary>Holds the numbers of the socket, the memory and the FUSE device, a process, and a flag.</summary>
    public const string Variable = "LIMEFS_SUPERVISOR";

    // PR_SET_PDEATHSIG
    private const int SetParentDeathSignal = 1;

    private readonly MessageSocket _socket;
    private readonly Lock _asking = new();
    private volatile bool _isEnding;

    private SupervisorLink(int[] numbers)
    {
        _socket = new MessageSocket(Keep(numbers[0]));
        State = MountState.Inherit(Keep(numbers[1]));
        Connection = numbers[2] < 0 ? null : Keep(numbers[2]);
        (ProcessId, IsInForeground) = (numbers[3], numbers[4] != 0);
    }

    /// <summary>
    /// Passes on a request to stop. A second SIGTERM would kill the daemon, and a shutdown sends it the first.
    /// </summary>
    public static int StopSignal => LibC.SIGUSR1;

    public MountState State { get; }

    /// <summary>The FUSE device of a mount that goes on. Null for the first daemon, which has to mount.</summary>
    public SafeFileHandle? Connection { get; }

    public int ProcessId { get; }

    public bool IsInForeground { get; }

    public bool IsGone => _socket.IsPeerGone;

    /// <summary>Null in a process that no supervisor has started.</summary>
    public static SupervisorLink? TryInherit() => Environment.GetEnvironmentVariable(Variable)?.Split(' ') is { } words
        ? new SupervisorLink([.. words.Select(word => int.Parse(word, CultureInfo.InvariantCulture))])
        : null;

    public static bool IsInherited => Environment.GetEnvironmentVariable(Variable) is not null;

    public static string Describe(MessageSocket socket, MountState state, SafeFileHandle? connection, bool inForeground)
    {
        int[] numbers =
        [
            socket.Handle.Descriptor(), state.File.Descriptor(), connection?.Descriptor() ?? -1,
            Environment.ProcessId, inForeground ? 1 : 0,
        ];
        return string.Join(' ', numbers);
    }

    /// <summary>To be called first, on the main thread. The result keeps the handler in place.</summary>
    public PosixSignalRegistration Start(Action stop)
    {
        // Started through a descriptor, it would be named after that.
        using (var name = SystemCalls.TryOpen("/proc/self/comm", LibC.O_WRONLY, out _))
        {
            _ = name is null ? 0 : Interop.Write(name.Descriptor(), "limefs"u8, "limefs"u8.Length);
        }

        // Whoever kills the process that they have started means the mount to end with it.
        if (IsInForeground && Interop.ControlProcess(SetParentDeathSignal, (nuint)LibC.SIGKILL, 0, 0, 0) == 0 && IsGone)
        {
            throw new LimeFsException("The supervisor has ended.");
        }

        var registration = PosixSignalRegistration.Create((PosixSignal)StopSignal, signal =>
        {
            signal.Cancel = true;
            stop();
        });
        _socket.Send(MessageKind.Started);
        return registration;
    }

    public void NoteMounted(int connection) => _socket.Send(MessageKind.Mounted, descriptor: connection);

    public void NoteServing()
    {
        _isEnding = false;
        _socket.Send(MessageKind.Serving);
    }

    public void NoteFailed(string reason) => _socket.Send(MessageKind.Failed, reason);

    public void NoteHandedOver() => _socket.Send(MessageKind.HandedOver);

    /// <summary>Must come before calls on the daemon's own mount: only the connection's end frees those.</summary>
    public void NoteEnding()
    {
        _isEnding = true;
        _socket.Send(MessageKind.Ending);
    }

    /// <summary>Returns once the supervisor has found that the installed executable can take over.</summary>
    public void AskRestart()
    {
        lock (_asking)
        {
            if (_isEnding)
            {
                throw new LimeFsException("The volume is being unmounted. Mount it again.");
            }

            _socket.Send(MessageKind.AskRestart);
            if (_socket.Receive() is var (kind, refusal, _) && (kind == MessageKind.Gone || refusal != ""))
            {
                throw new LimeFsException(kind == MessageKind.Gone
                    ? "The mount's supervisor has died. Unmount the volume and mount it again."
                    : refusal);
            }
        }
    }

    public void Dispose() => _socket.Dispose();

    private static SafeFileHandle Keep(int descriptor)
    {
        var file = new SafeFileHandle(descriptor, ownsHandle: true);
        file.SetInherited(false);
        return file;
    }
}
