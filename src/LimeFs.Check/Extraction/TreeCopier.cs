using LimeFs.Check.Passes;
using LimeFs.Check.Salvage;
using LimeFs.Format;
using LimeFs.Format.Items;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Check.Extraction;

/// <summary>Copies a surveyed volume's directories, which form a tree. What fails is listed, and the rest goes on.</summary>
internal sealed class TreeCopier(Survey survey, OutputFolder root) : IDisposable
{
    private readonly FileDataCopier _data = new(survey);
    private readonly ItemView _items = survey.Items;
    private readonly Dictionary<long, byte[][]> _firstNames = [];

    // The names from the root down to what is being copied.
    private readonly List<byte[]> _path = [];
    private int _pathBytes;

    public long Files { get; private set; }

    public long Bytes => _data.Bytes;

    public List<Omission> Omissions { get; } = [];

    /// <param name="targets">For each path to copy, the entries that lead to it from the root.</param>
    public void Copy(List<List<DirectoryEntry>> targets) => CopyEntries(InodeRecord.RootNumber, root, targets);

    public void Dispose() => _data.Dispose();

    private void CopyEntries(long directory, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        int depth = _path.Count;
        var chosen = targets.Exists(steps => steps.Count <= depth)
            ? _items.ReadEntries(directory).Select(entry => (Entry: entry, Targets: targets))
            : targets.GroupBy(steps => steps[depth].Position).Select(group => (Entry: group.First()[depth], Targets: group.ToList()));
        foreach (var (entry, below) in chosen)
        {
            _path.Add(entry.Name);
            _pathBytes += 1 + entry.Name.Length;
            try
            {
                CopyEntry(entry, folder, below);
            }
            catch (Exception error) when (error is IOException or LimeFsException { InnerException: IOException })
            {
                Omit($"not saved, or not all of it: {error.Message}");
            }

            _pathBytes -= 1 + entry.Name.Length;
            _path.RemoveAt(depth);
        }
    }

    private void CopyEntry(DirectoryEntry entry, OutputFolder folder, List<List<DirectoryEntry>> targets)
    {
        _data.ReportProgress();
        var record = survey.RecordOf(entry.Inode);
        if (_pathBytes > VolumePath.MaxBytes)
        {
            Omit($"not saved, nor anything under it: its path is longer than {VolumePath.MaxBytes} bytes");
        }
        else if (record.Type is FileType.BlockDevice or FileType.CharacterDevice)
        {
            Omit("not saved: a device node would lead out of the destination");
        }
        else if (record.Type == FileType.Directory)
        {
            using var child = folder.Enter(entry.Name);
            CopyEntries(entry.Inode, child, targets);
            if (child.IsNew)
            {
                folder.Describe(entry.Name, child.Handle, CopyAttributes(entry.Inode, record, child.Handle));
            }
        }
        else
        {
            if (!_firstNames.TryGetValue(entry.Inode, out byte[][]? firstName) || !root.TryLink(firstName, folder, entry.Name))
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
            _firstNames[entry.Inode] = [.. _path];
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

    /// <summary>Returns the record with the mode that is safe without what was not copied. Only what can be opened takes attributes.</summary>
    private InodeRecord CopyAttributes(long inode, InodeRecord record, SafeFileHandle? opened)
    {
        // The other namespaces grant privileges, which a stranger's image must not. Lists go last: one may take away our right to write.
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

    private void Omit(string reason) => Omissions.Add(new Omission(VolumePath.Join(_path), reason));
}
