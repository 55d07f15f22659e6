using LimeFs.Core.Resources;
using LimeFs.Fuse.Mounts;

namespace LimeFs.Fuse.Tests;

public sealed class MemoryWatchTests
{
    [Theory]
    [InlineData(500, 200, true, false)]
    [InlineData(300, 0, true, true)]
    [InlineData(300, 200, false, false)]
    [InlineData(200, 200, false, true)]
    [InlineData(200, 20, false, false)]
    [InlineData(50, 20, false, true)]
    [InlineData(50, 1, false, false)]
    public void Memory_is_short_by_what_is_left_of_1000_MiB(long left, long releasable, bool hasStalled, bool isShort)
    {
        var memory = new MemoryState(1000 << 20, left << 20);
        Assert.Equal(isShort, MemoryWatch.IsShort(memory, releasable << 20, hasStalled));
    }
}
