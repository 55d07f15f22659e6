using LimeFs.Cli.Tests.Outages;
using LimeFs.Cli.Tests.Status;
using LimeFs.Format.Spools;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using static LimeFs.Cli.Tests.Spooling.SpooledMount;

namespace LimeFs.Cli.Tests.Spooling;

/// <summary>A spool that is missing, swapped or rotten costs only what had not reached the disk.</summary>
public sealed class LostSpoolTests : IDisposable
{
    private readonly TestMount _mount = Create(Gathering);

    public LostSpoolTests()
    {
        _mount.Record("archive", "5M");
        LimeFsProgram.Run("spool", "drain", _mount.Path).EnsureSuccess();
    }

    public void Dispose() => _mount.Dispose();

    [Fact]
    public void One_that_has_moved_is_found_by_the_option_and_remembered()
    {
        _mount.Record("film", "5M");
        _mount.CutOff();
        File.Move(_mount.SpoolPath(), _mount.Scratch["moved"]);

        LimeFsProgram.Run("mount", _mount.Image, _mount.Path).EnsureRefusal("does not exist", "spool remove --force");
        _mount.Mount($"spool={_mount.Scratch["moved"]}").AssertRecorded("film");

        _mount.Remount();
        Assert.Equal(_mount.Scratch["moved"], Spool(_mount.Path).GetProperty("path").GetString());
        Assert.True(Spool(_mount.Path).GetProperty("in_use").GetBoolean());
    }

    [Fact]
    public void One_that_has_moved_is_found_by_the_next_daemon_too()
    {
        _mount.Record("film", "5M");
        _mount.CutOff();
        File.Move(_mount.SpoolPath(), _mount.Scratch["moved"]);
        _mount.Mount($"{Gathering},restart=yes,spool={_mount.Scratch["moved"]}");

        LimeFsProgram.Run("restart", _mount.Path).EnsureSuccess();

        _mount.Record("next", "1M");
        _mount.AssertRecorded("film");
    }

    [Theory]
    [InlineData("rm spool", "does not exist")]
    [InlineData("head -c 64M /dev/urandom >spool", "no spool")]
    [InlineData("cp earlier spool", "older copy")]
    [InlineData("truncate -s 1M spool", "cut short")]
    [InlineData("rm spool; $LIMEFS mkfs --size 16M other; $LIMEFS spool add other spool --size 64M", "another spool")]
    public void After_a_crash_one_command_goes_on_without_it(string harm, string cause)
    {
        File.Copy(_mount.SpoolPath(), _mount.Scratch["earlier"]);
        _mount.Remount(Gathering);
        _mount.Record("film", "5M");
        _mount.Shell("rm archive; sync .");
        _mount.CutOff();
        Run($"{harm}; md5sum spool* >sums || :");

        LimeFsProgram.Run("mount", _mount.Image, _mount.Path).EnsureRefusal(cause, "spool remove --force");
        LimeFsProgram.Run("spool", "remove", _mount.Image).EnsureRefusal(cause, "spool remove --force");
        LimeFsProgram.Run("fsck", "-y", _mount.Image).EnsureExitCode(8);
        Assert.Equal(["spool_missing"], StatusOf.Json(2, _mount.Image).Codes());
        LimeFsProgram.Run("fsck", "-n", _mount.Image).EnsureSuccess();
        LimeFsProgram.Run("spool", "remove", "--force", _mount.Image).EnsureSuccess();

        Run("! test -s sums || md5sum --check sums");
        _mount.Mount().AssertRecorded("archive");
        Assert.Equal(["spool_lost", "unclean_mount"], SupervisedMount.OutageKinds(_mount.Path));
        _mount.UnmountAndCheck();
    }

    [Fact]
    public void Rot_under_a_mount_is_named_and_recording_goes_on()
    {
        _mount.Record("film", "20M");
        _mount.Record("spared", "2M");
        Run("dd if=/dev/urandom of=spool bs=1M seek=15 count=1 conv=notrunc,fsync");

        _mount.Shell("! dd if=film of=/dev/null bs=1M iflag=direct");
        StatusOf.Await(() => SupervisedMount.OutageKinds(_mount.Path) is ["spool_lost"]);
        _mount.Record("next", "2M");

        Assert.Contains("spool_unused", StatusOf.Json(2, _mount.Path).Codes());
        _mount.Remount();
        var damaged = StatusOf.Json(2, _mount.Path).GetProperty("damaged_files").EnumerateArray();
        Assert.Equal(["/film"], damaged.Select(file => file.GetProperty("path").GetString()));
        Array.ForEach(["archive", "spared", "next"], _mount.AssertRecorded);
        _mount.Shell("cmp -n 5M film \"$1\"; ! cat film >/dev/null", _mount.Scratch["film"]);
        _mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData("rm spool", "restart")]
    [InlineData("mv spool moved", "status")]
    public void One_that_is_taken_from_under_a_mount_is_drained_and_given_up(string harm, string command)
    {
        _mount.Remount($"{Gathering},restart=yes");
        _mount.Record("film", "5M");
        Run(harm);

        LimeFsProgram.Run(command, _mount.Path);
        StatusOf.Await(() => SupervisedMount.OutageKinds(_mount.Path).Contains("spool_lost"));
        _mount.Crash();

        _mount.AssertRecorded("film");
        _mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData("umount")]
    [InlineData("spool drain")]
    [InlineData("spool remove")]
    public void The_command_that_meets_a_loss_fails_and_no_other_file_shows_through(string command)
    {
        _mount.Shell("rm archive");
        _mount.Remount(Gathering);
        _mount.Shell("head -c 900K /dev/zero | tr '\\0' x | dd of=clip bs=1M iflag=fullblock conv=fsync");
        Run("dd if=/dev/zero of=spool bs=64K seek=1 count=1023 conv=notrunc,fsync");

        LimeFsProgram.Run([.. command.Split(' '), _mount.Path]).EnsureRefusal("spool has", "limefs status");

        if (_mount.IsMounted)
        {
            StatusOf.Await(() => SupervisedMount.OutageKinds(_mount.Path).Contains("spool_lost"));
            _mount.Unmount();
        }

        Assert.Equal(new byte[900 << 10], File.ReadAllBytes(_mount.Mount("damaged=serve")["clip"]));
    }

    [Fact]
    public void No_command_hides_or_erases_it()
    {
        _mount.Record("film", "2M");
        _mount.CutOff();
        Run("cp --sparse=always \"$1\" copy.img; $LIMEFS uuid copy.img random; ! $LIMEFS spool remove copy.img");

        LimeFsProgram.Run("replace", "-y", "-f", _mount.Image, _mount.SpoolPath()).EnsureRefusal("volume's spool");
        LimeFsProgram.Run("mount", "-o", $"spool={_mount["spool"]}", _mount.Image, _mount.Path).EnsureRefusal("hide");

        _mount.Mount().AssertRecorded("film");
    }

    [Fact]
    public void It_is_not_taken_from_another_volume()
    {
        using var other = TestMount.Create();
        _mount.Unmount();
        File.WriteAllBytes(other["spool"], []);

        var named = LimeFsProgram.Run("mount", "-o", $"spool={other["spool"]}", _mount.Image, _mount.Path);
        File.Delete(_mount.SpoolPath());
        File.CreateSymbolicLink(_mount.SpoolPath(), other["spool"]);
        var remembered = LimeFsProgram.Run("mount", _mount.Image, _mount.Path);

        named.EnsureRefusal("another LimeFs");
        remembered.EnsureRefusal("another LimeFs");
    }

    [Fact]
    public void Extract_is_not_complete_while_it_is_missing()
    {
        _mount.Record("film", "2M");
        _mount.CutOff();
        File.Delete(_mount.SpoolPath());

        var result = LimeFsProgram.Run("extract", _mount.Image, _mount.Scratch["saved"]);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains("only in the spool", result.Output, StringComparison.Ordinal);
    }

    [Fact]
    public void A_rotten_record_after_a_crash_is_reported_and_costs_only_the_commits_from_it_on()
    {
        _mount.Record("film", "1M");
        long position = HeldBytes(_mount.Path);
        _mount.Shell("for n in 1 2 3 4; do head -c 100K /dev/urandom | dd of=late$n conv=fsync; done");
        _mount.CutOff();
        using (var device = SpoolFile.Open(_mount.SpoolPath(), writable: true))
        {
            long tail = SpoolHeader.Read(device)!.Tail % ((64 << 8) - SpoolHeader.RingStart);
            device.Write(((SpoolHeader.RingStart + tail) * 4096) + position, new byte[4096]);
        }

        _mount.Mount().AssertRecorded("film");

        Assert.Contains("spool_lost", SupervisedMount.OutageKinds(_mount.Path));
        _mount.UnmountAndCheck();
    }

    [Fact]
    public void A_copy_of_the_disk_leaves_the_spool_to_the_original()
    {
        _mount.Unmount();
        File.Copy(_mount.Image, _mount.Scratch["copy.img"]);
        _mount.Mount(Gathering).Record("film", "2M");
        _mount.CutOff();

        using (var copy = new TestMount(_mount.Scratch["copy.img"]).Mount())
        {
            copy.Shell("echo other | dd of=film conv=fsync");
            Assert.Equal(["spool_unused"], StatusOf.Json(1, copy.Path).Codes());
            LimeFsProgram.Run("spool", "remove", copy.Path).EnsureSuccess();
            copy.UnmountAndCheck();
        }

        _mount.Mount().AssertRecorded("film");
    }

    private void Run(string script) => ChildProcess.Shell(script, _mount.Scratch.Path, _mount.Image).EnsureSuccess();
}
