using System.Text;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Sources;
using LimeFs.Analyzer.Tests.Reports;
using LimeFs.Format;
using LimeFs.Testing.Processes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Analyzer.Tests.Sources;

public sealed class FolderWalkTests : IDisposable
{
    private readonly TempFolder _folder = new();

    [Fact]
    public void Links_and_special_files_are_passed_over_and_the_order_is_finds()
    {
        const string Script = "mkdir -p d/e; touch a b d/c d/e/{1..1100} $'\\xff'; ln -s . loop; ln -s a soft; " +
            "mkfifo pipe; find . -type f -printf '/%P\\0'";
        var found = ChildProcess.Shell(
            Script, _folder.Path).EnsureSuccess();

        var report = Walk(() => { });

        Assert.Equal(found.OutputBytes, report.Files.SelectMany(file => file.Path.Append((byte)0)));
        Assert.Empty(report.Skipped);
    }

    [Fact]
    public void Hard_links_count_once()
    {
        const string Script = "mkdir d; touch a; ln a b; for name in d/{1..40}; do ln a $name; done";
        ChildProcess.Shell(Script, _folder.Path).EnsureSuccess();

        Assert.Single(Walk(() => { }).Files);
    }

    [Fact]
    public void Files_that_vanish_are_counted_and_skipped()
    {
        ChildProcess.Shell("touch a b c", _folder.Path).EnsureSuccess();

        var report = Walk(() => Array.ForEach(Directory.GetFiles(_folder.Path), File.Delete));

        Assert.Single(report.Files);
        var reasons = report.Skipped.Select(skipped => skipped.Reason);
        Assert.Equal(["No such file or directory", "No such file or directory"], reasons);
    }

    [Fact]
    public void A_dead_daemon_ends_the_walk_instead_of_skipping_everything()
    {
        ChildProcess.Shell("touch {1..40}", _folder.Path).EnsureSuccess();

        Assert.Throws<LimeFsException>(() => Walk(() => throw new LimeFsException("gone")));
        Assert.Throws<IOException>(() => Walk(() => throw new IOException("gone", LibC.ENOTCONN)));
    }

    public void Dispose() => _folder.Dispose();

    private LayoutReport Walk(Action onFile)
    {
        var report = SampleReport.Empty();
        new FolderWalk(new Mapper(onFile), report).Run(Encoding.UTF8.GetBytes(_folder.Path));
        return report;
    }

    private sealed class Mapper(Action onFile) : IFileMapper
    {
        public MappedFile MapFile(SafeFileHandle file)
        {
            onFile();
            return new MappedFile([]);
        }

        public long? MapDirectory(SafeFileHandle directory) => null;
    }
}
