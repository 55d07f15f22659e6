using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

public sealed class ListingTests
{
    private const int Files = 1500;

    [Fact]
    public void A_listing_ends_when_each_entry_is_renamed_as_it_is_read()
    {
        using var mount = Populate();

        var seen = Directory.EnumerateFiles(mount.Path).Take(2 * Files).Select(path =>
        {
            File.Move(path, mount["renamed"]);
            File.Move(mount["renamed"], path);
            return path;
        }).ToList();

        Assert.Equal(Files, seen.Count);
        Assert.Equal(seen.Order(), Directory.GetFiles(mount.Path).Order());
    }

    [Fact]
    public void An_older_listing_does_not_cut_a_newer_one_short_and_rewinding_shows_what_is_new()
    {
        Needs.Tool("python3");
        using var mount = Populate();

        var counts = mount.Shell("python3 -c \"$1\"", """
            import os
            held = os.open('.', os.O_RDONLY)
            older = os.scandir(held); next(older)
            open('new', 'w').close()
            print(len(os.listdir('.')), 1 + len(list(older)), len(os.listdir('.')), len(os.listdir(held)))
            older = os.scandir(held); next(older)
            open('newer', 'w').close()
            newer = os.scandir('.'); next(newer)
            list(older)
            print(1 + len(list(newer)), len(os.listdir('.')), len(os.listdir(held)))
            """).Output;

        Assert.Equal($"{Files + 1} {Files} {Files + 1} {Files + 1}\n{Files + 2} {Files + 2} {Files + 2}\n", counts);
    }

    [Fact]
    public void A_folder_that_has_not_changed_is_listed_from_the_kernels_cache()
    {
        using var mount = TestMount.Create();
        mount.Shell($"mkdir d; cd d; touch $(seq {Files}); ls");
        using var daemon = mount.Connect();

        // The kernel does not wait for the close of the listing before.
        TestData.WaitUntil(
            () =>
            {
                var before = daemon.GetCounters().KernelRequests;
                return Directory.GetFiles(mount["d"]).Length == Files
                    && daemon.GetCounters().KernelRequests - before <= 3;
            },
            "a listing took only an open and a close");
    }

    [Fact]
    public void A_moved_folder_lists_its_new_parent()
    {
        Needs.Tool("python3");
        using var mount = TestMount.Create();

        // ls would look ".." up, and not show what the listing says.
        var result = mount.Shell("python3 -c \"$1\"", """
            import ctypes, os, struct
            libc = ctypes.CDLL(None)
            def lists_parent(path):
                folder, entries = os.open(path, os.O_RDONLY), ctypes.create_string_buffer(4096)
                libc.getdents64(folder, entries, 4096)
                parent, = struct.unpack_from('Q', entries, struct.unpack_from('H', entries, 16)[0])
                libc.getdents64(folder, entries, 4096)
                os.close(folder)
                return parent == os.stat(os.path.dirname(path)).st_ino
            for path in 'a/one', 'a/two', 'b/three':
                os.makedirs(path)
                assert lists_parent(path)
            os.rename('a/one', 'b/one')
            assert libc.renameat2(-100, b'a/two', -100, b'b/three', 2) == 0
            print(lists_parent('b/one'), lists_parent('a/two'), lists_parent('b/three'))
            """);

        Assert.Equal("True True True\n", result.Output);
    }

    private static TestMount Populate()
    {
        var mount = TestMount.Create();
        mount.Shell($"touch $(seq -f 'recording-%06.0f.mp4' {Files})");
        return mount;
    }
}
