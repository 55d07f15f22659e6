using LimeFs.Format.Checksums;
using LimeFs.Format.Journal;

namespace LimeFs.Crash.Tests.Devices;

/// <summary>The flushes of the commit protocol, each named for the writes that it covers.</summary>
public enum FlushKind
{
    /// <summary>What the daemon before left in the device's cache.</summary>
    Inherited,

    /// <summary>A superblock copy that recovery brought up to date.</summary>
    StaleCopy,

    /// <summary>The list of invalidated checksums, before their chunks are overwritten.</summary>
    ChecksumInvalidations,

    /// <summary>File data, before the journal record that points at it.</summary>
    Data,

    JournalRecord,

    /// <summary>A checkpoint's nodes and the data that goes with them.</summary>
    Nodes,

    FirstCopy,

    OtherCopies,
}
