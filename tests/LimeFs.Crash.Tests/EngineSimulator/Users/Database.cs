using LimeFs.Core;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Overwrites sectors of the table, reads them back, and syncs now and then.</summary>
internal sealed class Database(Site site, Random random)
{
    private Table Table => site.Model.Table;

    public void Run() => site.Try(() =>
    {
        long inode = site.Paths.Find(Table.Path);
        site.Volume.Files.Open(inode, writable: true);
        try
        {
            while (site.Rest(random, site.Scenario.ErrandPause) && site.Try(() => Step(inode), Errno.NoSpace) is null)
            {
            }
        }
        finally
        {
            site.Volume.Files.Close(inode, writable: true);
        }
    });

    private void Step(long inode)
    {
        int first = random.Next(Table.Sectors);
        int sectors = random.Next(1, 1 + Math.Min(random.OneOf(2, 16, 200), Table.Sectors - first));
        int version = ++Table.LatestVersion;
        int bytes = site.Write(inode, first * Table.SectorBytes, Table.BytesOf(first, sectors, version));
        Table.Accepted.AsSpan(first, bytes / Table.SectorBytes).Fill(version);
        if (random.Next(4) == 0 && !site.HasFaulted)
        {
            Assert.Equal(Table.Accepted, Table.VersionsIn(site.Paths.ReadAll(inode)));
        }

        if (random.Next(3) == 0)
        {
            site.Sync(inode);
            Table.Accepted.CopyTo(Table.Durable, 0);
        }
    }
}
