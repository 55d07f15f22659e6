using System.Buffers.Binary;
using LimeFs.Core.Metadata;
using LimeFs.Core.Trees;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>A folder's rule as the volume has it.</summary>
/// <param name="Folder">The folder's inode.</param>
/// <param name="Terms">Null if they cannot be read.</param>
/// <param name="Credentials">Whose rights it deletes with.</param>
internal sealed record StoredRule(long Folder, RetentionRule? Terms, Credentials Credentials);

/// <summary>
/// Rules and the clock's notes, as extended attributes that no mount shows. Each starts with a version. A folder holds
/// its rule, and the root lists those folders.
/// </summary>
internal sealed class RuleStore(Catalog catalog)
{
    public const int MostGroups = 64;

    private const byte Version = 1;

    // The same bytes, for a rule in the order of recording.
    private const byte RecordedVersion = 2;

    private static readonly byte[] RuleName = [.. "limefs.rule"u8];
    private static readonly byte[] ListName = [.. "limefs.rules"u8];
    private static readonly byte[] ClockName = [.. "limefs.clock"u8];

    private Superblock Geometry => catalog.Budget.Geometry;

    /// <summary>Null if the list cannot be read.</summary>
    public List<long>? ReadFolders() => Find(InodeRecord.RootNumber, ListName) switch
    {
        null => [],
        [Version, ..] list when list.Length % sizeof(long) == 1 =>
            [.. list.Skip(1).Chunk(sizeof(long)).Select(bytes => BinaryPrimitives.ReadInt64LittleEndian(bytes))],
        _ => null,
    };

    public StoredRule ReadRule(long folder)
    {
        byte[]? bytes = Find(folder, RuleName);
        var order = bytes is [RecordedVersion, ..] && Geometry.HasRecordedOrder
            ? RuleOrder.Recorded
            : RuleOrder.Made;
        StoredRule? Read(BinaryReader reader)
        {
            uint uid = reader.ReadUInt32();
            var groups = Enumerable.Range(0, reader.ReadByte()).Select(_ => reader.ReadUInt32());
            var credentials = new Credentials(uid, [.. groups]);
            var terms = RetentionRule.Read(reader) with { Order = order };
            long volumeBytes = Blocks.ToBytes(Geometry.TotalBlocks);
            return terms.FindFault(volumeBytes) is null ? new StoredRule(folder, terms, credentials) : null;
        }

        return Decode(bytes, Read, VersionOf(order)) ?? new StoredRule(folder, Terms: null, Credentials.Root);
    }

    public ClockNotes? ReadClock() => Decode(Find(InodeRecord.RootNumber, ClockName), ClockNotes.Read);

    public bool HasAccessList(long folder) =>
        Read(folder).Exists(attribute => PosixAcl.AccessName.SequenceEqual(attribute.Name));

    /// <summary>
    /// Stores a folder's rule, or with null removes it, and lists <paramref name="folders"/> as all that have one.
    /// </summary>
    public void WriteRule(long folder, StoredRule? rule, List<long> folders)
    {
        var root = Read(InodeRecord.RootNumber);
        var own = folder == InodeRecord.RootNumber ? root : Read(folder);
        Replace(own, RuleName, rule is not { Terms: { } terms } ? null : Encode(writer =>
        {
            writer.Write(rule.Credentials.Uid);
            writer.Write((byte)rule.Credentials.Groups.Count);
            rule.Credentials.Groups.ToList().ForEach(writer.Write);
            terms.Write(writer);
        }, VersionOf(terms.Order)));
        Replace(root, ListName, folders.Count > 0 ? Encode(writer => folders.ForEach(writer.Write)) : null);

        // A full volume is where a rule is wanted most.
        var (ownBytes, rootBytes) = (Pack(own), Pack(root));
        Require(rule is null ? Entitlement.Release : Entitlement.Replacement, ownBytes.Length + rootBytes.Length);
        catalog.Store.WriteChunks(folder, ItemKind.Attributes, ownBytes);
        catalog.Store.WriteChunks(InodeRecord.RootNumber, ItemKind.Attributes, rootBytes);
    }

    public void WriteClock(ClockNotes notes)
    {
        var root = Read(InodeRecord.RootNumber);
        Replace(root, ClockName, Encode(notes.Write));
        byte[] bytes = Pack(root);
        Require(Entitlement.Release, bytes.Length);
        catalog.Store.WriteChunks(InodeRecord.RootNumber, ItemKind.Attributes, bytes);
    }

    private static byte VersionOf(RuleOrder order) => order == RuleOrder.Recorded ? RecordedVersion : Version;

    private static T? Decode<T>(byte[]? bytes, Func<BinaryReader, T?> read, byte version = Version)
        where T : class
    {
        using var reader = new BinaryReader(new MemoryStream(bytes ?? []));
        try
        {
            return reader.ReadByte() == version && read(reader) is { } value
                && reader.BaseStream.Position == reader.BaseStream.Length ? value : null;
        }
        catch (EndOfStreamException)
        {
            return null;
        }
    }

    private static byte[] Encode(Action<BinaryWriter> write, byte version = Version)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(version);
        write(writer);
        return bytes.ToArray();
    }

    private static void Replace(List<NamedValue> attributes, byte[] name, byte[]? value)
    {
        attributes.RemoveAll(attribute => attribute.Name.AsSpan().SequenceEqual(name));
        attributes.AddRange(value is null ? [] : [new NamedValue(name, value)]);
    }

    private static byte[] Pack(List<NamedValue> attributes) =>
        AttributeSet.Encode(attributes) is { Length: <= Limits.MaxAttributeSetBytes } bytes
            ? bytes
            : throw new FileSystemException(
                Errno.NoSpace,
                "The folder or the volume's root has too many extended attributes to hold a rule. Remove some.");

    private void Require(Entitlement entitlement, int bytes) =>
        catalog.Budget.Require(entitlement, new Claim(ReplacingBlocks: bytes / Chunks.SizeBytes));

    private byte[]? Find(long inode, byte[] name) =>
        Read(inode).Find(attribute => attribute.Name.AsSpan().SequenceEqual(name)).Value;

    private List<NamedValue> Read(long inode)
    {
        VolumeLock.AssertHeld();
        return AttributeSet.Decode(catalog.Store.ReadChunks(inode, ItemKind.Attributes))
            ?? throw new VolumeDamagedException($"the extended attributes of inode {inode} are malformed");
    }
}
