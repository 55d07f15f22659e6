using LimeFs.Format.Devices;
using LimeFs.Testing.Processes;

namespace LimeFs.Format.Tests.Devices;

public sealed class DeviceLockTests : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly string _image;

    public DeviceLockTests() => _image = _folder.CreateSparseFile("image", 8 << 20);

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_writer_keeps_out_everyone_who_locks_under_any_name()
    {
        using var loop = new TestLoopDevice(_image);
        using var secondLoop = new TestLoopDevice(_image);
        using var writer = FileBlockDevice.Open(loop.Path, DeviceAccess.Write);

        AssertAllRefused(
            (loop.Path, DeviceAccess.Write),
            (_image, DeviceAccess.Read),
            (_image, DeviceAccess.Claim),
            (secondLoop.Path, DeviceAccess.Read));
        FileBlockDevice.Open(_image, DeviceAccess.Peek).Dispose();
    }

    [Fact]
    public void Readers_share_and_keep_out_a_writer()
    {
        using var first = FileBlockDevice.Open(_image, DeviceAccess.Read);
        using var second = FileBlockDevice.Open(_image, DeviceAccess.Read);

        AssertAllRefused((_image, DeviceAccess.Write));
    }

    [Fact]
    public void A_lock_that_is_about_to_be_released_is_waited_for()
    {
        var first = FileBlockDevice.Open(_image, DeviceAccess.Write);
        new Thread(() =>
        {
            Thread.Sleep(100);
            first.Dispose();
        }).Start();

        Assert.Null(Record.Exception(() => FileBlockDevice.Open(_image, DeviceAccess.Write).Dispose()));
    }

    [Fact]
    public void Two_parts_of_one_image_have_a_writer_each()
    {
        using var front = new TestLoopDevice(_image, "--sizelimit=4M");
        using var back = new TestLoopDevice(_image, "--offset=4M");
        using var frontWriter = FileBlockDevice.Open(front.Path, DeviceAccess.Claim);
        using var backWriter = FileBlockDevice.Open(back.Path, DeviceAccess.Claim);

        AssertAllRefused((_image, DeviceAccess.Read));
    }

    // Side by side, as each refusal takes two seconds.
    private static void AssertAllRefused(params (string Path, DeviceAccess Access)[] attempts) => Parallel.ForEach(
        attempts,
        attempt => Assert.Throws<VolumeInUseException>(() => FileBlockDevice.Open(attempt.Path, attempt.Access)));
}
