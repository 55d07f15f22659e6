using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class DeepTreeTests
{
    [Fact]
    public void The_tools_reach_the_bottom_of_five_thousand_nested_folders()
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create(size: "128M");
        mount.Shell("python3 -c \"$1\"", """
            import os
            root = os.open('.', os.O_RDONLY)
            for depth in range(1, 5001):
                os.mkdir('2026', 0o750)
                if depth == 4000:
                    open('after the subfolder', 'w').write('footage')
                os.chdir('2026')
            open('clip', 'w').write('footage')
            os.link('clip', 'link', dst_dir_fd=root)
            """);
        ProcessResult Run(string script) => ChildProcess.Shell(script, mount.Scratch.Path);

        Assert.Contains("Files        2,", Run("\"$LIMEFS\" analyze mnt").EnsureSuccess().Output);
        Run("\"$LIMEFS\" mkfs --size 128M --sparse -d mnt copy.img").EnsureRefusal("nest deeper than a path can name");
        mount.UnmountAndCheck();
        Assert.Contains("Files        2,", Run("\"$LIMEFS\" analyze volume.img").EnsureSuccess().Output);

        var saved = Run("""
            trap 'rm -rf out' EXIT
            "$LIMEFS" inspect ls "$(printf '/2026%.0s' $(seq 5000))" volume.img | grep -c clip
            (ulimit -n 256; "$LIMEFS" extract volume.img out >&2)
            find out -type f -printf '%d %n %s\n' | sort -n
            find out -mindepth 1 -type d -perm 750 -printf x | wc -c
            """);
        Assert.Equal("1\n1 2 7\n4000 1 7\n5001 2 7\n5000\n", saved.EnsureSuccess().Output);
    }
}
