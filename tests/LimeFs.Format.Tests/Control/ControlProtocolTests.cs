using CsCheck;
using LimeFs.Format.Control;
using LimeFs.Layout.Extents;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Format.Tests.Control;

public sealed class ControlProtocolTests
{
    private const long Inode = 7;

    private readonly FakeDaemon _daemon = new();

    [Fact]
    public void Identity_and_counters_arrive_whole()
    {
        using var client = Connect(mayAdminister: false);

        Assert.Equal(_daemon.Identify(), client.Identify());
        Assert.Equal(_daemon.GetCounters(), client.GetCounters());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(ControlServer.PageItems)]
    [InlineData((3 * ControlServer.PageItems) + 1)]
    public void Long_lists_arrive_in_order_from_one_snapshot(int count)
    {
        var extents = Enumerable.Range(0, count).Select(i => new Extent(2 * i, 10 * i, 2, Unwritten: i % 2 == 0));
        _daemon.Extents = [.. extents];
        using var client = Connect(mayAdminister: false);

        var layout = client.GetFileLayout();

        Assert.Equal(Inode * 100, layout.InodeBlock);
        Assert.Equal(_daemon.Extents, layout.Extents);
        Assert.Equal(_daemon.Extents.Select(extent => extent.PhysicalRange), client.GetFreeExtents());
        Assert.Equal(1, _daemon.Snapshots);
    }

    [Fact]
    public void The_largest_job_request_and_report_fit()
    {
        using var client = Connect(mayAdminister: true);
        var request = Enumerable.Range(0, JobStatus.MaxPayloadBytes).Select(i => (byte)i).ToArray();

        Assert.Equal(request, client.PollJob(client.StartJob(request)).Report);
    }

    [Fact]
    public void Other_users_change_nothing()
    {
        using var client = Connect(mayAdminister: false);
        Action[] changes =
        [
            () => client.SetLabel("x"), () => client.SetReadOnly(true), () => client.StartJob([]),
            () => client.CancelJob(1), () => client.SetCommitInterval(TimeSpan.Zero),
        ];

        var refusals = changes.Select(change => Assert.Throws<LimeFsException>(change).Message);
        Assert.All(refusals, refusal => Assert.StartsWith("Only root", refusal, StringComparison.Ordinal));
        Assert.Equal(0, _daemon.Changes);
    }

    [Fact]
    public void Any_request_gets_a_reply_that_fits()
    {
        var server = new ControlServer(_daemon);

        Gen.Select(Gen.Byte[0, 12], Gen.Byte.Array[0, 12]).ForAll(
            request =>
            {
                byte[] reply = server.Answer([request.Item1, .. request.Item2], Inode, mayAdminister: true);
                Assert.InRange(reply.Length, 1, ControlServer.MessageBytes);
            },
            samples: 20_000);

        byte[] labelOfNegativeLength = [(byte)ControlCommand.SetLabel, 133, 152, 186, 226, 14];
        Assert.Equal(0, server.Answer(labelOfNegativeLength, Inode, mayAdminister: true)[0]);
    }

    private MountClient Connect(bool mayAdminister)
    {
        var server = new ControlServer(_daemon);
        return new MountClient(
            new MountEntry("0:1", "/mnt", "fuse.limefs", "/image", []),
            new SafeFileHandle(),
            (_, message) => server.Answer(message, Inode, mayAdminister).CopyTo(message, 0));
    }

    private sealed class FakeDaemon : IControlTarget
    {
        private readonly Guid _uuid = Guid.NewGuid();
        private byte[] _request = [];

        public Extent[] Extents { get; set; } = [];

        public int Snapshots { get; private set; }

        public int Changes { get; private set; }

        public MountIdentity Identify() =>
            new(_uuid, "vidéo", IsLogMode: true, IsReadOnly: false, 1L << 40, "/a b.img", 42);

        public MountCounters GetCounters()
        {
            var counters = new MountCounters();
            foreach (var (index, property) in typeof(MountCounters).GetProperties().Index())
            {
                property.SetValue(counters, index + 1L);
            }

            return counters;
        }

        public long? GetInodeBlock(long inode) => inode * 100;

        public int GetExtents(long inode, long fromBlock, Span<Extent> extents)
        {
            var page = Extents.Where(extent => extent.LogicalEnd > fromBlock).Take(extents.Length).ToArray();
            page.CopyTo(extents);
            return page.Length;
        }

        public IEnumerable<BlockRange> GetFreeExtents()
        {
            Snapshots++;
            return Extents.Select(extent => extent.PhysicalRange).Reverse();
        }

        public IEnumerable<BlockRange> GetMetadataBlocks() => [];

        public void SetLabel(string label) => Changes++;

        public void SetReadOnly(bool isReadOnly) => Changes++;

        public void SetCommitInterval(TimeSpan interval) => Changes++;

        public long StartJob(byte[] request)
        {
            _request = request;
            return ++Changes;
        }

        public JobStatus PollJob(long job) => new(JobState.Running, _request, "");

        public void CancelJob(long job) => Changes++;
    }
}
