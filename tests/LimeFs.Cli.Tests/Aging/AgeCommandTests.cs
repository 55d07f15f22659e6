using System.Text.Json;
using LimeFs.Cli.Tests.Analysis;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Aging;

public class AgeCommandTests
{
    // A tenth of scripts/trials/pvr's volume, with files a quarter of the size.
    [Fact]
    public void Recordings_on_a_nearly_full_mount_stay_in_few_fragments()
    {
        using var mount = TestMount.Create(size: "256M");

        var run = Age(mount, "pvr --scale 1/400 --files 120 --writers 4 --sync-every 10 --sample-every 40")
            .EnsureSuccess();

        Assert.InRange(LastSample(run).GetProperty("fragments_per_file").GetDouble(), 1, 3);
        Assert.InRange(LastSample(run).GetProperty("allocated_bytes").GetInt64(), 200 << 20, 256 << 20);
        mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData(VolumeMode.Extent)]
    [InlineData(VolumeMode.Log)]
    public void Every_recorder_s_files_verify_and_are_removed(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);
        mount.Shell("echo kept >mine").EnsureSuccess();

        string[] presets =
        [
            "mythtv --scale 1/4000", "tvheadend --scale 1/4000", "vdr --scale 1/4000", "frigate --scale 1/6",
            "moonfire --scale 1/40",
        ];
        foreach (var preset in presets)
        {
            var run = Age(
                mount,
                $"pvr --preset {preset} --size 5M --files 12 --writers 2 --readers 1 "
                + "--sample-every 12 --verify --remove");
            Assert.Equal(12, LastSample(run.EnsureSuccess()).GetProperty("step").GetInt32());
        }

        Assert.Equal("mine\n", mount.Shell("ls -A").Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData("fat", 8, 100)]
    [InlineData("limefs-2006", 1, 2)]
    public void A_mount_places_blocks_with_the_allocator_that_it_is_given(
        string allocator, double leastFragments, double mostFragments)
    {
        using var mount = TestMount.Create(options: $"allocator={allocator}");

        var run = Age(mount, "pvr --scale 1/1000 --files 6 --writers 2 --sync-every 2 --sample-every 6")
            .EnsureSuccess();

        Assert.InRange(LastSample(run).GetProperty("fragments_per_file").GetDouble(), leastFragments, mostFragments);
    }

    [Fact]
    public void A_full_disk_ends_the_run_with_a_report()
    {
        using var mount = TestMount.Create(size: "16M");

        var run = Age(mount, "mixed").EnsureExitCode(1);

        Assert.Equal("full", run.Json.GetProperty("results")[0].GetProperty("end").GetString());
        Assert.Contains("full after 1 of 5 phases", run.Error, StringComparison.Ordinal);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Ctrl_C_ends_the_run_with_a_report()
    {
        using var mount = TestMount.Create();
        using var age = LimeFsProgram.Start(
            "age", "pvr", "--scale", "1/1000", "--files", "1000000", "--remove", "--json", mount.Path);
        Assert.True(SpinWait.SpinUntil(() => File.Exists(mount["limefs-age/000001.ts"]), TimeSpan.FromSeconds(60)));

        age.Signal("INT");

        var result = age.Wait().EnsureExitCode(130).Json.GetProperty("results")[0];
        Assert.Equal("interrupted", result.GetProperty("end").GetString());
        Assert.Empty(Directory.GetFileSystemEntries(mount.Path));
    }

    [Fact]
    public void A_workload_recorded_on_one_filesystem_leaves_the_same_files_on_another()
    {
        const string Digest = "cd limefs-age; find . -type f | sort | xargs cksum";
        using var mount = TestMount.Create();
        using var ext4 = new KernelMount("mkfs.ext4 -q");
        var recording = mount.Scratch["workload.txt"];

        Age(mount, $"snapshots --size 4M --days 4 --short-lived 10 --record {recording}").EnsureSuccess();
        var csv = ext4.Shell($"\"$LIMEFS\" age replay --csv {recording} .").Output
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);

        var leadingCells = csv.Select(row => string.Join(',', row.Split(',')[..2]));
        Assert.Equal(["filesystem,step", "ext4,1", "ext4,2", "ext4,3", "ext4,4"], leadingCells);
        Assert.Equal(mount.Shell(Digest).EnsureSuccess().Output, ext4.Shell(Digest).Output);
    }

    [Fact]
    public void Git_aging_times_the_tree_and_a_fresh_copy()
    {
        Needs.Tool("git");
        using var mount = TestMount.Create();
        using var spare = TestMount.Create();
        var repository = mount.Scratch.CreateFolder("repository");
        ChildProcess.Shell(
            """
            git init -q; mkdir a b
            for n in 1 2 3 4; do
                seq "${n}000" | tee a/"$n" b/"$n" >a/all; git add -A
                git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false commit -qm "$n"
            done
            """,
            repository).EnsureSuccess();

        var sample = LastSample(Age(mount, $"git --sample-every 2 --fresh {spare.Path} {repository}").EnsureSuccess());

        Assert.Equal(9, sample.GetProperty("files").GetInt32());
        Assert.Equal(0, sample.GetProperty("fresh_tree_seeks_per_1000_files").GetDouble());
        Assert.True(sample.GetProperty("read_seconds_per_gib").GetDouble() > 0);
        Assert.Empty(mount.Shell($"diff -r limefs-age {spare["limefs-age"]}").EnsureSuccess().Output);
    }

    [Theory]
    [InlineData("mixed missing", "Cannot open missing")]
    [InlineData("pvr --size 1P .", "Lower --size")]
    [InlineData("replay leaves.txt .", "line 3")]
    [InlineData("replay --record leaves.txt fine.txt .", "recorded already")]
    [InlineData("snapshots leaves.txt .", "line 1")]
    [InlineData("git . .", "git cannot read")]
    public void A_refused_run_makes_nothing(string arguments, string phrase)
    {
        using var folder = new TempFolder();
        File.WriteAllText(folder["leaves.txt"], "limefs-workload 1\ncreate 1 fine\ncreate 2 ../outside\n");
        File.WriteAllText(folder["fine.txt"], "limefs-workload 1\n");

        ChildProcess.Shell($"\"$LIMEFS\" age {arguments}", folder.Path).EnsureRefusal(phrase);

        Assert.Equal(2, Directory.GetFileSystemEntries(folder.Path).Length);
    }

    private static ProcessResult Age(TestMount mount, string arguments) =>
        LimeFsProgram.Run(["age", .. arguments.Split(' '), "--json", mount.Path]);

    private static JsonElement LastSample(ProcessResult run) =>
        run.Json.GetProperty("results")[0].GetProperty("samples").EnumerateArray().Last();
}
