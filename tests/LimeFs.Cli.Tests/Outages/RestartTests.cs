using LimeFs.Cli.Tests.Status;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Outages;

/// <summary><c>limefs restart</c>.</summary>
public sealed class RestartTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public async Task Writers_listings_and_unnamed_files_notice_nothing(VolumeMode mode)
    {
        const int Restarts = 5;
        using var mount = SupervisedMount.Create("buffer=1M", mode);
        using var stop = new CancellationTokenSource();
        int Record(int camera)
        {
            using var file = OpenForWriting(mount[$"{camera}.ts"]);
            int chunks = 0;
            for (; !stop.IsCancellationRequested && chunks < 500; chunks++)
            {
                RandomAccess.Write(file, Bytes(chunks, ChunkBytes), (long)chunks * ChunkBytes);
                Assert.Equal(0, camera % 2 == 0 ? Tmds.Linux.LibC.fsync((int)file.DangerousGetHandle()) : 0);
                Thread.Sleep(2);
            }

            return chunks;
        }

        var cameras = Enumerable.Range(0, 4).Select(camera => InBackground(() => Record(camera))).ToList();
        const string Script = """
            import os, subprocess, sys
            os.mkdir("many")
            for number in range(2000):
                open(f"many/{number}", "w").close()
            unnamed = os.open(".", os.O_TMPFILE | os.O_RDWR)
            os.write(unnamed, b"before ")
            with os.scandir("many") as listing:
                names = [next(listing).name]
                for _ in range(int(sys.argv[2])):
                    subprocess.run([sys.argv[1], "restart", "."], check=True)
                names += [entry.name for entry in listing]
            assert sorted(names) == sorted(map(str, range(2000)))
            os.write(unnamed, b"after")
            os.link(f"/proc/self/fd/{unnamed}", "named", dst_dir_fd=os.open(".", 0), follow_symlinks=True)
            """;
        try
        {
            mount.Shell("python3 -c \"$1\" \"$LIMEFS\" $2", Script, $"{Restarts}");
        }
        finally
        {
            await stop.CancelAsync();
        }

        int Files() => Directory.GetFileSystemEntries($"/proc/{mount.Daemon.Id}/fd").Length;
        int[] counts = await Task.WhenAll(cameras);
        Assert.Equal(Enumerable.Repeat("restart", Restarts), SupervisedMount.OutageKinds(mount.Path));
        int files = Files();
        mount.Shell("for n in {1..8}; do $LIMEFS restart .; done");
        Assert.InRange(Files(), 0, files + 3);
        mount.Remount();
        Assert.Equal("before after", File.ReadAllText(mount["named"]));
        Assert.All(counts.Index(), camera => Assert.Equal(
            Enumerable.Range(0, camera.Item).SelectMany(chunk => Bytes(chunk, ChunkBytes)).ToArray(),
            File.ReadAllBytes(mount[$"{camera.Index}.ts"])));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Only_an_executable_that_works_takes_over_and_only_when_asked()
    {
        using var mount = new TestMount().Format();
        string installed = mount.Executable = CopyProgram(mount.Scratch);
        string original = mount.Scratch["original"];
        File.Copy(installed, original);
        mount.Mount("restart=yes");
        void Install(string command) => ChildProcess
            .Shell($"{command} >$1.new; chmod +x $1.new; mv $1.new $1", "/", installed, original).EnsureSuccess();
        bool IsOutdated() => LimeFsProgram.Run("status", "--json", mount.Path).Json.Codes().Contains("daemon_outdated");
        using var recording = OpenForWriting(mount["f"]);
        RandomAccess.Write(recording, "video"u8, 0);
        Assert.False(IsOutdated());

        int first = mount.DaemonId();
        Install("echo junk");
        LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("cannot be started", "old daemon goes on");
        Install("printf '#!/bin/sh\\necho 0.2.0\\n'");
        LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("cannot take over");
        Assert.Equal(first, mount.DaemonId());

        // This one passes the probe, and then fails.
        Install("printf '#!/bin/sh\\n[ $1 = --version ] && exec %s $1\\nexit 7\\n' \"$LIMEFS\"");
        LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("status 7", "old release goes on");
        mount.Crash();
        Assert.True(IsOutdated());

        Install("cat $2");
        LimeFsProgram.Run("restart", mount.Path).EnsureSuccess();
        Assert.False(IsOutdated());
        RandomAccess.Write(recording, " and more"u8, 5);
        Assert.Equal("video and more", mount.Shell("cat f").Output);
    }

    [Fact]
    public void An_image_that_was_renamed_is_followed_and_one_that_was_deleted_keeps_its_daemon()
    {
        using var mount = SupervisedMount.Create();
        File.Move(mount.Image, mount.Scratch["renamed.img"]);
        LimeFsProgram.Run("restart", mount.Path).EnsureSuccess();

        File.Delete(mount.Scratch["renamed.img"]);

        LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("deleted or replaced");
        mount.Shell("echo video >f; sync f");
    }

    [Fact]
    public void A_scrub_goes_on_in_the_next_daemon()
    {
        using var mount = SupervisedMount.Create();
        mount.Shell("head -c 30M /dev/urandom >f; sync f");
        using var client = mount.Connect();
        long job = client.StartJob([(byte)'S']);

        mount.Crash();
        LimeFsProgram.Run("restart", mount.Path).EnsureSuccess();

        WaitUntil(() => client.PollJob(job).State != Format.Control.JobState.Running, "the scrub had ended");
        Assert.Equal(Format.Control.JobState.Finished, client.PollJob(job).State);
    }

    [Fact]
    public void It_is_refused_without_a_supervisor_and_to_strangers()
    {
        Needs.Root();
        using var mount = TestMount.Create();
        LimeFsProgram.Run("restart", mount.Path).EnsureRefusal("restart=no");
        mount.Remount("restart=yes");
        string program = CopyProgram(mount.Scratch);
        ChildProcess.Shell($"chmod a+rx .; {AsNobody} $1 restart mnt", mount.Scratch.Path, program)
            .EnsureRefusal("Only root");
    }

    private static string CopyProgram(TempFolder folder)
    {
        // Any other finds its assemblies by its own path, which an upgrade takes away.
        Needs.That(!File.Exists($"{LimeFsProgram.Path}.dll"), "the native executable, which scripts/test builds");
        File.Copy(LimeFsProgram.Path, folder["limefs"]);
        return folder["limefs"];
    }
}
