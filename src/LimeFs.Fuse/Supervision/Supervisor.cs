using System.ComponentModel;
using System.Diagnostics;
using LimeFs.Format;
using LimeFs.Format.Health;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Mounts;
using LimeFs.Fuse.Native;
using Microsoft.Extensions.Logging;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Supervision;

/// <summary>How a supervisor starts its daemons.</summary>
/// <param name="Describe">How to run an executable with some arguments.</param>
/// <param name="Arguments">Those of a daemon.</param>
/// <param name="InForeground">Whether the daemon is to die with the supervisor.</param>
internal sealed record DaemonCommand(
    Func<string, IEnumerable<string>, ProcessStartInfo> Describe, IReadOnlyList<string> Arguments, bool InForeground);

/// <summary>Holds a mount's connection to the kernel, starts a new daemon when one ends, and sleeps.</summary>
internal sealed class Supervisor(DaemonCommand command, ILogger logger, Action onReady, CancellationToken stop)
    : IDisposable
{
    private const int MostShortLives = 10;

    // A life is short if it ends sooner than this, and without a commit.
    private static readonly TimeSpan LongLife = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan PausePerFailure = TimeSpan.FromMilliseconds(200);

    // A journal takes seconds to read, so this is for a daemon that hangs. After a restart there is none to read.
    private static readonly TimeSpan RecoveryPatience = TimeSpan.FromMinutes(3);
    private static readonly TimeSpan SuccessorPatience = TimeSpan.FromSeconds(60);

    private readonly MountState _state = MountState.Create(isSupervised: true);
    private DaemonExecutable _executable = new(Environment.ProcessPath!);
    private DaemonExecutable? _offered;
    private KernelConnection? _kernel;
    private CacheMender? _mender;
    private bool _hasServed;

    /// <summary>Returns when the mount has ended. False if its daemon failed, and has said why.</summary>
    public bool Run()
    {
        MemoryShortage.ProtectProcess();
        using var mountNamespace = SelfWait.HoldMountNamespace();
        try
        {
            var life = Watch(_executable, Timeout.InfiniteTimeSpan);
            while (_hasServed && !life.HasEnded && _kernel is { IsConnected: true })
            {
                PrepareSuccessor(life);
                life = life.HasHandedOver && _offered is { } offered
                    ? TryOffered(offered)
                    : Watch(_executable, RecoveryPatience);
            }

            return life.ExitCode is >= 0 and < 128
                ? life.ExitCode == 0
                : throw new LimeFsException($"The daemon {life.Fate}{(_hasServed ? "" : " before the mount worked")}.");
        }
        finally
        {
            LetGo();
        }
    }

    public void Dispose()
    {
        _executable.Dispose();
        _offered?.Dispose();
    }

    private Life TryOffered(DaemonExecutable offered)
    {
        (_offered, _state.RestartFailure) = (null, "");
        var life = Watch(offered, SuccessorPatience);
        if (life.HasServed)
        {
            (_executable, offered) = (offered, _executable);
        }
        else
        {
            _state.RestartFailure = $"{_state.Executable} {life.Fate}";
        }

        offered.Dispose();
        return life;
    }

    /// <summary>Throws if no other daemon is to be started.</summary>
    private void PrepareSuccessor(Life life)
    {
        ref var facts = ref _state.Facts;
        bool isShort = !life.HasServed || (life.Length < LongLife && facts.DurableEpoch == 0);
        facts.ShortLives = isShort && !life.HasHandedOver ? facts.ShortLives + 1 : 0;
        if (life.HasServed)
        {
            facts.OutageKind = life.HasHandedOver ? OutageKind.Restart : OutageKind.Crash;
            (facts.OutageStartTimestamp, facts.LostFiles, facts.LostBytes) = (Stopwatch.GetTimestamp(), 0, 0);
        }

        var lost = _state.Changes!.TakeLost();
        string? obstacle = facts.ShortLives >= MostShortLives ? $"That is {MostShortLives} in a row"
            : lost is null ? "It had more changes in memory than the kernel can be made to forget"
            : facts.UsesWritebackCache && lost.Exists(change => change.Kind == ChangeKind.Content)
                ? "Under writeback_cache the kernel would keep the sizes of the files that have lost bytes"
            : stop.IsCancellationRequested && !life.HasServed ? "The supervisor has been asked to stop"
            : _state.Obstacle;
        if (obstacle is not null)
        {
            throw new LimeFsException(
                $"The daemon of {_state.MountPoint} {life.Fate}. {obstacle}, so no other is started. "
                + "Mount the volume again, which recovers all that was synced.");
        }

        if (!life.HasHandedOver)
        {
            logger.DaemonDied(_state.MountPoint, life.Fate);
        }

        _mender!.Begin(lost!);
        if (facts.KernelResends)
        {
            _kernel!.ResendRequests();
        }

        Thread.Sleep(life.HasServed ? TimeSpan.Zero : facts.ShortLives * PausePerFailure);
    }

    /// <summary>Starts a daemon, and returns when all its threads have ended.</summary>
    private Life Watch(DaemonExecutable executable, TimeSpan patience)
    {
        var (socket, theirs) = MessageSocket.CreatePair();
        var life = new Life();
        long start = Stopwatch.GetTimestamp();
        using (socket)
        {
            try
            {
                using var daemon = Start(executable, theirs);
                Listen(socket, daemon, life, patience);
                _mender?.SetServed(false);
                daemon.WaitForExit();
                life.ExitCode = daemon.ExitCode;
            }
            catch (Win32Exception error)
            {
                (life.ExitCode, life.Failure) = (-1, SystemCalls.Describe(error.NativeErrorCode));
            }
        }

        life.Length = Stopwatch.GetElapsedTime(start);
        return life;
    }

    private Process Start(DaemonExecutable executable, MessageSocket socket)
    {
        var start = command.Describe(executable.Name, command.Arguments);
        start.Environment[SupervisorLink.Variable] =
            SupervisorLink.Describe(socket, _state, _kernel?.Device, command.InForeground);
        List<SafeFileHandle> given = [socket.Handle, _state.File, .. _kernel is null ? [] : new[] { _kernel.Device }];
        given.ForEach(file => file.SetInherited(true));
        try
        {
            return Process.Start(start)!;
        }
        finally
        {
            given.ForEach(file => file.SetInherited(false));
            socket.Dispose();
        }
    }

    private void Listen(MessageSocket socket, Process daemon, Life life, TimeSpan patience)
    {
        var forwarding = default(CancellationTokenRegistration);
        while (true)
        {
            if (!life.HasServed && !socket.Wait(patience))
            {
                life.Failure = $"it did not answer within {patience.TotalSeconds:0} s";
                daemon.Kill();
            }

            var (kind, text, file) = socket.Receive();
            switch (kind)
            {
                case MessageKind.Started:
                    forwarding = stop.Register(() => _ = LibC.kill(daemon.Id, SupervisorLink.StopSignal));
                    break;
                case MessageKind.Mounted:
                    _kernel = new KernelConnection(file!);
                    _mender = new CacheMender(_state, _kernel);
                    break;
                case MessageKind.Serving:
                    NoteServing(life);
                    break;
                case MessageKind.Failed:
                    life.Failure = text;
                    break;
                case MessageKind.Ending:
                    // Before it has served, it may repair the volume and mount anew.
                    life.HasEnded = life.HasServed;
                    _mender?.SetServed(false);
                    _kernel?.Dispose();
                    break;
                case MessageKind.AskRestart:
                    socket.Send(kind, Offer() is { } refusal ? $"{refusal}, so the old daemon goes on." : "");
                    break;
                case MessageKind.HandedOver:
                    life.HasHandedOver = true;
                    break;
                default:
                    forwarding.Dispose();
                    return;
            }
        }
    }

    private void NoteServing(Life life)
    {
        life.HasServed = true;
        _mender?.SetServed(true);
        if (!_hasServed)
        {
            _hasServed = true;
            onReady();
        }
    }

    /// <summary>Picks the installed executable for the next daemon, or returns why not.</summary>
    private string? Offer()
    {
        var installed = new DaemonExecutable(_state.Executable);
        string? refusal = installed.Probe(command.Describe);
        (refusal is null ? _offered : installed)?.Dispose();
        _offered = refusal is null ? installed : _offered;
        return refusal;
    }

    private void LetGo()
    {
        // The mender's notice keeps the connection alive, and waits for a request that nobody else will answer.
        while (_kernel is { Device.IsClosed: false } && _mender!.IsBusy(PausePerFailure))
        {
            _kernel.FailRequests();
        }

        _kernel?.Dispose();
    }

    /// <summary>What became of one daemon.</summary>
    private sealed class Life
    {
        public bool HasServed { get; set; }

        public bool HasEnded { get; set; }

        public bool HasHandedOver { get; set; }

        /// <summary>Why it could not start.</summary>
        public string? Failure { get; set; }

        /// <summary>128 more than the signal that killed it; negative if it never ran.</summary>
        public int ExitCode { get; set; }

        public TimeSpan Length { get; set; }

        public string Fate => Failure is not null ? $"could not start ({Failure.TrimEnd('.')})"
            : ExitCode > 128 ? $"was killed by signal {ExitCode - 128}"
            : $"ended with status {ExitCode}";
    }
}
