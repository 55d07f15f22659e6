using Microsoft.Win32.SafeHandles;

namespace LimeFs.Analyzer.Sources;

/// <summary>
/// Asks a mounted filesystem where things lie. Calls may overlap. One that fails for its own file throws
/// <see cref="IOException"/>.
/// </summary>
internal interface IFileMapper
{
    MappedFile MapFile(SafeFileHandle file);

    /// <summary>The block that holds a directory's inode, where that is known.</summary>
    long? MapDirectory(SafeFileHandle directory);
}
