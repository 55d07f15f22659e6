using System.IO.Compression;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>
/// A compressed image under tests/golden, and its manifest. The name is "version/image".
/// One that means nothing without another device lies a folder deeper, and is not among <see cref="Names"/>.
/// </summary>
internal sealed class GoldenImage(string name)
{
    private static readonly string Folder = Path.Combine(Repository.Root, "tests", "golden");

    public static IEnumerable<string> Names =>
        Directory.EnumerateDirectories(Folder)
            .SelectMany(version => Directory.EnumerateFiles(version, "*.manifest"))
            .Select(path => Path.ChangeExtension(Path.GetRelativePath(Folder, path), null))
            .Order();

    public string[] ManifestLines => File.ReadAllLines(ManifestPath);

    private string ImagePath => Path.Combine(Folder, $"{name}.img.gz");

    private string ManifestPath => Path.Combine(Folder, $"{name}.manifest");

    public MemoryDevice Load()
    {
        using var file = new GZipStream(File.OpenRead(ImagePath), CompressionMode.Decompress);
        var device = new MemoryDevice(0);
        var block = new byte[Blocks.Size];
        while (file.ReadAtLeast(block, block.Length, throwOnEndOfStream: false) == block.Length)
        {
            device.SizeBytes += block.Length;
            if (block.AsSpan().ContainsAnyExcept((byte)0))
            {
                device.Write(device.SizeBytes - block.Length, block);
            }
        }

        return device;
    }

    /// <summary>Fails if the image exists: a released one is never replaced.</summary>
    public void Save(MemoryDevice device, IEnumerable<string>? manifest = null)
    {
        var content = new byte[device.SizeBytes];
        device.Read(0, content);
        Directory.CreateDirectory(Path.GetDirectoryName(ImagePath)!);
        using var file = new GZipStream(new FileStream(ImagePath, FileMode.CreateNew), CompressionLevel.SmallestSize);
        file.Write(content);
        if (manifest is not null)
        {
            File.WriteAllLines(ManifestPath, manifest);
        }
    }
}
