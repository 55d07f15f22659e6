using LimeFs.Aging.Mounted;
using LimeFs.Format;
using LimeFs.Testing.Processes;

namespace LimeFs.Aging.Tests;

public sealed class FolderPlayerTests : IDisposable
{
    private readonly TempFolder _parent = new();
    private readonly FolderPlayer _player;

    public FolderPlayerTests() => _player = new FolderPlayer(_parent.Path, TestContext.Current.CancellationToken);

    public void Dispose()
    {
        _player.Dispose();
        _parent.Dispose();
    }

    [Fact]
    public void A_second_run_gets_a_marked_folder_of_its_own()
    {
        using var second = new FolderPlayer(_parent.Path, TestContext.Current.CancellationToken);

        Assert.Equal(_parent["limefs-age-2"], second.Folder.Path);
        Assert.True(File.Exists(_parent["limefs-age-2/.limefs-age"]));
    }

    [Fact]
    public void Another_s_file_is_neither_overwritten_nor_cleared_away()
    {
        File.WriteAllText(_parent["limefs-age/theirs"], "kept");
        Play("mkdir a; create 1 a/b");

        Assert.Throws<LimeFsException>(() => Play("create 2 theirs"));
        Assert.Throws<LimeFsException>(() => Play("rename a/b theirs"));
        _player.Clear();

        var names = Directory.GetFileSystemEntries(_parent["limefs-age"]).Select(Path.GetFileName).Order();
        Assert.Equal([".limefs-age", "theirs"], names);
        Assert.Equal("kept", File.ReadAllText(_parent["limefs-age/theirs"]));
    }

    [Theory]
    [InlineData("printf xy | dd of=a bs=1 seek=5000 conv=notrunc status=none", "byte 5000")]
    [InlineData("truncate --size 7000 a", "byte 7000")]
    [InlineData("dd if=a of=a bs=4096 count=1 seek=1 conv=notrunc status=none", "byte 4096")]
    [InlineData("cp b a", "byte 0")]
    public void Verifying_finds_the_first_wrong_byte(string damage, string place)
    {
        Play("create 1 a; write 1 0 10000 188; create 2 b; write 2 0 10000 4096; verify 1 0 10000 3000");
        ChildProcess.Shell(damage, _player.Folder.Path).EnsureSuccess();

        var failure = Assert.Throws<LimeFsException>(() => Play("verify 1 0 10000 3000"));
        Assert.Contains(place, failure.Message, StringComparison.Ordinal);
    }

    private void Play(string script) =>
        new Scripted(script).Operations().ToList().ForEach(operation => _player.Apply(operation));
}
