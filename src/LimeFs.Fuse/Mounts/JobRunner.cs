using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Supervision;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Mounts;

/// <summary>Runs a mount's background job, one at a time, and keeps the last two's status for their clients.</summary>
internal sealed class JobRunner(Volume volume, MountJob? job, MountState state, ILogger logger) : IDisposable
{
    private readonly Lock _lock = new();
    private long _number;
    private Thread? _thread;
    private CancellationTokenSource _cancellation = new();
    private volatile JobStatus _status = new(JobState.Finished, [], "");
    private JobStatus? _previous;
    private volatile bool _isDisposed;

    // That of a job which was taken over, until a client asks for it. The kernel may send the same request again.
    private byte[]? _unclaimedRequest;

    /// <summary>Goes on with an earlier daemon's job under its number, so its client notices nothing.</summary>
    public void Resume()
    {
        // The job may be what kills them.
        const int MostShortLives = 3;
        if (state.Job is [])
        {
            return;
        }

        using var stored = new BinaryReader(new MemoryStream(state.Job));
        (_number, int niceness, byte[] request) = (stored.ReadInt64(), stored.ReadInt32(), stored.ReadPayload());
        _status = stored.ReadJobStatus();
        if (_status.State == JobState.Running)
        {
            _status = new JobStatus(JobState.Failed, [], "The daemon kept dying. See the system log.");
            if (state.Facts.ShortLives < MostShortLives)
            {
                _number--;
                Start(request, niceness);
                _unclaimedRequest = request;
            }
        }
    }

    /// <summary>Never in an idle scheduling class: starved while it holds a lock, it would stall recorders.</summary>
    public long Start(byte[] request, int niceness)
    {
        lock (_lock)
        {
            if (job is null || _isDisposed)
            {
                throw new LimeFsException(
                    "This mount takes no jobs. Unmount the volume and run the command on its image.");
            }

            if (Interlocked.Exchange(ref _unclaimedRequest, null)?.SequenceEqual(request) == true
                && _status.State == JobState.Running)
            {
                return _number;
            }

            if (_status.State == JobState.Running)
            {
                throw new LimeFsException(
                    "The volume is already being cleaned or scrubbed, or moved to another disk. Wait for that to end.");
            }

            _cancellation.Dispose();
            _cancellation = new CancellationTokenSource();
            var cancellation = _cancellation.Token;
            (_previous, _status) = (_status, new JobStatus(JobState.Running, [], ""));
            long number = ++_number;
            Store(number, niceness, request, _status);
            _thread = new Thread(() => End(number, Run(job, request, niceness, cancellation)))
            {
                Name = "limefs job",
                IsBackground = true,
            };
            _thread.Start();
            return number;
        }
    }

    public JobStatus Poll(long number)
    {
        lock (_lock)
        {
            _unclaimedRequest = null;
            return (number == _number ? _status : number == _number - 1 ? _previous : null)
                ?? throw new LimeFsException("The job has ended, and others have begun since. Run the command again.");
        }
    }

    public void Cancel(long number)
    {
        lock (_lock)
        {
            if (number == _number)
            {
                _cancellation.Cancel();
            }
        }
    }

    /// <summary>Cancels the job, if one runs, and waits for it.</summary>
    public void Stop()
    {
        lock (_lock)
        {
            _cancellation.Cancel();
            _thread?.Join();
        }
    }

    public void Dispose()
    {
        lock (_lock)
        {
            _isDisposed = true;
            Stop();
        }
    }

    private void Store(long number, int niceness, byte[] request, JobStatus status)
    {
        using var bytes = new MemoryStream();
        using var stored = new BinaryWriter(bytes);
        stored.Write(number);
        stored.Write(niceness);
        stored.WritePayload(request);
        stored.Write(status);
        state.Job = bytes.ToArray();
    }

    private void End(long number, JobStatus status)
    {
        // One that was stopped for a restart is still to be done.
        if (!_isDisposed || status.State != JobState.Cancelled)
        {
            Store(number, niceness: 0, request: [], status);
        }

        _status = status;
    }

    private JobStatus Run(MountJob work, byte[] request, int niceness, CancellationToken cancellation)
    {
        Niceness.RaiseTo(niceness);
        try
        {
            work(volume, request, report => _status = _status with { Report = report }, cancellation);
            return _status with { State = JobState.Finished };
        }
        catch (OperationCanceledException)
        {
            return _status with { State = JobState.Cancelled };
        }
        catch (Exception error)
        {
            logger.JobFailed(error);
            return _status with { State = JobState.Failed, Error = error.Message };
        }
    }
}
