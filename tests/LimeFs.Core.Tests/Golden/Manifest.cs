using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using LimeFs.Core.Retention;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>A volume's contents as text: a line for the volume, then one for each name, in listing order.</summary>
internal static class Manifest
{
    public static List<string> Of(TestVolume paths)
    {
        var superblock = paths.Volume.Superblock;
        string head =
            $"mode={superblock.Mode} uuid={superblock.Uuid} label={superblock.Label} blocks={superblock.TotalBlocks}";
        return [head, .. Describe(paths, "", TestVolume.Root)];
    }

    private static IEnumerable<string> Describe(TestVolume paths, string path, long inode)
    {
        var volume = paths.Volume;
        var record = volume.Inodes.GetStatus(inode).Record;
        var line = new StringBuilder(
            $"{path}/ inode={inode}.{record.Generation} mode={Convert.ToString(record.Mode, 8)}"
            + $" owner={record.Uid}:{record.Gid} links={record.Links} device={record.Device}"
            + $" size={record.Size} blocks={record.AllocatedBlocks}"
            + $" times={record.AccessedNanoseconds},{record.ModifiedNanoseconds},{record.ChangedNanoseconds}");
        if (record.Type is FileType.Regular or FileType.SymbolicLink)
        {
            byte[] content = record.Type == FileType.Regular ? paths.ReadAll(inode) : volume.Inodes.ReadLink(inode);
            line.Append(" content=").Append(Digest(content));
        }

        if (record.StoredBytes > InodeRecord.SizeBytes)
        {
            line.Append(
                CultureInfo.InvariantCulture,
                $" born={record.BornNanoseconds} uptime={record.WrittenUptimeMilliseconds} flags={record.Flags}");
        }

        var catalog = volume.Engine.Catalog;
        var rules = new RuleStore(catalog);
        var rule = catalog.VolumeLock.Run(() => rules.ReadFolders()!.Contains(inode) ? rules.ReadRule(inode) : null);
        if (rule is not null)
        {
            var terms = rule.Terms!;
            line.Append(CultureInfo.InvariantCulture, $" rule={terms.MaxBytes},{terms.MaxAge},")
                .Append(CultureInfo.InvariantCulture, $"{terms.KeepFree?.Bytes},{terms.KeepFree?.Share},{terms.MinAge}")
                .Append(" match=").AppendJoin(',', terms.Patterns.Select(Encoding.Latin1.GetString))
                .Append(" setter=").AppendJoin(',', rule.Credentials.Groups.Prepend(rule.Credentials.Uid));
        }

        // Every mount rewrites the notes of the clock.
        var names = volume.Attributes.List(inode).Where(name => !name.AsSpan().SequenceEqual("limefs.clock"u8));
        foreach (byte[] name in names)
        {
            byte[] value = volume.Attributes.Get(inode, name)!;
            line.Append(' ').Append(Encoding.Latin1.GetString(name)).Append('=').Append(Digest(value));
        }

        var entries = record.Type == FileType.Directory
            ? volume.Names.List(inode, DirectoryEntry.FirstPosition, int.MaxValue)
            : [];
        return entries.SelectMany(entry =>
        {
            // By name, so that the hash index is part of what is frozen.
            Assert.True(volume.Names.TryLookup(inode, entry.Name, out var found));
            string escaped = Uri.EscapeDataString(Encoding.Latin1.GetString(entry.Name));
            return Describe(paths, $"{path}/{escaped}", found.Inode);
        }).Prepend(line.ToString());
    }

    private static string Digest(byte[] content) => Convert.ToHexStringLower(SHA256.HashData(content)[..8]);
}
