using LimeFs.Cli.Tests.Outages;
using LimeFs.Testing.Mounts;
using Tmds.Linux;
using static LimeFs.Cli.Tests.Mounting.TestData;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>What a sync takes along under <c>fsync=file</c>. A crash of the daemon shows it.</summary>
public sealed class FileSyncTests
{
    private static readonly byte[] Clip = Bytes(seed: 1, 100_000);

    [Theory]
    [InlineData("fsync=file,seeks=yes", "sync database", false)]
    [InlineData("fsync=file,seeks=no", "sync database", false)]
    [InlineData("fsync=file,seeks=yes", "sync recording", true)]
    [InlineData("fsync=file,seeks=yes", "sync database .", true)]
    [InlineData("fsync=file,seeks=no", "chmod 600 recording; sync database", true)]
    [InlineData("fsync=file,seeks=no", "mv recording moved; mv moved recording; sync database", true)]
    [InlineData("fsync=volume,seeks=yes", "sync database", true)]
    public void An_open_recording_is_left_out_and_told_of_a_loss(string options, string script, bool isKept)
    {
        using var mount = SupervisedMount.Create(options);
        using (var recording = OpenForWriting(mount["recording"]))
        using (var database = OpenForWriting(mount["database"]))
        {
            RandomAccess.Write(recording, Clip, 0);
            RandomAccess.FlushToDisk(recording);
            RandomAccess.Write(recording, Clip, Clip.Length);
            RandomAccess.Write(database, Clip, 0);
            mount.Shell($"echo video >closed; {script}");

            mount.Crash();

            Assert.Equal(isKept ? 0 : -1, LibC.fsync((int)recording.DangerousGetHandle()));
        }

        mount.Remount();
        Assert.Equal(isKept ? [.. Clip, .. Clip] : Clip, File.ReadAllBytes(mount["recording"]));
        Assert.Equal(script == "sync recording" ? [] : Clip, File.ReadAllBytes(mount["database"]));
        Assert.Equal("video\n", File.ReadAllText(mount["closed"]));
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Constant_syncs_do_not_put_off_the_timed_commit()
    {
        using var mount = TestMount.Create(options: "fsync=file,commit=0.5");
        using var client = mount.Connect();
        using var recording = OpenForWriting(mount["recording"]);
        using var database = OpenForWriting(mount["database"]);
        RandomAccess.Write(recording, Clip, 0);

        WaitUntil(
            () =>
            {
                RandomAccess.Write(database, "row"u8, 0);
                RandomAccess.FlushToDisk(database);
                return client.GetCounters().BufferedBytes == 0;
            },
            "the recording was committed");
    }
}
