using LimeFs.Fuse.Native;

namespace LimeFs.Fuse.Sessions;

/// <summary>
/// Lets only a few of the kernel's large read-ahead requests run at once. More would each take a thread and a buffer,
/// and all run slower. The rest wait here, holding no thread, for a worker that has just finished one.
/// </summary>
internal sealed class ReadAheadQueue
{
    /// <summary>Enough to keep a device busy. Four were slower, and so were twelve.</summary>
    public const int MaxRunning = 8;

    private const int SmallReadBytes = 128 << 10;

    private readonly Lock _lock = new();
    private readonly Queue<TransferRequest> _waiting = new();
    private int _running;

    /// <summary>A small read, and one with O_DIRECT, has a program waiting for just that, and never queues.</summary>
    public static bool IsFor(in TransferRequest request) =>
        request is { Header.Opcode: Opcode.Read, Transfer: { LengthBytes: > SmallReadBytes, HasCaller: false } };

    /// <summary>Returns true if the worker is to serve it, and to call <see cref="TryContinue"/> afterwards.</summary>
    public bool TryStart(in TransferRequest request)
    {
        lock (_lock)
        {
            if (_running == MaxRunning)
            {
                _waiting.Enqueue(request);
                return false;
            }

            _running++;
            return true;
        }
    }

    /// <summary>Gives the worker the request that has waited longest, or ends its run.</summary>
    public bool TryContinue(out TransferRequest next)
    {
        lock (_lock)
        {
            if (_waiting.TryDequeue(out next))
            {
                return true;
            }

            _running--;
            return false;
        }
    }
}
