using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>What a user can do to the set-id bits and capabilities of another's file.</summary>
public sealed class StrangerTests
{
    [Theory]
    [InlineData("")]
    [InlineData("writeback_cache")]
    public void They_go_with_a_change_of_content_and_not_with_a_chown_of_nothing(string options)
    {
        Needs.Root();
        Needs.Tool("python3");
        using var mount = TestMount.Create(options: options);

        var result = mount.Shell("chmod 755 .; python3 -c \"$1\"", """
            import os, struct
            def attempt(name, change, owner=0, mode=0o6777):
                open(name, 'w').write('program')
                os.chown(name, owner, 0)
                os.chmod(name, mode)
                os.setxattr(name, 'security.capability', struct.pack('<5I', 0x2000001, 1 << 13, 0, 0, 0))
                if os.fork() == 0:
                    os.setgroups([]), os.setgid(1234), os.setuid(1234)
                    try:
                        change(name)
                    except PermissionError:
                        os._exit(1)
                    os._exit(0)
                outcome = 'refused' if os.wait()[1] else 'done'
                print(name, outcome, f'{os.stat(name).st_mode & 0o7777:o}', len(os.listxattr(name)), flush=True)
            nothing = lambda name: os.chown(name, -1, -1)
            attempt('chown', nothing)
            attempt('plain', nothing, mode=0o755)
            attempt('own', nothing, owner=1234)
            attempt('write', lambda name: os.write(os.open(name, os.O_WRONLY), b'x'))
            attempt('plain-write', lambda name: os.write(os.open(name, os.O_WRONLY), b'x'), mode=0o777)
            attempt('truncate', lambda name: os.truncate(name, 1))
            attempt('fallocate', lambda name: os.posix_fallocate(os.open(name, os.O_WRONLY), 0, 9000))
            """);

        string[] expected =
        [
            "chown refused 6777 1", "plain done 755 1", "own done 777 0",
            "write done 777 0", "plain-write done 777 0", "truncate done 777 0", "fallocate done 777 0",
        ];
        Assert.Equal(expected, result.Output.TrimEnd().Split('\n'));
    }
}
