using LimeFs.Cli.Folders;
using LimeFs.Cli.Frame;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using Tmds.Linux;

namespace LimeFs.Cli.Holds;

/// <summary>What <c>limefs hold</c> does.</summary>
internal sealed class HoldActions(HeldTree tree, HoldOutput output)
{
    // They stand while the tree is searched for the right ones, and for good if that cannot be finished.
    private const long FirstMargin = 3 * TimeSpan.MillisecondsPerHour;

    // A hold that takes this much of its volumes leaves the cameras noticeably less.
    private const double LargeShare = 0.25;

    public void List()
    {
        var (holds, above) = tree.FindHolds();
        output.PrintList(holds, HeldFiles.Of(holds), above);
    }

    public void Set(Hold hold, bool isDryRun)
    {
        bool addsFeature = AskEach(tree.Places, daemon =>
        {
            RequireWritable(daemon, isDryRun);
            return daemon.PreviewHold(hold);
        }).Contains(true);

        // The search may take seconds, and the oldest footage may go in any of them.
        void Store(Hold terms) => AskEach(isDryRun ? [] : tree.Places, daemon =>
        {
            daemon.SetHold(terms);
            return true;
        });
        var first = hold with { CopyMargin = FirstMargin, UploadMargin = FirstMargin };
        Store(first);
        var survey = new MarginSurvey(hold);
        var walk = new FolderWalk(survey);
        foreach (var place in tree.Places)
        {
            using var daemon = place.Connect();
            walk.Run(place.Path, daemon);
        }

        var found = walk.Skipped > 0 ? first : survey.Finish();
        Store(found);

        long now = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds();
        var status = new HoldStatus([], found, LibC.geteuid(), now * 1_000_000, found.Length);
        var set = new FoundHold(tree.Places.ConvertAll(place => (place, status)));
        var files = HeldFiles.Of([set])[set];
        output.PrintSet(set, files, [.. WarningsOn(found, files, addsFeature, isDryRun)], isDryRun);
    }

    public void PrintFiles(uint? id, bool endsWithNull)
    {
        var hold = tree.Find(id);
        var files = HeldFiles.Of([hold], keepsPaths: true)[hold];
        files.Paths.Sort((left, right) => left.AsSpan().SequenceCompareTo(right));
        output.PrintFiles(hold, files, endsWithNull);
        if (files.Doubt is { } doubt)
        {
            throw new LimeFsException($"The list may not be whole: {doubt}");
        }
    }

    public void Release(uint? id, bool isDryRun, bool isAgreed)
    {
        var hold = tree.Find(id);
        var places = hold.Parts.Select(part => part.Place).ToList();
        var previews = AskEach(places, daemon =>
        {
            RequireWritable(daemon, isDryRun);
            return daemon.PreviewRelease(hold.Terms.Id);
        });
        bool hasRule = AskEach(places, daemon => daemon.GetRules(mayRead: true))
            .Exists(found => found.RulesAbove > 0 || found.Rules.Exists(rule => rule.Rule?.HasLimit == true));
        var release = new ReleasePreview(hold, HeldFiles.Of([hold])[hold], previews, hasRule);
        output.PrintPreview(release);
        if (!isDryRun && !isAgreed && (release.Files > 0 || release.LeavesFilesToRules))
        {
            Confirmation.Require("Release the hold?", "a rule could then delete its files");
        }

        AskEach(isDryRun ? [] : places, daemon =>
        {
            daemon.ReleaseHold(hold.Terms.Id);
            return true;
        });
        output.PrintReleased(release, isDryRun);
    }

    private static List<T> AskEach<T>(List<Place> places, Func<MountClient, T> ask) => places.ConvertAll(place =>
    {
        using var daemon = place.Connect();
        return ask(daemon);
    });

    private static void RequireWritable(MountClient daemon, bool isDryRun)
    {
        if (!isDryRun && daemon.Identify().IsReadOnly)
        {
            throw new LimeFsException($"{daemon.Mount.MountPoint} is read-only. Remount it writable to change a hold.");
        }
    }

    private IEnumerable<HoldWarning> WarningsOn(Hold hold, HeldFiles files, bool addsFeature, bool isDryRun)
    {
        if (hold.To > DateTimeOffset.UtcNow.ToUnixTimeMilliseconds())
        {
            yield return new("not_over", "The span is not over, so the hold will take more room.");
        }
        else if (files.Count == 0)
        {
            yield return new("no_files", "No file overlaps the span. Check its day with 'limefs timeline'.");
        }

        foreach (byte[] path in isDryRun ? [] : tree.Missing)
        {
            yield return new(
                "missing_on_branch",
                $"{NameText.ForTerminal(path)} could not be made, and what the pool puts there is not held. "
                + "Make that folder, and hold again.");
        }

        var volumes = AskEach(tree.Places, daemon => (daemon.Mount.DeviceNumber, daemon.TryGetStatus()?.CapacityBytes));
        if ((double)files.Bytes / volumes.Distinct().Sum(volume => volume.CapacityBytes) is >= LargeShare and var share)
        {
            yield return new("large", $"It takes {share * 100:0}% of the room, which the cameras now lack.");
        }

        if (addsFeature)
        {
            yield return new("adds_feature", "It adds holds to the volume, which limefs 0.2 can then only read.");
        }
    }
}

/// <summary>A code for programs, and a text for people.</summary>
internal sealed record HoldWarning(string Code, string Text);

/// <summary>What the end of a hold would bring.</summary>
internal sealed record ReleasePreview(FoundHold Hold, HeldFiles Held, List<RulePreview> Parts, bool HasRule)
{
    /// <summary>How many the rules would delete at once.</summary>
    public long Files => Parts.Sum(part => part.Files);

    public long Bytes => Parts.Sum(part => part.Bytes);

    public bool LeavesFilesToRules => HasRule && Held.Count > Files;
}
