using LimeFs.Layout.Extents;
using LimeFs.Testing.Processes;
using LimeFs.Testing.Volumes;
using static LimeFs.Testing.Volumes.LaidOutVolume;

namespace LimeFs.Cli.Tests.Analysis;

public sealed class ReportPageTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void The_page_works_in_a_real_browser()
    {
        Needs.Tool("node", "chromium");
        var hasPlaywright = Directory.Exists(Repository.PathOf("node_modules/playwright-core"));
        Needs.That(hasPlaywright, "the packages that 'npm ci' installs");
        WritePage("small", SmallVolume(), 64 << 20);
        WritePage("empty", new LaidOutVolume(), 64 << 20);
        WritePage("large", LargeVolume(), 2L << 30);

        var run = ChildProcess.Run(
            "node",
            "--test-reporter=tap",
            Repository.PathOf("tests/LimeFs.Cli.Tests/Analysis/report-page.test.js"),
            _folder.Path);

        Assert.Matches(@"# pass [1-9]\d*\n# fail 0\n", run.EnsureSuccess().Output);
    }

    public void Dispose() => _folder.Dispose();

    // Of 16,384 blocks, split.ts has the second and the eighth tenth, and whole.ts the fourth.
    private static LaidOutVolume SmallVolume()
    {
        var volume = new LaidOutVolume();
        volume.AddFile(Root, "whole.ts", new BlockRange(4915, 1638));
        volume.AddFile(Root, "split.ts", new BlockRange(1638, 1638), new BlockRange(11469, 1638));
        volume.AddFile(volume.AddDirectory(Root, "<"), "script><img src=x onerror=alert(1)>", new BlockRange(16000, 1));
        volume.AddFile(Root, "<!--<script>");
        volume.AddFile(Root, [.. "a\nb\e[31m"u8, 0xFF]);
        return volume;
    }

    private static LaidOutVolume LargeVolume()
    {
        var volume = new LaidOutVolume();
        long nextBlock = 100_000;
        for (var folder = 0; folder < 280; folder++)
        {
            var directory = volume.AddDirectory(Root, $"{folder:D3}");
            for (var file = 0; file < 1000; file++)
            {
                volume.AddFile(directory, $"{file:D3}", new BlockRange(nextBlock++, 1));
            }
        }

        return volume;
    }

    private void WritePage(string name, LaidOutVolume volume, long sizeBytes)
    {
        var image = volume.WriteTo(_folder.CreateSparseFile($"{name}.img", sizeBytes));
        LimeFsProgram.Run("analyze", image, "--html", _folder[$"{name}.html"]).EnsureSuccess();
    }
}
