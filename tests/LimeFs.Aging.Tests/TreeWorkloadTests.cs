using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads.Git;
using LimeFs.Aging.Workloads.Mixed;
using LimeFs.Aging.Workloads.Snapshots;
using LimeFs.Format;
using LimeFs.Testing.Processes;

namespace LimeFs.Aging.Tests;

public sealed class TreeWorkloadTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Git_replay_ends_with_the_last_commit_s_files()
    {
        Needs.Tool("git");
        ChildProcess.Shell(
            """
            export GIT_CONFIG_GLOBAL=/dev/null
            export GIT_{AUTHOR,COMMITTER}_NAME=test GIT_{AUTHOR,COMMITTER}_EMAIL=test@example.invalid
            commit() { git add -A; git commit -q --allow-empty -m change; }
            git init -q -b main
            mkdir -p a/b; printf 1 >a/b/c; printf 22 >d; printf 333 >$':odd \xff'; commit
            git checkout -q -b side; printf 4444 >merged; commit
            git checkout -q main; commit
            git merge -q --no-edit side
            rm -r a d; printf 55555 >a; mkdir d; ln -s 666666 d/link; printf 1 >>merged; commit
            """,
            _folder.Path).EnsureSuccess();

        var whole = new GitWorkload(_folder.Path, mostCommits: 100, syncCommits: 2);

        Assert.Equal(4, whole.Steps);
        Assert.Equal(2, whole.Operations().Count(operation => operation.Kind == OperationKind.Sync));
        var expected = new Dictionary<string, long>
        {
            [@":odd\x20\xff"] = 3,
            ["a"] = 5,
            ["d/link"] = 6,
            ["merged"] = 5,
        };
        Assert.Equal(expected, Scripted.FilesLeftBy(whole));
        Assert.Contains("a/b/c", Scripted.FilesLeftBy(new GitWorkload(_folder.Path, mostCommits: 1, syncCommits: 0)));
    }

    [Fact]
    public void Listings_of_a_changing_tree_replay_to_its_last_state()
    {
        var tree = _folder.CreateFolder("tree");
        string Take(string name, string change)
        {
            ChildProcess.Shell(change, tree).EnsureSuccess();
            using var listing = File.CreateText(_folder[name]);
            Listing.Take(tree, listing, Assert.Fail, TestContext.Current.CancellationToken);
            return _folder[name];
        }

        var workload = SnapshotWorkload.FromListings(
        [
            Take(
                "monday",
                "mkdir a; printf 1 >a/b; printf 22 >c; printf 333 >kept; printf 4444 >$'new\\nline'; " +
                "ln -s kept link; mkfifo pipe"),
            Take("tuesday", "rm -r a c; printf 55555 >a; mkdir c; printf 666666 >c/d; printf 1 >>$'new\\nline'"),
        ]);
        var created = workload.Operations()
            .Where(operation => operation.Kind == OperationKind.Create)
            .Select(operation => operation.Path.ToString())
            .ToList();

        var expected = new Dictionary<string, long> { ["a"] = 5, ["c/d"] = 6, ["kept"] = 3, [@"new\x0aline"] = 5 };
        Assert.Equal(expected, Scripted.FilesLeftBy(workload));
        Assert.Single(created, "kept");
        Assert.Equal(7 + (2 * SnapshotWorkload.PaperShortLivedPerDay), created.Count);
    }

    [Theory]
    [InlineData("1 2 3 ../up", "line 1")]
    [InlineData("1 2 3 a\n2 2 3 a/b", "line 2")]
    [InlineData("1 2 3 a/b\n2 2 3 a", "line 2")]
    [InlineData("1 2,5 3 a", "whole number")]
    [InlineData("total 48", "INODE SIZE CTIME PATH")]
    [InlineData("", "empty")]
    public void A_bad_listing_is_refused(string text, string cause)
    {
        File.WriteAllText(_folder["listing"], text);

        var refusal = Assert.Throws<LimeFsException>(() => SnapshotWorkload.FromListings([_folder["listing"]]));
        Assert.Contains(cause, refusal.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Short_lived_files_avoid_a_folder_of_their_name_and_one_with_no_room_for_it()
    {
        var longest = string.Join('/', Enumerable.Repeat(new string('d', 254), 16)) + "/ddddddddddddd/f";
        File.WriteAllText(
            _folder["listing"],
            $"1 1 1 a\n2 1 2 .short-lived-0/b\n3 1 3 .short-lived-1/b\n4 1 4 .short-lived-2/b\n5 1 0 {longest}");

        Assert.All(Enumerable.Range(1, 10), seed =>
        {
            var workload = SnapshotWorkload.FromListings([_folder["listing"]]);
            Assert.Equal(5, Scripted.FilesLeftBy(workload with { Seed = seed, ShortLivedPerDay = 20 }).Count);
        });
    }

    [Fact]
    public void Generated_home_directories_fill_as_the_paper_s_did()
    {
        const long CapacityBytes = 100 << 20;
        var shares = new HomeDirectories(CapacityBytes, seed: 1).Snapshots(101)
            .Select(files => (double)files.Sum(file => SnapshotWorkload.StoredBytes(file.SizeBytes)) / CapacityBytes)
            .ToList();

        Assert.InRange(shares[0], 0.09, 0.11);
        Assert.InRange(shares.Max(), 0.9, 0.92);
        Assert.InRange(shares.Count(share => share > 0.7), 75, 100);
    }

    // The counts are those that the totals and the mean sizes give.
    [Theory]
    [InlineData("standard", 1020, 100)]
    [InlineData("coarse", 88, 95)]
    [InlineData("small", 1490, 8)]
    [InlineData("medium", 30, 8)]
    public void The_thesis_s_samples_have_their_files_and_sizes(string name, int files, int mebibytes)
    {
        var phases = MixedSample.All.Single(sample => sample.Name == name).Phases;
        var left = Scripted.FilesLeftBy(new MixedWorkload(phases));

        Assert.InRange(left.Count, 0.8 * files, 1.2 * files);
        Assert.InRange(left.Values.Sum() / (double)(1 << 20), 0.9 * mebibytes, 1.1 * mebibytes);
    }
}
