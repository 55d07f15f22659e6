using System.Diagnostics;
using System.Security.Cryptography;
using LimeFs.Format.Devices;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;

namespace LimeFs.Cli.Tests.Cleaning;

/// <summary>An image file that needs cleaning, and a folder that stands for the kernel's power supplies.</summary>
internal sealed class UntidyImage : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly List<string> _files;

    public UntidyImage(VolumeMode mode = VolumeMode.Log, int sizeBytes = 32 << 20, double share = 0.6)
    {
        using var volume = TestVolume.Create(mode, sizeBytes);
        UntidyFiles.Make(volume, share);
        _files = UntidyFiles.Describe(volume);
        volume.Volume.Close();
        var bytes = new byte[sizeBytes];
        volume.Device.Read(0, bytes);
        File.WriteAllBytes(Path, bytes);
        Directory.CreateDirectory(_folder["power/BAT0"]);
        Directory.CreateDirectory(_folder["power/AC"]);
        File.WriteAllText(_folder["power/BAT0/type"], "Battery\n");
        File.WriteAllText(_folder["power/AC/type"], "Mains\n");
        File.WriteAllText(ChargerOnline, "1\n");
    }

    public string Path => _folder["volume.img"];

    /// <summary>The file that says 1 while the charger is plugged in.</summary>
    public string ChargerOnline => _folder["power/AC/online"];

    public byte[] Hash() => SHA256.HashData(File.ReadAllBytes(Path));

    public ChildProcess StartCleaning(string target, params string[] options) =>
        new(new ProcessStartInfo(LimeFsProgram.Path, ["clean", .. options, target])
        {
            Environment = { ["LIMEFS_POWER_SUPPLY"] = _folder["power"] },
        });

    public ProcessResult Clean(params string[] options)
    {
        using var cleaner = StartCleaning(Path, options);
        return cleaner.Wait();
    }

    /// <summary>Starts a run with a buffer so small that it takes its time, and returns once it has written.</summary>
    public ChildProcess StartCleaningSlowly(string strategy)
    {
        var before = File.GetLastWriteTimeUtc(Path);
        var cleaner = StartCleaning(Path, "--strategy", strategy, "--memory", "4K");
        bool HasWritten() => File.GetLastWriteTimeUtc(Path) != before;
        Assert.True(SpinWait.SpinUntil(() => HasWritten() || cleaner.HasExited, TimeSpan.FromMinutes(1)));
        return cleaner;
    }

    /// <summary>Requires that fsck finds nothing and that the files are as made. More may have been added.</summary>
    public void AssertWhole()
    {
        using var device = FileBlockDevice.Open(Path, DeviceAccess.Read);
        TestVolume.AssertClean(device);
        using var volume = new TestVolume(device, TestVolume.Deterministic with { ReadOnly = true });
        Assert.Equal(_files, UntidyFiles.Describe(volume).Take(_files.Count));
    }

    public void Dispose() => _folder.Dispose();
}
