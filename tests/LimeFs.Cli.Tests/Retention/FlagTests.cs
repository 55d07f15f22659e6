using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Retention;

public sealed class FlagTests
{
    // The cases of xfstests' generic/079, and handles that are older than the flag.
    private const string Attempts = """
        import errno, fcntl, mmap, os, subprocess
        def opened(path, flags, action):
            fd = os.open(path, flags)
            try: action(fd)
            finally: os.close(fd)
        def attempt(name, action):
            try: action(); print(name, 'works')
            except OSError as error: print(name, errno.errorcode[error.errno])
        def put(path):
            with open(path, 'w') as file: file.write('footage')
        def run(*words): print(words, subprocess.run(words, capture_output=True).returncode)
        for flag in 'ia':
            f, d = flag + '.file', flag + '.dir'
            put(f); os.mkdir(d); put(d + '/f'); os.mkdir(d + '/d'); put('other'); os.setxattr(f, 'user.a', b'1')
            early = os.open(f, os.O_WRONLY)
            subprocess.run(['chattr', '+' + flag, f, d], check=True)
            attempt('early handle', lambda: os.pwrite(early, b'F', 0))
            os.close(early)
            truncating = os.O_WRONLY | os.O_TRUNC, os.O_RDONLY | os.O_TRUNC, os.O_WRONLY | os.O_APPEND | os.O_TRUNC
            for flags in os.O_RDONLY, os.O_WRONLY, os.O_RDWR, *truncating:
                attempt(f'open {flags}', lambda: opened(f, flags, lambda fd: 0))
            append = os.O_RDWR | os.O_APPEND
            attempt('append', lambda: opened(f, append, lambda fd: os.write(fd, b' more')))
            attempt('ftruncate', lambda: opened(f, append, lambda fd: os.ftruncate(fd, 1)))
            def overwrite(fd): return fcntl.fcntl(fd, fcntl.F_SETFL, 0), os.pwrite(fd, b'x', 0), os.fsync(fd)
            attempt('overwrite', lambda: opened(f, append, overwrite))
            attempt('truncate', lambda: os.truncate(f, 0))
            for path in f, d:
                attempt('utime', lambda: os.utime(path, (1, 1)))
                attempt('touch', lambda: os.utime(path))
                attempt('chmod', lambda: os.chmod(path, 0o777))
                attempt('chown', lambda: os.chown(path, 1, 1))
                attempt('setxattr', lambda: os.setxattr(path, 'user.b', b'1'))
                attempt('rename', lambda: os.rename(path, 'moved'))
                run('setfacl', '-m', 'u:1:r', path)
            attempt('removexattr', lambda: os.removexattr(f, 'user.a'))
            attempt('link', lambda: os.link(f, 'second'))
            attempt('unlink', lambda: os.unlink(f))
            attempt('replace', lambda: os.rename('other', f))
            attempt('create in', lambda: put(d + '/new'))
            attempt('mkdir in', lambda: os.mkdir(d + '/sub'))
            attempt('symlink in', lambda: os.symlink('f', d + '/s'))
            attempt('link in', lambda: os.link('other', d + '/l'))
            attempt('write in', lambda: put(d + '/f'))
            attempt('unlink in', lambda: os.unlink(d + '/f'))
            attempt('rmdir in', lambda: os.rmdir(d + '/d'))
            attempt('rename in', lambda: os.rename(d + '/f', d + '/g'))
            attempt('rename out', lambda: os.rename(d + '/f', 'out'))
            attempt('replace in', lambda: os.rename('other', d + '/f'))
            attempt('rename into', lambda: os.rename('other', d + '/o'))
            print(open(f).read(), sorted(os.listdir(d)))
        """;

    private const string Listing = "lsattr -d ?.file ?.dir | tr -d -- '-e' | sed 's/ .*//'; cat ?.file";

    [Fact]
    public void Immutable_and_append_only_work_as_on_ext4()
    {
        Needs.LoopDevices();
        Needs.Tool("chattr", "setfacl", "mkfs.ext4", "python3");
        using var mount = TestMount.Create();
        mount.Shell("cd $SCRATCH; mkdir ext4; mkfs.ext4 -q ext4.img 8M; mount ext4.img ext4");
        string work = $"""
            python3 -c "$1"
            touch own; chown 65534 own
            {AsNobody} chattr +i own 2>&1 || true
            chattr +a own; {AsNobody} chattr -a own 2>&1 || true; chattr -a own; rm own
            {Listing}
            """;

        string expected = mount.Shell($"cd $SCRATCH/ext4\n{work}", Attempts).Output;
        string actual = mount.Shell(work, Attempts).Output;
        mount.Remount();

        Assert.Contains("unlink EPERM", expected, StringComparison.Ordinal);
        Assert.Equal(expected.Split('\n'), actual.Split('\n'));
        Assert.EndsWith(mount.Shell(Listing).Output, expected, StringComparison.Ordinal);
        Assert.Contains("not supported", mount.Shell("chattr +d a.file 2>&1 || true").Output, StringComparison.Ordinal);
        mount.Shell("chattr -ia ?.file ?.dir; rm -r ?.file ?.dir");
        mount.UnmountAndCheck();
    }

    [Theory]
    [InlineData("")]
    [InlineData("writeback_cache")]
    public void An_append_only_file_takes_appends_and_no_store_through_a_mapping(string options)
    {
        Needs.Root();
        Needs.Tool("chattr", "python3");
        using var mount = TestMount.Create(options: options);

        mount.Shell("""
            head -c 5000 /dev/urandom | tee log > $SCRATCH/log; chattr +a log
            for round in 1 2 3; do head -c 3000000 /dev/urandom | tee -a log >> $SCRATCH/log; done; sync log
            python3 -c 'import mmap, os
            m = mmap.mmap(os.open("log", os.O_RDWR | os.O_APPEND), 9)
            m[:] = b"rewritten"; m.flush()' 2>/dev/null && exit 1
            sync log || true
            """);
        mount.Remount();

        mount.Shell("cmp log $SCRATCH/log");
    }

    [Fact]
    public void Statx_gives_the_birth_time_and_all_that_stat_does()
    {
        Needs.Root();
        Needs.That(Environment.OSVersion.Version >= new Version(6, 6), "Linux 6.6");
        using var mount = TestMount.Create();
        const string Fields = "'%n %f %h %u %g %s %b %o %t %T %i %.9X %.9Y %.9Z'";
        var before = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        mount.Shell(
            "head -c 70000 /dev/zero > film; chown 7:8 film; touch -a -d @5.25 film; touch -m -d @-9.5 film; "
            + "mknod node c 300 70000; mkdir folder");
        mount.Remount();

        string plain = mount.Shell($"stat -c {Fields} *").Output;
        string[] withBirth = mount.Shell($"stat --cached=never -c '%W '{Fields} *").Output.TrimEnd().Split('\n');

        Assert.Equal(plain.TrimEnd().Split('\n'), withBirth.Select(line => line.Split(' ', 2)[1]));
        var now = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
        Assert.All(withBirth, line => Assert.InRange(long.Parse(line.Split(' ')[0], null), before, now));
    }
}
