using LimeFs.Check.Tests.Support;
using LimeFs.Format.Items;
using LimeFs.Layout.Extents;
using static LimeFs.Check.Tests.Support.VolumeDraft;

namespace LimeFs.Check.Tests;

/// <summary>
/// Items that disagree, under good checksums. Each case names all that must be reported, and what the repair leaves.
/// </summary>
public sealed class ItemDamageTests
{
    private static readonly Dictionary<string, Case> Cases = new()
    {
        ["a file's link count"] = Harmless(
            v => v.Draft.Update(v.Notes, r => r with { Links = 5 }), "link-count /notes"),
        ["a named file with no links"] = Harmless(
            v => v.Draft.Update(v.News, r => r with { Links = 0 }), "link-count /shows/news.ts"),
        ["a directory's link count"] = Harmless(
            v => v.Draft.Update(v.Shows, r => r with { Links = 2 }), "link-count /shows"),
        ["a directory's parent"] = Harmless(
            v => v.Draft.Update(v.Old, r => r with { Parent = Root }), "directory-parent /shows/old"),
        ["the root's parent"] = Harmless(
            v => v.Draft.Update(Root, r => r with { Parent = v.Old }), "directory-parent /"),
        ["the count of blocks"] = Harmless(
            v => v.Draft.Update(v.News, r => r with { AllocatedBlocks = 1 }), "inode-field /shows/news.ts"),
        ["the next position"] = Harmless(
            v => v.Draft.Update(v.Shows, r => r with { NextPosition = 3 }), "inode-field /shows"),
        ["a file with a next position"] = Harmless(
            v => v.Draft.Update(v.News, r => r with { NextPosition = 3 }), "inode-field /shows/news.ts"),
        ["a fifo with a size"] = Harmless(v => v.Draft.Update(v.Pipe, r => r with { Size = 9 }), "inode-field /pipe"),
        ["a symlink's size"] = Harmless(v => v.Draft.Update(v.Latest, r => r with { Size = 2 }), "inode-field /latest"),
        ["a name that is not indexed"] = Harmless(
            v => v.Draft.Remove(KeyRange.Of(v.Shows, ItemKind.NameIndex)), "name-index /shows"),
        ["an index item too many"] = Harmless(
            v => v.Draft.Put(NameIndexItem.ToItem(new ItemKey(v.Shows, ItemKind.NameIndex, 5), 2)),
            "name-index /shows"),
        ["an entry's type"] = Harmless(
            v => v.Draft.Put((v.Draft.EntryOf(v.Shows, "news.ts") with { Type = FileType.Socket }).ToItem(v.Shows)),
            "entry-type /shows/news.ts"),
        ["a live file listed as deleted"] = Harmless(
            v => v.Draft.Put(new Item(ItemKey.ForOrphan(v.News), default)), "orphan-list /shows/news.ts"),
        ["nothing listed as deleted"] = Harmless(
            v => v.Draft.Put(new Item(ItemKey.ForOrphan(999), default)), "orphan-list"),
        ["a directory with two names"] = Harmless(
            v => v.Draft.AddEntry(Root, Bytes("twin"), v.Old), "directory-linked /twin"),
        ["a name for the root"] = Harmless(
            v => v.Draft.AddEntry(v.Old, Bytes("up"), Root), "directory-linked /shows/old/up"),
        ["a name twice"] = Harmless(
            v => v.Draft.AddEntry(v.Shows, Bytes("news.ts"), v.Film),
            "name-duplicate /shows/news.ts",
            "name-index /shows"),
        ["entries under a file"] = Harmless(
            v => v.Draft.Put(v.Draft.EntryOf(Root, "pipe").ToItem(v.News)), "part-misplaced /shows/news.ts"),
        ["attributes of no inode"] = Harmless(v => v.Draft.SetAttributes(999, ("user.a", "b")), "part-misplaced"),
        ["an item of no known kind"] = Harmless(
            v => v.Draft.Put(new Item(new ItemKey(v.Pipe, (ItemKind)9), new byte[3])), "item-malformed /pipe"),
        ["two extents for one place"] = Harmless(
            v => v.Draft.Put(ExtentItem.ToItem(v.News, new Extent(2, v.Draft.TakeBlocks(3), 3))),
            "extent-overlap /shows/news.ts"),
        ["a name that climbs out"] = new(
            v => v.Draft.AddEntry(v.Old, Bytes("../../x"), v.News),
            ["item-malformed /shows/old", "inode-incomplete /shows/old", "name-index /shows/old"],
            files => Assert.Equal(9, files.Count)),
        ["a deleted file that is not listed"] = new(
            v =>
            {
                v.Draft.RemoveEntry(v.Shows, "news.ts");
                v.Draft.Update(v.News, r => r with { Links = 0 });
            },
            ["orphan-list"],
            files => Assert.DoesNotContain(
                files.Keys,
                path => path.Contains("news", StringComparison.Ordinal)
                    || path.Contains('#', StringComparison.Ordinal))),
        ["a file with no name"] = new(
            v => v.Draft.RemoveEntry(v.Shows, "news.ts"),
            ["unreachable /lost+found/#4"],
            files => Assert.Equal(DataOf(4, SmallVolume.NewsBytes), files["/lost+found/#4"].Data)),
        ["a directory with no name"] = new(
            v => v.Draft.RemoveEntry(v.Shows, "old"),
            ["unreachable /lost+found/#3", "link-count /shows"],
            files => Assert.Contains("/lost+found/#3/film.ts", files)),
        ["a deleted directory that has entries"] = new(
            v =>
            {
                v.Draft.RemoveEntry(v.Shows, "old");
                v.Draft.Update(v.Shows, r => r with { Links = 2 });
                v.Draft.Update(v.Old, r => r with { Links = 0 });
                v.Draft.Put(new Item(ItemKey.ForOrphan(v.Old), default));
            },
            ["orphan-list /lost+found/#3", "unreachable /lost+found/#3"],
            files => Assert.Contains("/lost+found/#3/film.ts", files)),
        ["lost+found is a file"] = new(
            v =>
            {
                v.Draft.AddFile(Root, "lost+found", 1);
                v.Draft.RemoveEntry(v.Shows, "news.ts");
            },
            ["unreachable /lost+found.1/#4"],
            files => Assert.Single(files["/lost+found"].Data)),
        ["the name in lost+found is taken"] = new(
            v =>
            {
                v.Draft.AddFile(v.Draft.Add(Root, "lost+found", FileType.Directory), "#4", 1);
                v.Draft.RemoveEntry(v.Shows, "news.ts");
            },
            ["unreachable /lost+found/#4.1"],
            files => Assert.Single(files["/lost+found/#4"].Data)),
        ["lost+found has used up its positions"] = new(
            v =>
            {
                long folder = v.Draft.Add(Root, "lost+found", FileType.Directory);
                v.Draft.Update(folder, r => r with { NextPosition = ItemKey.MaxOffset });
                v.Draft.RemoveEntry(v.Shows, "news.ts");
            },
            ["unreachable /lost+found/#4"],
            files => Assert.Contains("/lost+found/#4", files)),
        ["a loop of directories"] = new(
            v =>
            {
                v.Draft.RemoveEntry(Root, "shows");
                v.Draft.AddEntry(v.Old, Bytes("back"), v.Shows);
                v.Draft.Update(Root, r => r with { Links = 2 });
            },
            ["directory-loop /lost+found/#2/old/back", "unreachable /lost+found/#2"],
            files => Assert.Contains("/lost+found/#2/old/film.ts", files)),
        ["a name for nothing"] = new(
            v => v.Draft.Remove(KeyRange.Of(v.News)),
            ["entry-dangling /shows/news.ts"],
            files => Assert.DoesNotContain("/shows/news.ts", files)),
        ["a name for another generation"] = new(
            v => v.Draft.Update(v.News, r => r with { Generation = 8 }),
            ["entry-dangling /shows/news.ts", "unreachable /lost+found/#4"],
            files => Assert.DoesNotContain("/shows/news.ts", files)),
        ["no record"] = new(
            v => v.Draft.Remove(KeyRange.Of(v.News, ItemKind.Inode)),
            ["inode-lost /shows/news.ts"],
            files =>
            {
                Assert.Equal(DataOf(4, 10 * Blocks.Size), files["/shows/news.ts"].Data);
                var record = files["/shows/news.ts"].Record;
                uint privateFile = InodeRecord.ModeOf(FileType.Regular, 0b110_000_000);
                Assert.Equal(((uint)Tmds.Linux.LibC.geteuid(), privateFile), (record.Uid, record.Mode));
            }),
        ["no root"] = new(
            v => v.Draft.Remove(KeyRange.Of(Root)),
            [
                "inode-lost /", "unreachable /lost+found/#2", "unreachable /lost+found/#6",
                "unreachable /lost+found/#7", "link-count /lost+found/#2/notes too",
            ],
            files => Assert.Contains("/lost+found/#2/old/film.ts", files)),
        ["a file marked as a fifo"] = new(
            v => v.Draft.Update(v.News, r => r with { Mode = InodeRecord.ModeOf(FileType.Fifo, 0) }),
            ["inode-type /shows/news.ts"],
            files => Assert.Equal(DataOf(4, SmallVolume.NewsBytes), files["/shows/news.ts"].Data)),
        ["data past the size"] = new(
            v => v.Draft.Update(v.News, r => r with { Size = 10 }),
            ["extent-past-end /shows/news.ts"],
            files => Assert.Equal(DataOf(4, 10 * Blocks.Size), files["/shows/news.ts"].Data)),
        ["a symlink with no target"] = new(
            v => v.Draft.Remove(KeyRange.Of(v.Latest, ItemKind.LinkTarget)),
            ["link-target", "entry-dangling /latest"],
            files => Assert.DoesNotContain("/latest", files)),
        ["attributes that do not decode"] = new(
            v => v.Draft.Put(new Item(new ItemKey(v.Notes, ItemKind.Attributes), new byte[7])),
            ["attributes /notes"],
            files => Assert.Empty(files["/notes"].Attributes)),
        ["an attribute twice"] = new(
            v => v.Draft.SetAttributes(v.Notes, ("user.a", "1"), ("user.a", "2")),
            ["attributes /notes"],
            files => Assert.Empty(files["/notes"].Attributes)),
        ["blocks in two files"] = new(
            v => v.Draft.Put(ExtentItem.ToItem(
                v.Film, v.Draft.ExtentOf(v.Film) with { Physical = v.Draft.ExtentOf(v.News).Physical + 5 })),
            ["blocks-shared /shows/news.ts", "blocks-shared /shows/old/film.ts"],
            files =>
            {
                Assert.Equal(DataOf(4, SmallVolume.NewsBytes), files["/shows/news.ts"].Data);
                byte[] ofNews = DataOf(4, 10 * Blocks.Size)[(5 * Blocks.Size)..];
                byte[] ofFilm = DataOf(5, SmallVolume.FilmBytes - (5 * Blocks.Size));
                Assert.Equal([.. ofNews, .. ofFilm], files["/shows/old/film.ts"].Data);
            }),
        ["reserved blocks that hold a file"] = new(
            v => v.Draft.Put(
                ExtentItem.ToItem(v.Film, v.Reserved with { Physical = v.Draft.ExtentOf(v.News).Physical })),
            ["blocks-foreign /shows/old/film.ts"],
            files => Assert.Equal(DataOf(4, SmallVolume.NewsBytes), files["/shows/news.ts"].Data)),
        ["a file over the trees"] = new(
            v => v.Draft.Put(ExtentItem.ToItem(v.Notes, new Extent(0, v.Draft.TakeBlocks(0), 1))),
            ["blocks-foreign /notes"],
            files => Assert.Equal(new byte[100], files["/notes"].Data)),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Damage_is_reported_and_repaired(string name)
    {
        var volume = new SmallVolume();
        Cases[name].Inflict(volume);
        var device = volume.Draft.Checkpoint();

        Assert.Equal(Cases[name].Problems, device.RepairAndVerify().Summaries());
        Cases[name].Verify(StoredFile.ReadAll(device));
    }

    [Fact]
    public void Damage_that_only_the_journal_holds_is_found()
    {
        var volume = new SmallVolume();
        var device = volume.Draft.Checkpoint();
        volume.Draft.Update(volume.Notes, record => record with { Links = 5 });
        volume.Draft.Update(volume.News, record => record with { Size = 5000 });
        volume.Draft.Put(ExtentItem.ToItem(volume.News, volume.Draft.ExtentOf(volume.News) with { Length = 9 }));
        volume.Draft.Commit();

        Assert.Equal(["extent-past-end /shows/news.ts", "link-count /notes"], device.RepairAndVerify().Summaries());
        Assert.Equal(DataOf(volume.News, 5000), StoredFile.ReadAll(device)["/shows/news.ts"].Data);
    }

    private static Case Harmless(Action<SmallVolume> inflict, params string[] problems) =>
        new(
            inflict,
            problems,
            files => StoredFile.AssertSame(StoredFile.ReadAll(new SmallVolume().Draft.Checkpoint()), files));

    private sealed record Case(
        Action<SmallVolume> Inflict, string[] Problems, Action<Dictionary<string, StoredFile>> Verify);
}
