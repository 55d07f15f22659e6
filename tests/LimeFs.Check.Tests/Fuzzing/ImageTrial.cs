using System.Text.Json;
using LimeFs.Analyzer.Reports;
using LimeFs.Analyzer.Sources;
using LimeFs.Check.Extraction;
using LimeFs.Check.Inspection;
using LimeFs.Check.Tests.Support;
using LimeFs.Format;
using LimeFs.Format.Items;
using LimeFs.Layout.Disk;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>Takes one image through every tool. Each must end with a result or an error meant for users.</summary>
internal sealed class ImageTrial(MemoryDevice image, Random random, string destination)
{
    /// <summary>What came of it, in a few words each: the run counts them.</summary>
    public List<string> Outcomes { get; } = [];

    public static bool IsRefusal(Exception error) =>
        error is LimeFsException or IOException && (error.InnerException is null || IsRefusal(error.InnerException));

    public void Run()
    {
        long writes = image.Writes;
        Attempt("inspect", Inspect);
        Attempt("extract", () => VolumeExtractor.Extract(image, destination, [], Watcher.None));
        Attempt("analyze", Analyze);
        Assert.Equal(writes, image.Writes);

        var repaired = image.Copy();
        CheckReport? found = null;
        Attempt("fsck", () => found = VolumeRepairer.Repair(repaired).Found);
        if (found is not { IsClean: true })
        {
            bool hasMounted = new MountTrial(random, isClean: false).Run(image);
            Outcomes.Add(hasMounted ? "mounted although damaged" : "mount refused");
        }

        if (found is not null)
        {
            var problems = found.Problems.Select(problem => $"problem {problem.Code}").Distinct();
            Outcomes.AddRange(found.IsClean ? ["fsck found it clean"] : problems.Prepend("fsck repaired it"));
            TestVolume.AssertClean(repaired);

            // Near its last commit number a volume rightly turns read-only.
            var later = repaired.ReadSuperblock() with { Commit = repaired.ReadSuperblock().Commit + 1000 };
            bool hasCommitsLeft = later.FindDamage() is null;
            Assert.True(new MountTrial(random, isClean: hasCommitsLeft).Run(repaired), "A clean volume did not mount.");
            TestVolume.AssertClean(repaired);
        }
    }

    private void Attempt(string tool, Action action)
    {
        try
        {
            action();
        }
        catch (Exception error) when (IsRefusal(error))
        {
            // Of fsck's refusals the reason matters, as each is a volume that it did not repair.
            var words = error.Message.TakeWhile(letter => char.IsLetter(letter) || letter == ' ');
            Outcomes.Add(tool == "fsck" ? $"fsck refused: {string.Concat(words).Trim()}" : $"{tool} refused");
        }
    }

    private void Inspect()
    {
        var inspector = new VolumeInspector(image, Watcher.None);
        HashSet<long> seen = [];
        var waiting = new Queue<FileDetails>([inspector.Find([])]);
        while (waiting.TryDequeue(out var file))
        {
            inspector.AttributesOf(file);
            _ = inspector.RegionsOf(file).Count();
            foreach (var child in file.Type == FileType.Directory && seen.Add(file.Inode) ? inspector.List(file) : [])
            {
                waiting.Enqueue(child);
            }
        }

        Assert.NotEmpty(inspector.OwnersOf(random.Next(1000)));
        inspector.Find([.. "shows/old/../notes too"u8]);
    }

    private void Analyze()
    {
        var report = ImageSource.Read(image, [.. "image"u8], DiskProfiles.Default);
        var selection = new FileSelection(Top: 3, WithExtents: random.Next(8) == 0);
        using var json = new Utf8JsonWriter(Stream.Null);
        json.WriteStartObject();
        JsonReport.Write(json, report, selection);
        TerminalReport.Write(TextWriter.Null, report, selection);
    }
}
