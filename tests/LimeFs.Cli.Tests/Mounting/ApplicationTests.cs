using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Real programs that are strict about their filesystem.</summary>
public sealed class ApplicationTests
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void Git_clones_repacks_and_finds_its_objects_whole(VolumeMode mode)
    {
        Needs.Tool("git");
        using var mount = TestMount.Create(mode);
        const string Git = "git -c user.name=test -c user.email=test@example.org -c gc.auto=0 -c commit.gpgsign=false";
        mount.Shell($"""
            {Git} init -q $SCRATCH/origin
            (cd $SCRATCH/origin; for i in 1 2 3 4 5; do
                mkdir d$i; seq $i 20000 | split -l 1000 - d$i/; {Git} add .; {Git} commit -qm $i
            done)
            {Git} clone -q file://$SCRATCH/origin clone; cd clone
            {Git} checkout -q HEAD~3; {Git} checkout -q -
            echo more >> d1/aa; {Git} commit -qam more; {Git} gc -q
            """);

        mount.Remount();

        Assert.Empty(mount.Shell($"cd clone; {Git} fsck --full --strict; {Git} status --porcelain").Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void A_second_rsync_changes_nothing(VolumeMode mode)
    {
        Needs.Tool("rsync", "setfattr");
        using var source = TestMount.Create(mode);
        using var mount = TestMount.Create(mode);
        source.Shell("""
            mkdir -p a/b/c empty; seq 100000 > a/big; ln a/big a/b/same; ln -s ../big a/b/link
            mkfifo a/pipe; : > $'odd\xff'
            setfattr -n user.title -v News a/big; setfattr -n user.folder -v 0x00ff a/b
            chmod 4750 a/big; touch -d @1234567890.5 a/b/c
            """);
        var copying = mount.Shell("rsync -aHXi \"$1/\" copy", source.Path);
        Assert.Contains("a/b/same", copying.Output, StringComparison.Ordinal);

        mount.Remount();

        Assert.Empty(mount.Shell("rsync -aHXi --checksum --delete \"$1/\" copy", source.Path).Output);
        Assert.Equal("News", mount.Shell("getfattr --only-values -n user.title copy/a/b/same").Output);
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void SQLite_in_WAL_mode_takes_three_writers_at_once(VolumeMode mode)
    {
        Needs.Tool("sqlite3");
        using var mount = TestMount.Create(mode);
        var journalMode = mount.Shell("""
            sqlite3 db 'pragma journal_mode=wal;
                create table segment(camera, data); create index by_camera on segment(camera)'
            for camera in 1 2 3; do
                for i in $(seq 60); do echo "insert into segment values($camera, randomblob(30000));"; done |
                    sqlite3 -bail -cmd '.timeout 60000' db &
            done
            wait
            """).Output;

        mount.Remount();

        Assert.Equal("wal\n", journalMode);
        var check = mount.Shell("sqlite3 db 'pragma integrity_check; select count(*) from segment'");
        Assert.Equal("ok\n180\n", check.Output);
        mount.UnmountAndCheck();
    }
}
