using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class AccessListTests
{
    private const string Listing = """
        find top | LC_ALL=C sort | while read -r path; do
            stat -c '%n %a' $path; getfacl -Pn $path; getfattr -hm ^system $path | sort
        done
        """;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Lists_are_enforced_inherited_and_changed_as_on_ext4(VolumeMode mode)
    {
        const string Work = $$"""
            may() { for test in -r -w; do {{AsNobody}} test $test $1 && echo "may $test $1" || true; done; }
            umask 077; mkdir -m 755 top; cd top
            touch masked; mkdir masked-folder; mkfifo masked-pipe

            echo x > granted; may granted; setfacl -m u:65534:r granted; may granted
            chmod g= granted; may granted; chmod 664 granted; may granted
            echo x > denied; chmod 666 denied; setfacl -m u:65534:- denied; may denied
            touch plain; setfacl -m u:1:r plain; setfacl --set u::rwx,g::r,o::x plain
            touch stripped; setfacl -m g:44:rw stripped; setfacl -b stripped

            mkdir -m 2755 media; setfacl -m d:u:65534:rwx,d:g:44:rx,d:o::- media
            mkdir -p media/2026/june; echo x > media/2026/june/film; mkfifo media/pipe; ln -s 2026 media/link
            python3 -c 'import os; os.open("media/narrow", os.O_CREAT, 0o440); os.mkdir("media/sticky", 0o1750)'
            may media/2026/june/film; may media/narrow; {{AsNobody}} touch media/2026/own
            cp -a media copy; mv masked media/moved-in
            mkdir simple; setfacl -d -m g::rwx,o::r simple; touch simple/f; mkdir simple/d
            setfacl -k simple; setfacl -k simple; touch simple/later

            for groups in --clear-groups --groups=44; do
                touch ./$groups; chown 65534:44 ./$groups; chmod 2755 ./$groups
                setpriv --reuid=65534 --regid=65534 $groups setfacl -m u:1:r ./$groups
            done
            cd ..
            """;
        Needs.LoopDevices();
        Needs.Tool("setfacl", "getfattr", "mkfs.ext4", "python3");
        using var mount = TestMount.Create(mode);
        mount.Shell("cd $SCRATCH; mkdir ext4; mkfs.ext4 -q ext4.img 8M; mount ext4.img ext4");

        var expected = mount.Shell($"cd $SCRATCH/ext4\n{Work}\n{Listing}").Output;
        var actual = mount.Shell($"{Work}\n{Listing}").Output;
        mount.Remount();

        Assert.Contains("may -w media/2026/june/film", expected, StringComparison.Ordinal);
        Assert.Equal(expected, actual);
        Assert.Equal(expected[expected.IndexOf("top 755", StringComparison.Ordinal)..], mount.Shell(Listing).Output);
        mount.UnmountAndCheck();
    }

    [Fact]
    public void On_a_full_volume_no_file_is_left_without_its_list_and_chmod_still_counts()
    {
        Needs.Tool("setfacl");
        using var mount = TestMount.Create(size: "16M");

        var result = mount.Shell("""
            mkdir d; setfacl -m "$(seq -s , -f d:u:%.0f:rw 400)" d; touch d/0
            ! cat /dev/zero > filler || exit 1
            for ((i = 1; i < 1000; i++)); do true > d/$i || break; done
            [[ $(getfacl -cn d/* | grep -c user:400:) == "$(ls d | wc -l)" ]]
            chmod 640 d/0; getfacl -cn d/0 | grep mask
            """);

        Assert.Equal(2, result.Error.Split("No space left").Length - 1);
        Assert.Equal("mask::r--\n", result.Output);
        mount.UnmountAndCheck();
    }
}
