using LimeFs.Format.Control;
using LimeFs.Layout.Extents;

namespace LimeFs.Core.Retention;

/// <summary>
/// A rule at work. Each bucket of its tree waits in its queues under a lower bound, which is made exact when the bucket
/// comes first. One with nothing to give leaves them, until whatever protects its files may have changed.
/// </summary>
internal sealed class Rule
{
    public Rule(StoredRule stored, Findings findings, Func<Rule, int, bool> covers)
    {
        (Stored, Findings) = (stored, findings);
        bool Covers(int slot) => covers(this, slot);
        Made = new BucketQueue<Int128>(findings.Made, Covers);
        Recorded = new BucketQueue<Int128>(findings.Recorded, Covers);
        ByStamp = new BucketQueue<long>(findings.Stamps, Covers);
        Maturing = new BucketQueue<long>(findings.Maturing, Covers);
    }

    public StoredRule Stored { get; }

    public Findings Findings { get; }

    public long Folder => Stored.Folder;

    public RetentionRule? Terms => Stored.Terms;

    public RuleOrder Order => Terms?.Order ?? RuleOrder.Made;

    /// <summary>The nearest rule above.</summary>
    public Rule? Outer { get; set; }

    /// <summary>This rule and those above it.</summary>
    public IEnumerable<Rule> Upward
    {
        get
        {
            for (var rule = this; rule is not null; rule = rule.Outer)
            {
                yield return rule;
            }
        }
    }

    public long UsedBlocks { get; set; }

    public long Files { get; set; }

    public bool IsOverSize => Blocks.ToBytes(UsedBlocks) > Terms?.MaxBytes;

    /// <summary>By the first file that may go, in the rule's own order.</summary>
    public BucketQueue<Int128> ByOrder => In(Order);

    /// <summary>By the earliest stamp of a file that may go.</summary>
    public BucketQueue<long> ByStamp { get; }

    /// <summary>By the uptime at which a file outgrows a least age or a hold.</summary>
    public BucketQueue<long> Maturing { get; }

    private BucketQueue<Int128> Made { get; }

    private BucketQueue<Int128> Recorded { get; }

    public BucketQueue<Int128> In(RuleOrder order) => order == RuleOrder.Made ? Made : Recorded;

    public void Offer(int slot, BucketBounds bounds)
    {
        Findings.DropLineup(slot);
        Made.Lower(slot, bounds.Made);
        Recorded.Lower(slot, bounds.Recorded);
        ByStamp.Lower(slot, bounds.Stamp);
    }

    public void TakeIn(Rule inner)
    {
        Made.TakeIn(inner.Made);
        Recorded.TakeIn(inner.Recorded);
        ByStamp.TakeIn(inner.ByStamp);
    }
}

/// <summary>No file of a bucket comes earlier than this in a queue.</summary>
internal readonly record struct BucketBounds(Int128 Made, Int128 Recorded, long Stamp)
{
    public static BucketBounds Of(Timeline timeline, long leastInode, Earliest earliest) =>
        new(leastInode, KeyOf(Math.Min(earliest.Date, timeline.PlaceOf(earliest.Stamp)), leastInode), earliest.Stamp);

    /// <summary>Files of one place go in the order in which they were made.</summary>
    public static Int128 KeyOf(long place, long inode) => ((Int128)place << 64) + inode;
}
