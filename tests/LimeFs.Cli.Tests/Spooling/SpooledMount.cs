using System.Text.Json;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Spooling;

/// <summary>What the tests of a spool share.</summary>
internal static class SpooledMount
{
    /// <summary>Nothing is committed unless the test syncs, and the spool keeps what it gets.</summary>
    public const string Gathering = "commit=1000,burst=1G";

    public static TestMount Create(string options = "", VolumeMode mode = VolumeMode.Extent)
    {
        var mount = new TestMount().Format(mode, "256M");
        LimeFsProgram.Run("spool", "add", mount.Image, mount.SpoolPath(), "--size", "64M").EnsureSuccess();
        return mount.Mount(options);
    }

    public static string SpoolPath(this TestMount mount) => mount.Scratch["spool"];

    public static JsonElement Spool(string target) =>
        LimeFsProgram.Run("spool", "--json", target).EnsureSuccess().Json.GetProperty("spool");

    public static long HeldBytes(string target) => Spool(target).GetProperty("held_bytes").GetInt64();

    public static long SpooledBytes(this TestMount mount) => LimeFsProgram.Run("status", "--json", mount.Path).Json
        .GetProperty("wear").GetProperty("spool_written_bytes").GetInt64();

    /// <summary>Writes and syncs a file of random bytes, and keeps a copy of it beside the mount.</summary>
    public static void Record(this TestMount mount, string name, string size, string writes = "bs=1M conv=fsync") =>
        mount.Shell(
            $"head -c {size} /dev/urandom | tee \"$1\" | dd of={name} iflag=fullblock {writes}", mount.Scratch[name]);

    public static void AssertRecorded(this TestMount mount, string name) =>
        mount.Shell($"cmp {name} \"$1\"", mount.Scratch[name]);

    /// <summary>As a power cut would, but for the devices' caches.</summary>
    public static void CutOff(this TestMount mount)
    {
        mount.Kill();
        LimeFsProgram.Run("umount", mount.Path);
    }
}
