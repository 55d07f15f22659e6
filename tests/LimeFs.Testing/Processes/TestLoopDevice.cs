namespace LimeFs.Testing.Processes;

/// <summary>An image attached to a loop device, for as long as a test needs a real block device.</summary>
public sealed class TestLoopDevice : IDisposable
{
    private readonly string _image;

    /// <param name="image">The backing file.</param>
    /// <param name="options">For losetup(8), such as <c>--read-only</c> or <c>--sector-size=4096</c>.</param>
    public TestLoopDevice(string image, params IEnumerable<string> options)
    {
        Needs.LoopDevices();
        _image = image;
        Path = ChildProcess.Run("losetup", ["--find", "--show", .. options, image]).EnsureSuccess().Output.Trim();
    }

    public string Path { get; }

    /// <summary>
    /// Empties the image: the kernel fails every request to a disk of no size, as it does to an unplugged one.
    /// The daemon is paused meanwhile, since a write between the two steps would give the image a size again.
    /// </summary>
    public void UnplugFrom(string mountPoint)
    {
        const string Script = """
            kill -STOP "$3"; trap 'kill -CONT "$3"' EXIT
            while grep -qsP '^State:\t[RSD]' /proc/"$3"/task/*/status; do sleep 0.01; done
            truncate -s 0 "$1"; losetup --set-capacity "$2"
            """;
        var daemon = LimeFsProgram.Run("info", "--json", mountPoint).EnsureSuccess().Json.GetProperty("pid");
        ChildProcess.Shell(Script, "/", _image, Path, daemon.GetRawText()).EnsureSuccess();
    }

    public void Dispose() => ChildProcess.Run("losetup", "--detach", Path);
}
