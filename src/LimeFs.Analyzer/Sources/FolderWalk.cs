using System.Runtime.ExceptionServices;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Analyzer.Sources;

/// <summary>
/// Walks a mounted tree depth first in readdir order. It stays on one mount and follows no symbolic link.
/// System calls are most of the work, so a run of files is mapped on several threads, and then added in order.
/// </summary>
internal sealed class FolderWalk(IFileMapper mapper, LayoutReport report)
{
    private const int LongestRun = 1024;
    private const int FewestFilesForThreads = 16;

    private static readonly ParallelOptions Threads =
        new() { MaxDegreeOfParallelism = Math.Min(4, Environment.ProcessorCount) };

    private readonly Stack<Folder> _open = [];
    private readonly HashSet<(ulong Device, ulong Inode)> _linkedFilesSeen = [];
    private readonly WalkPath _path = new();
    private readonly ListedName[] _run = new ListedName[LongestRun];
    private readonly Probe[] _probes = new Probe[LongestRun];
    private StatxResult _root;

    /// <summary>Throws if the target itself cannot be read or mapped. What fails below it is skipped.</summary>
    public void Run(ReadOnlySpan<byte> target)
    {
        using var root = PosixFiles.Open(target);
        _root = PosixFiles.Status(root);
        if (_root.IsFile)
        {
            _path.MoveTo(0, target[(target.LastIndexOf((byte)'/') + 1)..]);
            Add(ProbeFile(root));
            return;
        }

        try
        {
            Enter(root);
            while (_open.TryPeek(out var folder))
            {
                Step(folder);
            }
        }
        finally
        {
            while (_open.TryPop(out var left))
            {
                left.Handle.Dispose();
            }
        }
    }

    private void Step(Folder folder)
    {
        if (!folder.Entries.TryPeek(out var next))
        {
            if (!TryListMore(folder))
            {
                _open.Pop().Handle.Dispose();
            }
        }
        else if (next.IsFile)
        {
            VisitRunOfFiles(folder);
        }
        else
        {
            VisitOther(folder, folder.Entries.Dequeue());
        }
    }

    // A folder may hold a million names, so it is listed as the walk goes.
    private bool TryListMore(Folder folder)
    {
        try
        {
            return PosixFiles.ListMore(folder.Handle, folder.Entries);
        }
        catch (IOException failure) when (_open.Count > 1)
        {
            _path.MoveUpTo(folder.PathLength);
            SkipOrThrow(failure);
            return false;
        }
    }

    private void VisitRunOfFiles(Folder folder)
    {
        var count = 0;
        while (count < LongestRun && folder.Entries.TryPeek(out var next) && next.IsFile)
        {
            _run[count++] = folder.Entries.Dequeue();
        }

        var onThreads = count >= FewestFilesForThreads;
        if (onThreads)
        {
            Parallel.For(0, count, Threads, index => _probes[index] = TryProbeFile(folder, _run[index]));
        }

        for (var index = 0; index < count; index++)
        {
            _path.MoveTo(folder.PathLength, _run[index].Name);
            Add(onThreads ? _probes[index] : TryProbeFile(folder, _run[index]));
        }
    }

    // Opening a device or another mount can have effects, so all but plain files are looked at first.
    private void VisitOther(Folder folder, ListedName entry)
    {
        _path.MoveTo(folder.PathLength, entry.Name);
        SafeFileHandle? directory = null;
        try
        {
            var status = entry.MayBeFileOrDirectory ? PosixFiles.Status(folder.Handle, entry) : default;
            if (status.IsFile)
            {
                Add(TryProbeFile(folder, entry));
            }
            else if (status.IsDirectory && status.IsOnMountOf(_root))
            {
                Enter(directory = PosixFiles.Open(folder.Handle, entry));
                directory = null;
            }
        }
        catch (IOException failure)
        {
            SkipOrThrow(failure);
        }
        finally
        {
            directory?.Dispose();
        }
    }

    private void Enter(SafeFileHandle directory)
    {
        var entries = new Queue<ListedName>();
        PosixFiles.ListMore(directory, entries);
        report.AddInodeBlock(mapper.MapDirectory(directory));
        _open.Push(new Folder(directory, _path.Length, entries));
    }

    private Probe TryProbeFile(Folder folder, ListedName entry)
    {
        try
        {
            using var file = PosixFiles.Open(folder.Handle, entry);
            return ProbeFile(file);
        }
        catch (Exception failure) when (failure is IOException or LimeFsException)
        {
            return new Probe { Failure = failure };
        }
    }

    private Probe ProbeFile(SafeFileHandle file)
    {
        var status = PosixFiles.Status(file);
        if (!status.IsFile || !status.IsOnMountOf(_root))
        {
            return default;
        }

        (ulong, ulong)? identity = status.Links > 1 ? (status.Device, status.Inode) : null;
        return new Probe(mapper.MapFile(file), status.SizeBytes, identity, Failure: null);
    }

    private void Add(in Probe probe)
    {
        if (probe.Failure is { } failure)
        {
            SkipOrThrow(failure);
        }
        else if (probe.Layout is { } layout
            && (probe.SharedIdentity is not { } identity || _linkedFilesSeen.Add(identity)))
        {
            report.AddInodeBlock(layout.InodeBlock);
            report.AddFile(_path.Bytes, probe.SizeBytes, layout.Extents);
        }
    }

    private void SkipOrThrow(Exception failure)
    {
        // The daemon died, or the filesystem has no FIEMAP: every other file would fail alike.
        if (failure is not IOException own
            || own.HResult == LibC.ENOTCONN
            || (report.Files.Count == 0 && FiemapMapper.IsUnsupported(own)))
        {
            ExceptionDispatchInfo.Throw(failure);
        }

        var error = failure.HResult;
        var isDamage = error == LibC.EIO || error == LibC.EUCLEAN || error == LibC.EBADMSG;
        report.Skip(_path.Bytes, failure.Message, isDamage);
    }

    private sealed record Folder(SafeFileHandle Handle, int PathLength, Queue<ListedName> Entries);

    /// <summary>
    /// What came of one name: a layout, a failure, or neither if it is no file of this mount. Only hard links have an
    /// identity.
    /// </summary>
    private readonly record struct Probe(
        MappedFile? Layout, long SizeBytes, (ulong Device, ulong Inode)? SharedIdentity, Exception? Failure);
}
