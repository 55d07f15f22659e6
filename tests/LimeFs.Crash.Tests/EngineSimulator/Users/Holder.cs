using LimeFs.Core;
using LimeFs.Core.Retention;
using LimeFs.Format.Control;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Holds spans of the past and the future, and releases them.</summary>
internal sealed class Holder(Site site, Random random)
{
    private const int MostHolds = 3;

    private Dictionary<uint, ModelHold> Holds => site.Model.Holds;

    private HoldEditor Editor => site.Volume.Rules.HoldEditor;

    private TimeSpan Now => site.Platform.Now;

    public void Run()
    {
        do
        {
            var standing = Holds.Values.Where(hold => hold.EndedBy > Now).ToList();
            bool releases = standing.Count > random.Next(1, MostHolds);
            site.Try(releases ? () => Release(random.OneOf([.. standing])) : Set, Errno.NoSpace);
        }
        while (site.Rest(random, site.Scenario.ErrandPause * 2));
    }

    private void Set()
    {
        string folder = random.OneOf(Model.CameraFolder, $"{Model.CameraFolder}/{random.Next(site.Scenario.Cameras)}");
        var reach = (site.Scenario.Pause * 4) + (3 * Scenario.MinAge);
        var (from, to) = (Now - (reach * random.NextDouble()), Now + (reach * (random.NextDouble() - 0.5)));
        var hold = new ModelHold((uint)++site.Model.LastNumber, folder, from, from > to ? from : to);
        long TimeOfDay(TimeSpan time) => (site.Platform.GetUtcNow() - Now + time).ToUnixTimeMilliseconds();
        var length = random.OneOf<TimeSpan?>(null, null, TimeSpan.FromSeconds(2));
        var terms = new Hold(hold.Id, TimeOfDay(hold.From), TimeOfDay(hold.To)) { Length = length };

        var start = Now;
        Holds[hold.Id] = hold;
        Editor.Set(site.Paths.Find(folder), terms, Credentials.Root);
        var end = Now;
        Holds[hold.Id] = hold with
        {
            TooLate = [.. site.Model.Clips.Values.ToList().Where(IsGone)],
            StandsUntil = start + length ?? TimeSpan.MaxValue,
            EndedBy = end + length ?? TimeSpan.MaxValue,
        };
    }

    private void Release(ModelHold hold)
    {
        long folder = site.Paths.Find(hold.Folder);
        if (hold.StandsUntil == TimeSpan.MaxValue)
        {
            Editor.PreviewRelease(folder, hold.Id, Credentials.Root);
        }

        Holds[hold.Id] = hold with { StandsUntil = TimeSpan.MinValue };
        Editor.Release(folder, hold.Id, Credentials.Root);
        Holds[hold.Id] = Holds[hold.Id] with { EndedBy = Now };
    }

    private bool IsGone(Clip clip)
    {
        bool hasName = false;
        void Look() => hasName = site.Volume.Inodes.GetStatus(clip.Inode).Record.Links > 0;
        return clip.DeletedAt is not null || site.Try(Look, Errno.Stale) is not null || !hasName;
    }
}
