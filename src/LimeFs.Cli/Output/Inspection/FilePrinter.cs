using System.Globalization;
using System.Text.Json;
using LimeFs.Check;
using LimeFs.Check.Inspection;
using LimeFs.Format.Items;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output.Inspection;

/// <summary>Prints <c>inspect ls</c> and <c>inspect stat</c>.</summary>
internal static class FilePrinter
{
    public static void PrintListing(IEnumerable<FileDetails> files, bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(json => json.WriteObjects("entries", files, file => WriteFile(json, file)));
            return;
        }

        foreach (FileDetails file in files)
        {
            string fields = file.Record is { } record
                ? $"{Permissions(record)} {record.Links,3} {record.Uid,5} {record.Gid,5} {record.Size,13} "
                    + $"{Time(record.ModifiedNanoseconds, precise: false)}"
                : "(its inode is lost)";
            string target = file.LinkTarget is null ? "" : $" -> {NameText.ForTerminal(file.LinkTarget)}";
            var name = NameText.ForTerminal(file.Name);
            Console.WriteLine($"{file.Inode,8} {Wording.Of(file.Type),-9} {fields} {name}{target}");
        }
    }

    public static void PrintInode(FileDetails file, IReadOnlyList<NamedValue> attributes, bool asJson)
    {
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                WriteFile(json, file);
                json.WriteObjects("attributes", attributes, attribute =>
                {
                    json.WriteName("name", attribute.Name);
                    json.WriteName("value", attribute.Value);
                });
            });
            return;
        }

        List<(string, string)> fields =
            [("Name", NameText.ForTerminal(file.Name)), ("Inode", $"{file.Inode}"), ("Type", Wording.Of(file.Type))];
        fields.AddRange(file.Record is { } record ? FieldsOf(record) : [("Record", "lost")]);
        fields.AddRange(file.LinkTarget is null ? [] : [("Target", NameText.ForTerminal(file.LinkTarget))]);
        fields.AddRange(attributes.Select(attribute =>
            ("Attribute", $"{NameText.ForTerminal(attribute.Name)}={NameText.ForTerminal(attribute.Value)}")));
        FieldList.Print(fields);
    }

    private static (string, string)[] FieldsOf(InodeRecord record) =>
    [
        ("Generation", $"{record.Generation}"),
        ("Mode", Permissions(record)),
        ("Owner", $"{record.Uid}:{record.Gid}"),
        ("Links", $"{record.Links}"),
        ("Size", $"{record.Size}"),
        ("Allocated", $"{AllocatedBytes(record)}"),
        ("Accessed", Time(record.AccessedNanoseconds, precise: true)),
        ("Modified", Time(record.ModifiedNanoseconds, precise: true)),
        ("Changed", Time(record.ChangedNanoseconds, precise: true)),
    ];

    private static void WriteFile(Utf8JsonWriter json, FileDetails file)
    {
        InodeRecord? record = file.Record;
        json.WriteName("name", file.Name);
        json.WriteNumber("inode", file.Inode);
        json.WriteString("type", Wording.Of(file.Type));
        json.WriteNumberOrNull("generation", record?.Generation);
        json.WriteNumberOrNull("mode", record?.Mode & InodeRecord.PermissionBits);
        json.WriteNumberOrNull("uid", record?.Uid);
        json.WriteNumberOrNull("gid", record?.Gid);
        json.WriteNumberOrNull("links", record?.Links);
        json.WriteNumberOrNull("size", record?.Size);
        json.WriteNumberOrNull("allocated", record is { } known ? AllocatedBytes(known) : null);
        json.WriteNumberOrNull("accessed_nanoseconds", record?.AccessedNanoseconds);
        json.WriteNumberOrNull("modified_nanoseconds", record?.ModifiedNanoseconds);
        json.WriteNumberOrNull("changed_nanoseconds", record?.ChangedNanoseconds);
        json.WriteNameOrNull("target", file.LinkTarget);
    }

    private static long AllocatedBytes(InodeRecord record) => Layout.Extents.Blocks.ToBytes(record.AllocatedBlocks);

    private static string Permissions(InodeRecord record) =>
        Convert.ToString(record.Mode & InodeRecord.PermissionBits, 8).PadLeft(4, '0');

    private static string Time(long time, bool precise)
    {
        (long seconds, long nanoseconds) = Timestamps.Split(time);
        var moment = DateTimeOffset.FromUnixTimeSeconds(seconds);
        return moment.ToString("s", CultureInfo.InvariantCulture) + (precise ? $".{nanoseconds:D9}Z" : "Z");
    }
}
