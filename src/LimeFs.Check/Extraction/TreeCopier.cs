using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format;
using LimeFs.Format.Items;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Check.Extraction;

/// <summary>Copies a surveyed volume's tree of directories. What fails is listed, and the rest goes on.</summary>
internal sealed class TreeCopier(Survey survey, OutputFolder root) : IDisposable
{
    // So many folders stay open while their subfolders are filled.
    private const int OpenLevels = 32;

    private readonly FileDataCopier _data = new(survey);
    private readonly ItemView _items = survey.Items;
    private readonly Dictionary<long, Place> _firstNames = [];

    // The directories from the root down to what is being copied. They may nest deeper than calls can.
    private readonly Stack<Level> _levels = [];
    private Place? _place;

    public long Files { get; private set; }

    public long Bytes => _data.Bytes;

    public List<Omission> Omissions { get; } = [];

    /// <param name="targets">For each path to copy, the entries that lead to it from the root.</param>
    public void Copy(List<List<DirectoryEntry>> targets)
    {
        Enter(InodeRecord.RootNumber, root, targets);
        while (_levels.TryPeek(out var level))
        {
            try
            {
                if (level.Entries.TryDequeue(out var next))
                {
                    _place = new Place(level.Place, next.Entry.Name);
                    CopyEntry(next.Entry, level.Folder, next.Targets);
                }
                else
                {
                    Leave();
                }
            }
            catch (Exception error) when (error is IOException or LimeFsException { InnerException: IOException })
            {
                Omit($"not saved, or not all of it: {error.Message}");
            }
        }
    }

    public void Dispose()
    {
        foreach (var level in _levels.Where(level => level.Folder != root))
        {
            level.Folder.Dispose();
        }

        _data.Dispose();
    }

    private void Enter(long directory, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        int depth = _levels.Count;
        var chosen = targets.Exists(steps => steps.Count <= depth)
            ? _items.ReadEntries(directory).Select(entry => (entry, targets))
            : targets.GroupBy(steps => steps[depth].Position).Select(group => (group.First()[depth], group.ToList()));
        if (depth > OpenLevels)
        {
            _levels.Peek().Folder.Suspend();
        }

        _levels.Push(new Level(directory, _place, folder, Entries: []));
        foreach (var entry in chosen)
        {
            _levels.Peek().Entries.Enqueue(entry);
        }
    }

    private void Leave()
    {
        var (directory, place, folder, _) = _levels.Pop();
        _place = place;
        if (place is null)
        {
            return;
        }

        using (folder)
        {
            var parent = _levels.Peek().Folder;
            parent.Resume(folder);
            if (folder.IsNew)
            {
                var record = CopyAttributes(directory, survey.RecordOf(directory), folder.Handle);
                parent.Describe(place.Name, folder.Handle, record);
            }
        }
    }

    private void CopyEntry(DirectoryEntry entry, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        _data.ReportProgress();
        var record = survey.RecordOf(entry.Inode);
        if (record.Type is FileType.BlockDevice or FileType.CharacterDevice)
        {
            Omit("not saved: a device node would lead out of the destination");
        }
        else if (record.Type == FileType.Directory)
        {
            Enter(entry.Inode, folder.Enter(entry.Name), targets);
        }
        else
        {
            var firstName = _firstNames.GetValueOrDefault(entry.Inode);
            if (firstName is null || !root.TryLink([.. firstName.NamesUpward().Reverse()], folder, entry.Name))
            {
                CopyFile(entry, folder, record);
            }

            Files++;
        }
    }

    private void CopyFile(DirectoryEntry entry, OutputFolder folder, InodeRecord record)
    {
        using var file = record.Type == FileType.Regular ? folder.CreateFile(entry.Name) : null;
        if (record.Links > 1 && file is not null)
        {
            // Before the data, so that a file that fails half-way is not copied again for each of its names.
            _firstNames[entry.Inode] = _place!;
        }

        if (file is not null)
        {
            _data.Copy(entry.Inode, record.Size, file, Omit);
        }

        record = CopyAttributes(entry.Inode, record, file);
        if (record.Type == FileType.SymbolicLink)
        {
            folder.CreateSymbolicLink(entry.Name, _items.ReadLinkTarget(entry.Inode));
        }
        else if (file is null)
        {
            folder.CreateFifoOrSocket(entry.Name, record);
        }

        folder.Describe(entry.Name, file, record);
    }

    /// <summary>
    /// Returns the record with the mode that is safe without what was not copied. Only what can be opened takes
    /// attributes.
    /// </summary>
    private InodeRecord CopyAttributes(long inode, InodeRecord record, SafeFileHandle? opened)
    {
        // The other namespaces grant privileges, which a stranger's image must not.
        // Lists go last: one may take away our right to write.
        List<NamedValue> refused =
        [
            .. _items.ReadAttributes(inode)
                .Where(attribute => attribute.Name.AsSpan().StartsWith("user."u8) || AccessLists.IsList(attribute))
                .OrderBy(AccessLists.IsList)
                .Where(attribute => opened is null || !OutputFolder.TrySetAttribute(opened, attribute)),
        ];
        if (refused.Count > 0)
        {
            Omit($"the destination did not take {Wording.Count(refused.Count, "extended attribute")}");
        }

        return record with { Mode = AccessLists.ModeWithout(refused, record.Mode) };
    }

    // Of a longer path than Linux takes, only the end is given.
    private void Omit(string reason)
    {
        int pathBytes = 0;
        bool Fits(byte[] name) => (pathBytes += 1 + name.Length) <= VolumePath.MaxBytes;
        byte[] path = VolumePath.Join(_place?.NamesUpward().TakeWhile(Fits).Reverse() ?? []);
        Omissions.Add(new Omission(pathBytes > VolumePath.MaxBytes ? [.. "..."u8, .. path] : path, reason));
    }

    /// <summary>A directory that is being copied, and the entries that are left. The root has no place.</summary>
    private sealed record Level(
        long Directory,
        Place? Place,
        OutputFolder Folder,
        Queue<(DirectoryEntry Entry, List<List<DirectoryEntry>> Targets)> Entries);

    /// <summary>A path, which shares its start with its parent's.</summary>
    private sealed class Place(Place? parent, byte[] name)
    {
        public byte[] Name => name;

        private Place? Parent => parent;

        public IEnumerable<byte[]> NamesUpward()
        {
            for (var place = this; place is not null; place = place.Parent)
            {
                yield return place.Name;
            }
        }
    }
}
