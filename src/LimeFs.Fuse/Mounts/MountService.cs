using System.Diagnostics;
using System.Globalization;
using System.Reflection;
using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Health;
using LimeFs.Format.Items;
using LimeFs.Fuse.Disks;
using LimeFs.Fuse.Options;
using LimeFs.Fuse.Supervision;

namespace LimeFs.Fuse.Mounts;

/// <summary>A daemon's place in the life of its mount: what it takes over, and whether it is to hand over.</summary>
internal sealed class MountService(SupervisorLink? supervisor) : IDisposable
{
    private readonly ManualResetEventSlim _handover = new();

    public SupervisorLink? Supervisor => supervisor;

    public MountState State { get; } = supervisor?.State ?? MountState.Create(isSupervised: false);

    /// <summary>Set once the daemon is to hand the mount to another.</summary>
    public WaitHandle Handover => _handover.WaitHandle;

    public bool IsHandingOver => _handover.IsSet;

    /// <summary>Whether a job is moving the volume to another disk.</summary>
    public bool IsMoving { get; set; }

    private static string Version =>
        typeof(MountService).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion
        ?? "unknown";

    /// <summary>Null for a mount's first daemon.</summary>
    public Takeover? DescribeTakeover()
    {
        if (supervisor?.Connection is null)
        {
            return null;
        }

        var facts = State.Facts;
        var files = State.Slots.List().FindAll(slot => !slot.Traits.HasFlag(HandleTraits.Folder));
        var unnamed = files.Where(slot => slot.Traits.HasFlag(HandleTraits.Unnamed));
        Outage Measure() => new(
            facts.OutageKind,
            Timestamps.From(DateTimeOffset.UtcNow),
            Stopwatch.GetElapsedTime(facts.OutageStartTimestamp),
            facts.LostFiles,
            facts.LostBytes);
        return new Takeover
        {
            LastCommit = facts.LastCommit,
            NextInode = facts.NextInode,
            OpenFiles = files.Select(slot => slot.Inode).ToHashSet(),
            Nameable = [.. unnamed.Select(slot => slot.Inode)],
            Renames = State.Changes!.ListRenames(),
            MeasureOutage = Measure,
        };
    }

    public void Dispose() => _handover.Dispose();

    public void Restart(Volume volume, DiskBay bay)
    {
        string? refusal =
            supervisor is null ? "The mount has no supervisor. Unmount it, and mount it without restart=no."
            : volume.Failure is not null ? "The volume has failed. 'limefs status' says what to do."
            : bay.CurrentPath is null ? $"{bay.Path} has been deleted or replaced, so no other daemon could open it."
            : State.Obstacle is { } obstacle ? $"{obstacle}. Unmount it, and mount it on another folder."
            : null;
        if (refusal is not null)
        {
            throw new LimeFsException(refusal);
        }

        State.Image = bay.CurrentPath ?? "";
        supervisor!.AskRestart();
        _handover.Set();
    }

    public ServiceStatus Describe(Volume volume, DiskBay bay, MountOptions options)
    {
        var absence = volume.Link?.FindAbsence();
        var commit = State.Facts.CommitTicks > 0 ? new TimeSpan(State.Facts.CommitTicks) : options.CommitInterval;
        string?[] texts =
        [
            State.Facts.IsReadOnly ? "ro" : "rw",
            commit is null ? null : string.Create(CultureInfo.InvariantCulture, $"commit={commit.Value.TotalSeconds}"),
            .. options.Fixed.Texts,
        ];
        var (own, installed) = (FileStatus.Of("/proc/self/exe"), FileStatus.Of(State.Executable));
        return new ServiceStatus
        {
            Version = Version,
            Options = [.. texts.OfType<string>()],
            SupervisorId = supervisor is { IsGone: false } ? supervisor.ProcessId : null,
            HasLostSupervisor = supervisor is { IsGone: true },
            IsOutdated = own is not null && installed is not null && own.Value.Identity != installed.Value.Identity,
            RestartFailure = State.RestartFailure is not "" and var failure ? failure : null,
            MovingTo = IsMoving ? State.NextImage : null,
            HasDisk = volume.Link is { } link ? !link.HasGivenUp : !bay.IsGone,
            DiskAway = absence?.Length,
            PatienceLeft = absence?.Left ?? default,
            DiskRefusal = absence?.Refusal,
            IsImageDeleted = bay.IsDeleted,
            IsRetired = volume.Superblock.IsRetired,
        };
    }
}
