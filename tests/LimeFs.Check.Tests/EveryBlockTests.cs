using LimeFs.Check.Tests.Support;
using LimeFs.Format.Bytes;
using LimeFs.Format.Items;
using LimeFs.Format.Journal;
using LimeFs.Format.Superblocks;
using LimeFs.Format.Text;
using LimeFs.Testing.Devices;
using LimeFs.Testing.Volumes;

namespace LimeFs.Check.Tests;

/// <summary>Destroys each metadata block of a sample volume one at a time.</summary>
public sealed class EveryBlockTests(ITestOutputHelper output)
{
    [Theory]
    [ClassData(typeof(BothModes))]
    public void The_damage_is_found_and_repaired_and_files_that_the_block_did_not_describe_are_intact(VolumeMode mode)
    {
        var sample = SampleVolume.Create(mode, withJournal: true, clips: 500);
        var before = StoredFile.ReadAll(sample);
        var ifile = sample.NodesOf(BlockType.IFile);
        var mfile = sample.NodesOf(BlockType.MFile);
        var records = JournalContents.Read(sample, sample.ReadSuperblock()).Records;
        Assert.Equal((2, 1), (ifile[0].Node.Level, mfile[0].Node.Level));

        Assert.All(mfile, read => Verify(sample, before, read.Link.Place.Copies, described: _ => false));
        Assert.All(ifile, read =>
            Verify(sample, before, read.Link.Place.Copies, key => read.Node.IsLeaf && read.Link.Range.Contains(key)));

        var everyFifth = ifile.Concat(mfile).Addresses().Where(address => address % 5 == 0);
        Assert.All(everyFifth, address => Verify(sample, before, [address], described: _ => false));

        // Nothing can tell a destroyed last record from one that a power cut tore, and one with a double is not missed.
        var journal = records.SkipLast(1)
            .Where(record => records.Count(other => other.FlushedSequence == record.FlushedSequence) == 1)
            .SelectMany(
                record => Enumerable.Range(0, (int)record.Place.Length),
                (record, part) => (record, Address: record.Place.Start + part))
            .ToList();
        Assert.All(journal, block =>
            Verify(sample, before, [block.Address], key => block.record.Changes.Any(change => change.Key == key)));

        Assert.All(SuperblockSet.Addresses(sample.ReadSuperblock().TotalBlocks), address =>
        {
            var device = sample.Copy();
            device.Destroy(address);
            var notes = VolumeChecker.Check(device).Notes;
            Assert.Contains(notes, note => note.Contains($"block {address} is torn", StringComparison.Ordinal));
            device.RepairAndVerify();
            StoredFile.AssertSame(before, StoredFile.ReadAll(device));
        });
        output.WriteLine(
            $"{before.Count} paths; destroyed {ifile.Count} blocks of .ifile, {mfile.Count} of .mfile, " +
            $"{journal.Count} of the journal and 3 superblocks");
    }

    private static void Verify(
        MemoryDevice sample, Dictionary<string, StoredFile> before, long[] addresses, Func<ItemKey, bool> described)
    {
        var device = sample.Copy();
        device.Destroy(addresses);

        var problems = VolumeRepairer.Repair(device).Found!.Problems;

        Assert.NotEmpty(problems);
        TestVolume.AssertClean(device);
        var after = StoredFile.ReadAll(device);
        var byInode = after.Values.ToLookup(file => file.Inode);
        foreach (var (path, file) in before)
        {
            if (!file.Items.Any(key => key.Kind < ItemKind.NameIndex && described(key)))
            {
                // A file whose name was in the block is whole under another name.
                bool lostItsName = file.Way.Any(described);
                var found = lostItsName ? byInode[file.Inode].FirstOrDefault() : after.GetValueOrDefault(path);
                Assert.True(found is not null && file.IsSameAs(found), $"{path} is not intact");
            }
            else if (problems.All(problem => problem.Code != ProblemCode.JournalDamaged)
                && file.Record.Type == FileType.Regular
                && file.Data.Length > 0)
            {
                bool isAnnounced = problems.Any(problem =>
                    after.GetValueOrDefault(NameText.ForTerminal(problem.Path))?.Inode == file.Inode);
                AssertFootageKept(path, file, byInode[file.Inode].First(), isAnnounced);
            }
        }
    }

    // Space that was only reserved may now show old bytes, but what was written is all there.
    private static void AssertFootageKept(string path, StoredFile file, StoredFile repaired, bool isAnnounced)
    {
        bool isKept = file.Data.Index().All(at => at.Item == 0 || repaired.Data[at.Index] == at.Item);
        Assert.True(isKept, $"{path} lost data");
        Assert.True(file.IsSameAs(repaired) || isAnnounced, $"{path} changed unannounced");
    }
}
