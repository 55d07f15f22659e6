using LimeFs.Core.Threading;
using LimeFs.Format.Devices;

namespace LimeFs.Core.Disk;

/// <summary>
/// The disk that a volume is moving to, which works while the old one does. It takes one request at a time, from one
/// thread. Its errors must not fail the volume, and so wait for <see cref="Finish"/>.
/// </summary>
internal sealed class MoveTarget(IBlockDevice disk, IPlatform platform)
{
    private IThread? _request;
    private Exception? _failure;

    /// <summary>The bytes must stay as they are until the next call has returned.</summary>
    public void StartWrite(long offset, params ReadOnlyMemory<byte>[] parts) => Start(() => disk.Write(offset, parts));

    public void StartFlush() => Start(disk.Flush);

    public void Wait()
    {
        _request?.Join();
        _request = null;
    }

    /// <summary>Returns once the disk has been given all, and throws if it has refused any.</summary>
    public void Finish()
    {
        Wait();
        if (_failure is not null)
        {
            throw new IOException(_failure.Message, _failure);
        }
    }

    private void Start(Action request)
    {
        Wait();
        if (_failure is null)
        {
            // The machine may have no thread to spare.
            Run(() => _request = platform.StartThread("limefs-copy", () => Run(request)));
        }
    }

    private void Run(Action request)
    {
        try
        {
            request();
        }
        catch (Exception failure)
        {
            _failure = failure;
        }
    }
}
