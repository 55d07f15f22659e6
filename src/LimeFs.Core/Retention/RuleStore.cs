using System.Buffers.Binary;
using LimeFs.Core.Metadata;
using LimeFs.Format.Control;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Layout.Extents;
using static LimeFs.Core.Retention.HiddenAttributes;

namespace LimeFs.Core.Retention;

/// <summary>A folder's rule as the volume has it.</summary>
/// <param name="Folder">The folder's inode.</param>
/// <param name="Terms">Null if they cannot be read.</param>
/// <param name="Credentials">Whose rights it deletes with.</param>
internal sealed record StoredRule(long Folder, RetentionRule? Terms, Credentials Credentials);

/// <summary>Stores rules, holds and the clock's notes. A folder has its rule, and the root has the rest.</summary>
internal sealed class RuleStore(Catalog catalog)
{
    public const int MostGroups = 64;

    private const byte Version = 1;

    // What a rule's version has beyond that, for the order of recording and for a list of namesakes at its end.
    private const int ForRecordedOrder = 1;
    private const int ForNamesakes = 2;

    private const long Root = InodeRecord.RootNumber;

    private static readonly byte[] RuleName = [.. "limefs.rule"u8];
    private static readonly byte[] ListName = [.. "limefs.rules"u8];
    private static readonly byte[] ClockName = [.. "limefs.clock"u8];
    private static readonly byte[] HoldsName = [.. "limefs.holds"u8];
    private static readonly byte[] AccessListName = [.. PosixAcl.AccessName];

    private readonly HiddenAttributes _attributes = new(catalog);

    private Superblock Geometry => catalog.Budget.Geometry;

    /// <summary>Null if the list cannot be read.</summary>
    public List<long>? ReadFolders() => _attributes.Find(Root, ListName) switch
    {
        null => [],
        [Version, ..] list when list.Length % sizeof(long) == 1 =>
            [.. list.Skip(1).Chunk(sizeof(long)).Select(bytes => BinaryPrimitives.ReadInt64LittleEndian(bytes))],
        _ => null,
    };

    public StoredRule ReadRule(long folder)
    {
        byte[]? bytes = _attributes.Find(folder, RuleName);
        int extras = bytes is [var version, ..] ? version - Version : 0;
        bool isRecorded = (extras & ForRecordedOrder) != 0 && Geometry.HasRecordedOrder;
        bool hasNamesakes = (extras & ForNamesakes) != 0;
        StoredRule? Read(BinaryReader reader)
        {
            uint uid = reader.ReadUInt32();
            var groups = Enumerable.Range(0, reader.ReadByte()).Select(_ => reader.ReadUInt32());
            var credentials = new Credentials(uid, [.. groups]);
            var terms = RetentionRule.Read(reader) with
            {
                Order = isRecorded ? RuleOrder.Recorded : RuleOrder.Made,
                Namesakes = hasNamesakes ? reader.ReadNames() : [],
            };
            long volumeBytes = Blocks.ToBytes(Geometry.TotalBlocks);
            return terms.FindFault(volumeBytes) is null ? new StoredRule(folder, terms, credentials) : null;
        }

        return Decode(bytes, VersionOf(isRecorded, hasNamesakes), Read)
            ?? new StoredRule(folder, Terms: null, Credentials.Root);
    }

    public ClockNotes? ReadClock() => Decode(_attributes.Find(Root, ClockName), Version, ClockNotes.Read);

    /// <summary>Null if they cannot be read.</summary>
    public List<StoredHold>? ReadHolds() =>
        _attributes.Find(Root, HoldsName) is { } bytes ? Decode(bytes, Version, StoredHold.ReadAll) : [];

    public bool HasAccessList(long folder) => _attributes.Find(folder, AccessListName) is not null;

    /// <summary>
    /// Stores a folder's rule, or with null removes it, and lists <paramref name="folders"/> as all that have one.
    /// </summary>
    public void WriteRule(long folder, StoredRule? rule, List<long> folders) => _attributes.Write(
        // A full volume is where a rule is wanted most.
        rule is null ? Entitlement.Release : Entitlement.Replacement,
        (folder, RuleName, rule is { Terms: { } terms } ? EncodeRule(terms, rule.Credentials) : null),
        (Root, ListName, folders.Count > 0 ? Encode(Version, writer => folders.ForEach(writer.Write)) : null));

    public void WriteClock(ClockNotes notes) =>
        _attributes.Write(Entitlement.Release, (Root, ClockName, Encode(Version, notes.Write)));

    public void WriteHolds(List<StoredHold> holds, Entitlement entitlement) => _attributes.Write(
        entitlement,
        (Root, HoldsName, holds.Count > 0 ? Encode(Version, writer => StoredHold.WriteAll(writer, holds)) : null));

    private static byte VersionOf(bool isRecorded, bool hasNamesakes) =>
        (byte)(Version + (isRecorded ? ForRecordedOrder : 0) + (hasNamesakes ? ForNamesakes : 0));

    private static byte[] EncodeRule(RetentionRule terms, Credentials credentials) =>
        Encode(VersionOf(terms.Order == RuleOrder.Recorded, terms.Namesakes.Count > 0), writer =>
        {
            writer.Write(credentials.Uid);
            writer.Write((byte)credentials.Groups.Count);
            credentials.Groups.ToList().ForEach(writer.Write);
            terms.Write(writer);
            if (terms.Namesakes.Count > 0)
            {
                writer.WriteNames(terms.Namesakes);
            }
        });
}
