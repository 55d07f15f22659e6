using LimeFs.Core;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Fuse.Logging;
using LimeFs.Fuse.Native;
using Microsoft.Extensions.Logging;

namespace LimeFs.Fuse.Mounts;

/// <summary>Runs a mount's background job, one at a time, and keeps the last two's status for their clients.</summary>
internal sealed class JobRunner(Volume volume, MountJob? job, ILogger logger) : IDisposable
{
    private readonly Lock _lock = new();
    private long _number;
    private Thread? _thread;
    private CancellationTokenSource _cancellation = new();
    private volatile JobStatus _status = new(JobState.Finished, [], "");
    private JobStatus? _previous;
    private bool _isDisposed;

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

            if (_status.State == JobState.Running)
            {
                throw new LimeFsException("The volume is already being cleaned or scrubbed. Wait for that to end.");
            }

            _cancellation.Dispose();
            _cancellation = new CancellationTokenSource();
            var cancellation = _cancellation.Token;
            (_previous, _status) = (_status, new JobStatus(JobState.Running, [], ""));
            _thread = new Thread(() => Run(job, request, niceness, cancellation))
            {
                Name = "limefs job",
                IsBackground = true,
            };
            _thread.Start();
            return ++_number;
        }
    }

    public JobStatus Poll(long number)
    {
        lock (_lock)
        {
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

    private void Run(MountJob work, byte[] request, int niceness, CancellationToken cancellation)
    {
        Niceness.RaiseTo(niceness);
        try
        {
            work(volume, request, report => _status = _status with { Report = report }, cancellation);
            _status = _status with { State = JobState.Finished };
        }
        catch (OperationCanceledException)
        {
            _status = _status with { State = JobState.Cancelled };
        }
        catch (Exception error)
        {
            logger.JobFailed(error);
            _status = _status with { State = JobState.Failed, Error = error.Message };
        }
    }
}
