using LimeFs.Testing.Model;

namespace LimeFs.Crash.Tests.Simulator;

/// <summary>Work on a volume that changes nothing that a user can see.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Work">The work.</param>
/// <param name="Syncs">Everything is durable once it has returned.</param>
internal sealed record Maintenance(string Name, Action<VolumeDriver> Work, bool Syncs = true) : Operation
{
    /// <summary>Forces a mount's first commit, a checkpoint, so that what follows meets the journal.</summary>
    public static Maintenance StartJournal { get; } = new("label", driver => driver.Volume.SetLabel("started"));

    public static Maintenance Unmount { get; } = new("unmount", driver => driver.Volume.Close());

    /// <summary>Asking where a file lies writes back its buffered and journaled data.</summary>
    public static Maintenance WriteBack(string path) =>
        new($"write back {path}", driver => driver.Paths.ExtentsOf(driver.Paths.Find(path)), Syncs: false);

    public override void Apply(ModelFileSystem model)
    {
    }

    public override void Apply(VolumeDriver driver) => Work(driver);

    public override string ToString() => Name;
}
