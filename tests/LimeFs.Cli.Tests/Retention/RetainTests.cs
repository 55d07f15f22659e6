using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Retention;

public sealed class RetainTests
{
    // The kernel tells the daemon of a close, and learns of a delete, some time after. "rest" waits for all that.
    private const string Tools = """
        await() {
            local deadline=$((SECONDS + 90))
            until eval "$1"; do ((SECONDS < deadline)) || { echo "never: $1" >&2; return 1; }; sleep 0.02; done
        }
        daemon=$($LIMEFS info --json . | grep -oP '"pid": *\K\d+')
        threads() { grep -shE '^State|ctxt_switches' /proc/$daemon/task/*/status || true; }
        is_asleep() {
            local first=$(threads); sleep 0.05
            [[ $first != *running* && $first != *disk* && $first == "$(threads)" ]]
        }
        rest() { await is_asleep; }
        record() { local name; for name; do head -c 1M /dev/zero > $name; done; sync -f .; rest; }
        """;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Cameras_write_many_times_the_volume_and_keep_the_newest(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode);

        mount.Shell("""
            mkdir door yard; $LIMEFS retain door --keep-free 5%; $LIMEFS retain yard --keep-free 5 %
            head -c 2M /dev/urandom | tee door/000 > $SCRATCH/evidence; ln door/000 evidence
            film() { for number in {100..199}; do head -c 1500K /dev/zero > $1/$number; done; }
            film door & door=$!; film yard; wait $door
            """);
        string log = mount.Unmount().Error;
        mount.Mount();

        mount.Shell("cmp door/000 $SCRATCH/evidence");
        var left = Directory.GetFiles(mount.Path, "1??", SearchOption.AllDirectories)
            .ToLookup(Path.GetDirectoryName, path => int.Parse(Path.GetFileName(path), null));
        Assert.InRange(left.Sum(camera => camera.Count()), 25, 42);
        Assert.All(left, camera =>
            Assert.Equal(Enumerable.Range(200 - camera.Count(), camera.Count()), camera.Order()));
        Assert.Contains("The rule on /door deleted", log, StringComparison.Ordinal);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void It_says_what_would_go_and_deletes_only_when_agreed()
    {
        Needs.Tool("script", "getfattr");
        using var mount = TestMount.Create();
        mount.Shell($"{Tools}\nmkdir cam; record cam/{{1..5}}");
        ProcessResult Retain(params string[] words) => LimeFsProgram.Run(["retain", mount["cam"], .. words]);

        Assert.Equal(2, Retain("--max-size", "3M", "--dry-run", "--json").Json.GetProperty("deletes_files").GetInt32());
        Retain("--max-size", "3M").EnsureRefusal("2 files", "--yes");
        mount.Shell("""
            said=$(script -qec "$LIMEFS retain cam --max-size 3M" /dev/null <<< n) || true
            [[ $said == *'Delete 2 files'*'Nothing was changed'* ]]
            """);
        Retain("--max-size", "3").EnsureRefusal("unit");
        Retain("--keep-free", "5").EnsureRefusal("unit");
        Retain("--keep-free", "95%").EnsureRefusal("90%");
        Retain("--keep-free", "1T").EnsureRefusal("90%");
        Retain("--max-age", "3M").EnsureRefusal("minutes or months");
        Retain("--max-age", "1d", "--min-age", "2d").EnsureRefusal("longer");
        Retain("--max-age", "1d", "--match", "*.{ts,mkv}").EnsureRefusal("braces");
        Retain("--off").EnsureRefusal("no rule");
        LimeFsProgram.Run("retain", mount["cam/1"]).EnsureRefusal("not a folder");
        Assert.Equal(0, Retain("--json").Json.GetProperty("rules").GetArrayLength());
        Assert.Equal(5, Directory.GetFiles(mount["cam"]).Length);

        mount.Shell($$"""
            {{Tools}}
            script -qec "$LIMEFS retain cam --max-size 3M" /dev/null <<< y
            await '[[ $(echo cam/*) == "cam/3 cam/4 cam/5" ]]'
            mv cam door; [[ -z $(getfattr -m - . door) ]]
            [[ $(setfattr -n limefs.rule -v x door 2>&1) == *'not supported'* ]]; sync -f .
            """);
        mount.Kill();
        mount.Mount().Shell($$"""
            {{Tools}}
            record door/6; await '[[ $(echo door/*) == "door/4 door/5 door/6" ]]'
            $LIMEFS retain door --off; record door/7; [[ -e door/4 ]]
            """);
    }

    [Fact]
    public void The_kernel_learns_of_a_delete_and_a_player_keeps_its_file()
    {
        using var mount = TestMount.Create();

        mount.Shell($$"""
            {{Tools}}
            mkdir -p cam/2026-01-0{1,2}; record cam/{played,stat,read,write,new,moved} cam/2026-01-01/f cam/2026-01-02/f
            cat cam/{read,write} cam/*/f > /dev/null; ls -lR cam > /dev/null; ls -lR cam > /dev/null; exec 3< cam/played
            rest; $LIMEFS retain cam --max-size 2M --yes
            await '[[ $(echo cam/*) == "cam/2026-01-02 cam/played" ]]'; rest
            [[ ! -e cam/stat && $(cat cam/read 2>&1) == *'No such file'* ]]
            echo again >> cam/write; [[ $(stat -c %s cam/write) == 6 ]]; mkdir cam/new; mv cam/write cam/moved
            mkdir -p cam/2026-01-01/again; [[ $(wc -c <&3) == 1048576 ]]
            $LIMEFS retain cam --max-age 1s --match played --yes; exec 3<&-
            await '[[ ! -e cam/played ]]'
            """);

        mount.UnmountAndCheck();
    }

    [Fact]
    public void Only_root_and_the_owner_set_a_rule_and_status_says_why_it_is_stuck()
    {
        Needs.Root();
        using var mount = TestMount.Create();
        mount.Shell($$"""
            {{Tools}}
            mkdir -p own/roots other; mkdir -p -m 700 private; mkdir private/secret
            chown 65534 own; record own/roots/{1,2} own/3
            $LIMEFS retain private/secret --max-age 1d
            chmod 755 $SCRATCH; limefs=$LIMEFS
            {{AsNobody}} test -x $limefs || { cp -r ${LIMEFS%/*} $SCRATCH/bin; limefs=$SCRATCH/bin/${LIMEFS##*/}; }
            [[ $({{AsNobody}} $limefs retain other --max-age 1d 2>&1) == *"folder's owner"* ]]
            {{AsNobody}} $limefs retain own --max-size 1M --yes
            [[ $({{AsNobody}} $limefs retain .) != *secret* && $($LIMEFS retain .) == *private/secret* ]]
            await '[[ ! -e own/3 ]]'; rest; ls own/roots/{1,2}
            """);

        var status = LimeFsProgram.Run("status", "--json", mount.Path).EnsureExitCode(1).Json;

        var advice = status.GetProperty("findings")[0].GetProperty("advice").GetString();
        Assert.Contains("not its setter's to delete", advice, StringComparison.Ordinal);
        Assert.Equal(2 << 20, status.GetProperty("rules")[0].GetProperty("used").GetInt64());
        var stuck = $"limefs_rule_stuck{{target=\"{mount.Path}\",folder=\"{mount["own"]}\"}} 1";
        var metrics = LimeFsProgram.Run("status", "--prometheus", mount.Path).Output;
        Assert.Contains(stuck, metrics, StringComparison.Ordinal);
    }

    [Fact]
    public void A_read_only_mount_holds_against_the_requests_themselves()
    {
        Needs.Root();
        Needs.Tool("python3", "unshare");
        using var mount = TestMount.Create();

        // The command, the ioctl of release 0.2 and the attribute, each with --max-size 1M.
        mount.Shell($$"""
            {{Tools}}
            mkdir -p cam/keep $SCRATCH/view; record cam/{1,2} cam/keep/3
            cat > $SCRATCH/ask.py <<'END'
            import fcntl, os, struct, sys
            rule = struct.pack('<??q?q?qd?qB', True, True, 1 << 20, False, 0, False, 0, -1, False, 0, 0)
            request = bytearray((b'\x17' + rule).ljust(16376, b'\0'))
            fcntl.ioctl(os.open(sys.argv[1], os.O_RDONLY), 0xFFF84CF5, request)
            try:
                os.setxattr(sys.argv[1], 'system.limefs.retain', rule + b'\0\0')
                print(request[0], 'set')
            except OSError as error:
                print(request[0], error.strerror)
            END
            export SCRATCH; unshare -m bash -ec '
                mount --bind -o ro cam $SCRATCH/view
                [[ $($LIMEFS retain $SCRATCH/view --max-size 1M --yes 2>&1) == *"Read-only file system"* ]]
                [[ $(python3 $SCRATCH/ask.py $SCRATCH/view) == "0 Read-only file system" ]]
                mount --bind -o ro cam/keep cam/keep
                [[ $($LIMEFS retain cam --max-size 1M --yes 2>&1) == *"cam/keep is mounted read-only"* ]]
                [[ $(python3 $SCRATCH/ask.py cam) == "0 Operation not permitted" ]]'
            [[ $($LIMEFS retain .) == 'There is no rule'* ]]; ls cam/{1,2} cam/keep/3
            [[ $(python3 $SCRATCH/ask.py cam) == '1 set' ]]; await '[[ ! -e cam/2 ]]'
            """);
    }

    [Fact]
    public void A_volume_made_from_a_folder_loses_the_oldest_days_of_each_camera()
    {
        using var mount = new TestMount();
        string source = Directory.CreateDirectory(Path.Combine(mount.Scratch.Path, "source")).FullName;
        foreach (var (camera, day) in Enumerable.Range(0, 8).Select(number => ("ab"[number / 4], number % 4)))
        {
            string clip = Path.Combine(Directory.CreateDirectory($"{source}/{camera}").FullName, $"{day}");
            File.WriteAllBytes(clip, [.. Enumerable.Repeat((byte)1, 1 << 20)]);
            File.SetLastWriteTimeUtc(clip, new DateTime(2024, 3, 10 + day, 12, 0, 0, DateTimeKind.Utc));
        }

        LimeFsProgram.Run("mkfs", "--size", "64M", "-d", source, mount.Image).EnsureExitCode(0);

        mount.Mount().Shell($$"""
            {{Tools}}
            said=$(TZ=UTC $LIMEFS retain . --max-size 4M --yes)
            [[ $said == *'b/: 2 files, 2 MiB, written 2024-03-10 12:00 to 2024-03-11 12:00'* ]]
            await '[[ $(echo */*) == "a/2 a/3 b/2 b/3" ]]'
            """);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Under_burst_it_deletes_only_when_the_disk_is_written_anyway()
    {
        using var mount = TestMount.Create(options: "burst=8M,commit=600");

        // The file is held open until the daemon rests, in case it comes of age while the disk is still awake.
        mount.Shell($$"""
            {{Tools}}
            requests() { $LIMEFS info --json . | grep -E '"device_(reads|writes|flushes)"'; }
            mkdir cam; record cam/old; exec 3< cam/old; $LIMEFS retain cam --max-age 2s --yes; rest; exec 3<&-; rest
            before=$(requests); sleep 2.2; [[ -e cam/old && $(requests) == "$before" ]]
            head -c 9M /dev/zero > cam/new; await '[[ ! -e cam/old ]]'
            """);
    }
}
