using System.Text.Json;
using LimeFs.Check.Inspection;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Cli.Output.Inspection;

/// <summary>Prints <c>inspect blocks</c> and <c>inspect owner</c>.</summary>
internal static class RegionPrinter
{
    public static void PrintMap(IEnumerable<Region> regions, bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(json => json.WriteObjects("blocks", regions, region => WriteRegion(json, region)));
            return;
        }

        Console.WriteLine($"{"PHYSICAL",16} {"LENGTH",14}  USE");
        foreach (Region region in regions)
        {
            string detail = region.Logical is { } logical
                ? $", from byte {Blocks.ToBytes(logical)} of the file"
                : region.Describes is { } inodes ? $": {inodes}" : "";
            var head = $"{Blocks.ToBytes(region.Physical.Start),16} {Blocks.ToBytes(region.Physical.Length),14}  ";
            Terminal.Print(NameOf(region.Use) + detail, head);
        }
    }

    public static void PrintOwners(long offset, IEnumerable<Region> owners, bool asJson)
    {
        long? OffsetInFile(Region region) =>
            region.Logical is { } logical ? offset + Blocks.ToBytes(logical - region.Physical.Start) : null;
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                json.WriteNumber("offset", offset);
                json.WriteObjects("owners", owners, owner =>
                {
                    json.WriteString("use", NameOf(owner.Use));
                    json.WriteNumberOrNull("inode", owner.Inode);
                    json.WriteNameOrNull("path", owner.Path);
                    json.WriteNumberOrNull("file_offset", OffsetInFile(owner));
                });
            });
            return;
        }

        foreach (Region owner in owners)
        {
            string file = owner.Path is null ? "a deleted file" : NameText.ForTerminal(owner.Path);
            string detail = owner.Inode is { } inode
                ? $": byte {OffsetInFile(owner)} of {file} (inode {inode})"
                : owner.Describes is { } inodes ? $": {inodes}" : "";
            Terminal.Print(NameOf(owner.Use) + detail);
        }
    }

    private static void WriteRegion(Utf8JsonWriter json, Region region)
    {
        json.WriteString("use", NameOf(region.Use));
        json.WriteNumber("physical", Blocks.ToBytes(region.Physical.Start));
        json.WriteNumber("length", Blocks.ToBytes(region.Physical.Length));
        json.WriteNumberOrNull("logical", region.Logical * Blocks.Size);
    }

    private static string NameOf(BlockUse use) => use switch
    {
        BlockUse.Free => "free",
        BlockUse.Unused => "unused",
        BlockUse.Superblock => "superblock",
        BlockUse.Journal => "journal",
        BlockUse.IFileIndex => "ifile-index",
        BlockUse.Inodes => "inode-block",
        BlockUse.MFile => "mfile",
        BlockUse.Damaged => "damaged-metadata",
        BlockUse.Data => "data",
        _ => "unwritten",
    };
}
