using LimeFs.Core;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Reserves a large part of the volume, and gives it back. A refusal must have cost no footage.</summary>
internal sealed class Reserver(Site site, Random random)
{
    public void Run()
    {
        for (int rounds = 0; rounds < 6 && site.Rest(random, 4 * site.Scenario.ErrandPause); rounds++)
        {
            site.Try(Reserve, Errno.NoSpace);
        }
    }

    private void Reserve()
    {
        string path = $"/reserved{++site.Model.LastNumber}";
        long inode = site.Paths.Make(path);
        long bytes = random.NextInt64(site.Scenario.FreeBytes / 3, site.Scenario.FreeBytes);
        int before = site.OwnDeletions;
        var error = site.Try(() => site.Volume.Files.Allocate(inode, 0, bytes, keepSize: false), Errno.NoSpace);
        if (error == Errno.NoSpace && site.OwnDeletions - before is > 0 and int files && !site.HasFaulted)
        {
            throw new SimulationFailure($"a reservation of {bytes} bytes was refused, and has deleted {files} files");
        }

        site.Rest(random, site.Scenario.ErrandPause);
        site.Paths.Delete(path);
    }
}
