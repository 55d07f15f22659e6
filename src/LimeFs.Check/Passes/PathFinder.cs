using LimeFs.Check.Salvage;
using LimeFs.Format.Items;

namespace LimeFs.Check.Passes;

/// <summary>Tells an inode's path once the directories are checked. Of several names it gives the first.</summary>
internal sealed class PathFinder(Survey survey)
{
    private readonly Dictionary<InodeFacts, byte[]> _directoryNames = [];

    public Problem Resolve(Finding finding) => new(finding.Code, PathOf(finding.Inode, finding.Name), finding.Detail);

    /// <summary>Null if the inode has no name. A path that is too long is truncated, and starts with "...".</summary>
    /// <param name="number">An inode.</param>
    /// <param name="lastName">Is put at the end of its path.</param>
    public byte[]? PathOf(long number, byte[]? lastName = null)
    {
        if (!survey.Inodes.TryGetValue(number, out var inode) || inode is { Names: 0, IsRoot: false })
        {
            return null;
        }

        List<byte[]> names = lastName is null ? [] : [lastName];
        for (int length = 0; !inode.IsRoot && length < VolumePath.MaxBytes; inode = survey.Inodes[inode.NamedIn])
        {
            names.Add(NameOf(inode));
            length += 1 + names[^1].Length;
        }

        names.Reverse();
        return inode.IsRoot ? VolumePath.Join(names) : [.. "..."u8, .. VolumePath.Join(names)];
    }

    private byte[] NameOf(InodeFacts inode)
    {
        if (!_directoryNames.TryGetValue(inode, out byte[]? name))
        {
            name = survey.EntryAt(inode.NameKey).Name;
            if (inode.Type == FileType.Directory)
            {
                _directoryNames[inode] = name;
            }
        }

        return name;
    }
}
