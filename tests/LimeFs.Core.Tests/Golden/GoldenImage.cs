using System.IO.Compression;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Processes;

namespace LimeFs.Core.Tests.Golden;

/// <summary>A compressed image under tests/golden, and its manifest. The name is "version/image".</summary>
internal sealed class GoldenImage(string name)
{
    private static readonly string Folder = Path.Combine(Repository.Root, "tests", "golden");

    public static IEnumerable<string> Names =>
        Directory.EnumerateFiles(Folder, "*.manifest", SearchOption.AllDirectories)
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
    public void Save(MemoryDevice device, IEnumerable<string> manifest)
    {
        var content = new byte[device.SizeBytes];
        device.Read(0, content);
        Directory.CreateDirectory(Path.GetDirectoryName(ImagePath)!);
        using var file = new GZipStream(new FileStream(ImagePath, FileMode.CreateNew), CompressionLevel.SmallestSize);
        file.Write(content);
        File.WriteAllLines(ManifestPath, manifest);
    }
}
