namespace LimeFs.Fuse.Supervision;

/// <summary>
/// Has the kernel forget what a crash has taken back. Some of that waits for requests that only a daemon can answer,
/// and no signal ends the wait. So the supervisor does it, on a thread of its own, and only while a daemon serves.
/// </summary>
internal sealed class CacheMender(MountState state, KernelConnection kernel)
{
    private readonly Lock _lock = new();
    private readonly Queue<LostChange> _waiting = [];
    private bool _isServed;
    private Thread? _thread;

    /// <summary>To be called while no daemon runs. It does what never waits.</summary>
    public void Begin(List<LostChange> lost)
    {
        var folders = lost.Where(change => change.Kind == ChangeKind.Name).Select(change => change.Inode).ToHashSet();
        var files = lost.Where(change => change.Kind == ChangeKind.Content).DistinctBy(change => change.Inode).ToList();
        var written = files.Select(file => file.Inode).ToHashSet();
        foreach (var slot in state.Slots.List())
        {
            if (slot.Traits.HasFlag(HandleTraits.Writable) && written.Contains(slot.Inode))
            {
                state.Slots[slot.Number].Traits |= HandleTraits.Broken;
            }

            // It may have a name again.
            kernel.ForgetStatus(slot.Inode);
        }

        var inodes = lost.Select(change => change.Inode).ToHashSet();
        foreach (long inode in inodes)
        {
            _ = folders.Contains(inode) ? kernel.ForgetContent(inode) : kernel.ForgetStatus(inode);
        }

        var removed = lost.Where(change => change.Kind == ChangeKind.RemovedFolder).Select(change => change.Inode);
        state.RevivedFolders = [.. state.RevivedFolders, .. removed.Where(kernel.ForgetStatus)];

        lock (_lock)
        {
            // Names first: a file's pages go with its last name.
            lost.Where(change => change.Kind == ChangeKind.Name).Concat(files).ToList().ForEach(_waiting.Enqueue);
            ref var facts = ref state.Facts;
            facts.AreCachesStale = _waiting.Count > 0 || _thread is not null;
            facts.HasLostContent |= files.Count > 0;
            facts.LostFiles += inodes.Count;
            facts.LostBytes += lost.Sum(change => change.Amount);
        }
    }

    /// <summary>A daemon has begun to serve, or has ended.</summary>
    public void SetServed(bool isServed)
    {
        lock (_lock)
        {
            _isServed = isServed;
            if (isServed && _waiting.Count > 0 && _thread is null)
            {
                _thread = new Thread(Finish) { Name = "limefs mend", IsBackground = true };
                _thread.Start();
            }
        }
    }

    /// <summary>Whether a notice is under way. The connection cannot end before that does.</summary>
    public bool IsBusy(TimeSpan patience) => Volatile.Read(ref _thread)?.Join(patience) == false;

    private void Finish()
    {
        try
        {
            while (TakeNext() is { } change)
            {
                if (change.Kind == ChangeKind.Name)
                {
                    kernel.ForgetName(change.Inode, change.Name);
                }
                else
                {
                    kernel.ForgetContent(change.Inode);
                }
            }
        }
        catch (ObjectDisposedException)
        {
            // The mount is ending.
        }
    }

    private LostChange? TakeNext()
    {
        lock (_lock)
        {
            if (_isServed && _waiting.TryDequeue(out var change))
            {
                return change;
            }

            (_thread, state.Facts.AreCachesStale) = (null, _waiting.Count > 0);
            _waiting.TrimExcess();
            return null;
        }
    }
}
