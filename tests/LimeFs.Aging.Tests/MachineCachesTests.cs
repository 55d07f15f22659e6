using LimeFs.Aging.Mounted;
using LimeFs.Format;
using LimeFs.Testing.Processes;

namespace LimeFs.Aging.Tests;

/// <summary>A plain file stands in for the kernel's, since other tests share the machine.</summary>
public sealed class MachineCachesTests
{
    [Fact]
    public void Checking_drops_nothing_and_dropping_takes_names_and_inodes_too()
    {
        using var folder = new TempFolder();
        File.WriteAllText(folder["control"], "");
        var caches = new MachineCaches(folder["control"]);

        caches.RequireControl();
        Assert.Empty(File.ReadAllText(folder["control"]));
        caches.Drop();
        Assert.Equal("3", File.ReadAllText(folder["control"]));
    }

    [Theory]
    [InlineData("missing")]
    [InlineData(".")]
    public void A_control_that_cannot_be_written_is_an_error_with_a_next_step(string name)
    {
        using var folder = new TempFolder();

        var refusal = Assert.Throws<LimeFsException>(new MachineCaches(folder[name]).RequireControl);
        Assert.EndsWith("without --drop-caches.", refusal.Message, StringComparison.Ordinal);
    }
}
