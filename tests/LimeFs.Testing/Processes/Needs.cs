using Xunit;

namespace LimeFs.Testing.Processes;

/// <summary>Skips a test that this machine cannot run, and says why. With CI=true the test fails instead.</summary>
public static class Needs
{
    public static void Root() => That(Environment.IsPrivilegedProcess, "root");

    public static void Fuse()
    {
        That(File.Exists("/dev/fuse"), "/dev/fuse");
        Tool("fusermount3");
    }

    public static void LoopDevices()
    {
        Root();
        That(File.Exists("/dev/loop-control"), "loop devices");
        Tool("losetup");
    }

    public static void Tool(params IEnumerable<string> programs)
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':');
        foreach (string program in programs)
        {
            That(folders.Any(folder => File.Exists(Path.Combine(folder, program))), $"{program} on the PATH");
        }
    }

    public static void That(bool isPresent, string what)
    {
        bool maySkip = Environment.GetEnvironmentVariable("CI") is not "true";
        Assert.True(isPresent || maySkip, $"This test needs {what}, and CI=true forbids skipping it.");
        Assert.SkipUnless(isPresent, $"This test needs {what}.");
    }
}
