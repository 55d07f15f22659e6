using LimeFs.Testing.Processes;

namespace LimeFs.Check.Tests.Fuzzing;

/// <summary>
/// Folders to extract into, beside the one that the samples' symbolic link leads to. It is in memory if that can be.
/// </summary>
internal sealed class Sandbox : IDisposable
{
    private readonly string _path = Path.Combine(
        Directory.Exists("/dev/shm") ? "/dev/shm" : Path.GetTempPath(), $"limefs-fuzz-{Guid.NewGuid():N}");
    private readonly string _outside;
    private int _destinations;

    public Sandbox()
    {
        string name = Path.GetFileName(Support.SampleVolume.OutsideFolder);
        _outside = Directory.CreateDirectory(Path.Combine(_path, name)).FullName;
    }

    public string NextDestination() => Directory.CreateDirectory(Path.Combine(_path, $"{_destinations++}")).FullName;

    public void AssertNothingEscaped()
    {
        Assert.Empty(Directory.GetFileSystemEntries(_outside));
        Assert.Equal(_destinations + 1, Directory.GetFileSystemEntries(_path).Length);
    }

    // Directory.Delete cannot remove names that are not UTF-8, nor folders that their owner may not enter.
    public void Dispose() =>
        ChildProcess.Shell(
            "rm -rf \"$1\" 2>/dev/null || { chmod -R u+rwx \"$1\"; rm -rf \"$1\"; }", "/", _path).EnsureSuccess();
}
