namespace LimeFs.Analyzer.Model;

[Flags]
internal enum ExtentTraits
{
    None = 0,

    /// <summary>Reserved, and reads as zeros.</summary>
    Unwritten = 1,

    /// <summary>Another file or a snapshot uses the same blocks.</summary>
    Shared = 2,

    /// <summary>Stored in fewer bytes than its length. The filesystem does not say how many.</summary>
    Compressed = 4,

    /// <summary>Stored inside metadata: it has no block of its own, and no measure counts it.</summary>
    Inline = 8,

    /// <summary>Not given a place yet, or at one that the filesystem does not know. No measure counts it.</summary>
    Delayed = 16,
}
