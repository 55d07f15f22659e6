namespace LimeFs.Core;

/// <summary>
/// The fields to set; null leaves one as it is. The change time becomes the present unless it is given.
/// </summary>
public readonly record struct InodeChange(
    uint? Mode = null,
    uint? Uid = null,
    uint? Gid = null,
    long? AccessedNanoseconds = null,
    long? ModifiedNanoseconds = null,
    long? ChangedNanoseconds = null);
