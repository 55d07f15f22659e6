using System.Text.Json;
using LimeFs.Core.Retention;
using LimeFs.Format.Bytes;
using LimeFs.Format.Checksums;
using LimeFs.Format.Devices;
using LimeFs.Format.Trees;
using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Checking;

/// <summary>A folder with "image", a volume made from the folder "source" beside it.</summary>
internal sealed class SampleImage : IDisposable
{
    private readonly TempFolder _folder = new();

    public SampleImage() => Shell("""
        mkdir -p source/shows
        for n in $(seq 60); do echo "clip $n" > source/shows/clip$n; done
        seq 10000 > source/news.ts
        echo odd > source/$'odd\xff\e[2J'
        ln -s news.ts source/latest
        "$LIMEFS" mkfs --size 16M --sparse -d source image
        """).EnsureSuccess();

    public string Path => _folder["image"];

    public string Folder => _folder.Path;

    public void Dispose() => _folder.Dispose();

    public ProcessResult Shell(string script) => ChildProcess.Shell(script, _folder.Path);

    /// <summary>The arguments are read by the shell.</summary>
    public ProcessResult Run(string arguments) => Shell($"\"$LIMEFS\" {arguments}");

    /// <summary>Zeroes both copies of the last block of this use, bar those of checksums.</summary>
    public void Destroy(string use)
    {
        var blocks = Run("inspect blocks --json image").Json.GetProperty("blocks").EnumerateArray()
            .Where(block => block.GetProperty("use").GetString() == use);
        using var device = FileBlockDevice.Open(Path, DeviceAccess.Write);
        Node ReadNode(JsonElement block)
        {
            var node = new Node(new byte[Blocks.Size]);
            device.Read(block.GetProperty("physical").GetInt64(), node.Block);
            return node;
        }

        var last = blocks.Select(ReadNode).Last(node => !ChecksumItem.Holds(node.Range));
        var copies = BlockHeader.Read(last.Block).Place.Copies;
        Array.ForEach(copies, address => device.Write(Blocks.ToBytes(address), new byte[Blocks.Size]));
    }
}
