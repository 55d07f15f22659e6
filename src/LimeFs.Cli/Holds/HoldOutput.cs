using System.Text.Json;
using LimeFs.Cli.Output;
using LimeFs.Cli.Status;
using LimeFs.Cli.Timeline;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Holds;

/// <summary>What <c>limefs hold</c> prints.</summary>
internal sealed class HoldOutput(bool asJson)
{
    public void PrintList(List<FoundHold> holds, Dictionary<FoundHold, HeldFiles> files, int above)
    {
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                json.WriteObjects("holds", holds, hold => WriteJson(json, hold, files[hold]));
                json.WriteNumber("holds_above", above);
            });
            return;
        }

        Console.Write(holds is [] ? "There is no hold at or under the folder.\n" : "");
        foreach (var (index, hold) in holds.Index())
        {
            Console.Write(index > 0 ? "\n" : "");
            FieldList.Print([.. FieldsOf(hold, files[hold])]);
        }

        if (above > 0)
        {
            Terminal.Print(
                $"Also in force here: {Plural.Of(above, "hold")} from above. "
                + "'limefs hold' on the mount point shows all.");
        }
    }

    public void PrintSet(FoundHold hold, HeldFiles files, List<HoldWarning> warnings, bool isDryRun)
    {
        if (!asJson)
        {
            FieldList.Print([.. FieldsOf(hold, files), .. warnings.Select(warning => ("Warning", warning.Text))]);
            Terminal.Print(isDryRun ? "Nothing was changed." : "The hold is set.");
            return;
        }

        JsonOutput.Print(json =>
        {
            WriteJson(json, hold, files);
            json.WriteBoolean("dry_run", isDryRun);
            json.WriteObjects("warnings", warnings, warning =>
            {
                json.WriteString("code", warning.Code);
                json.WriteString("text", warning.Text);
            });
        });
    }

    public void PrintFiles(FoundHold hold, HeldFiles files, bool endsWithNull)
    {
        if (asJson)
        {
            JsonOutput.Print(json =>
            {
                WriteJson(json, hold, files);
                json.WriteObjects("paths", files.Paths, path => json.WriteName("path", path));
            });
        }
        else if (endsWithNull || Console.IsOutputRedirected)
        {
            WriteRaw(files.Paths, endsWithNull ? (byte)0 : (byte)'\n');
        }
        else
        {
            files.Paths.ForEach(path => Console.WriteLine(NameText.ForTerminal(path)));
        }
    }

    public void PrintPreview(ReleasePreview release)
    {
        if (asJson)
        {
            return;
        }

        string deletes = release.Files == 0 ? "nothing" : RetainOutput.Describe(
            release.Files,
            release.Bytes,
            release.Parts.Min(part => part.FirstNanoseconds),
            release.Parts.Max(part => part.LastNanoseconds));
        const string Later = "The rules delete its files as they fall due, the oldest first.";
        FieldList.Print(
        [
            .. FieldsOf(release.Hold, release.Held),
            ("Deletes now", deletes),
            .. release.LeavesFilesToRules ? new[] { ("Later", Later) } : [],
        ]);
    }

    public void PrintReleased(ReleasePreview release, bool isDryRun)
    {
        if (!asJson)
        {
            Terminal.Print(isDryRun ? "Nothing was changed." : "The hold is released.");
            return;
        }

        JsonOutput.Print(json =>
        {
            WriteJson(json, release.Hold, release.Held);
            json.WriteBoolean("dry_run", isDryRun);
            json.WriteNumber("deletes_files", release.Files);
            json.WriteNumber("deletes_size", release.Bytes);
        });
    }

    private static void WriteRaw(List<byte[]> paths, byte end)
    {
        // Its second line would pass for another path.
        if (paths.Find(path => path.Contains(end)) is { } broken)
        {
            throw new LimeFsException($"{NameText.ForTerminal(broken)} has a line break in its name. Add --null.");
        }

        using var output = new BufferedStream(Console.OpenStandardOutput());
        foreach (byte[] path in paths)
        {
            // Or cp and tar would take it for an option.
            output.Write(path is [(byte)'-', ..] ? "./"u8 : []);
            output.Write(path);
            output.WriteByte(end);
        }
    }

    private static IEnumerable<(string Name, string Value)> FieldsOf(FoundHold hold, HeldFiles files)
    {
        var terms = hold.Terms;
        static string Length(long milliseconds) => Lengths.Format(TimeSpan.FromMilliseconds(milliseconds));
        string margins = string.Join(", and ", new[]
        {
            terms.CopyMargin > 0 ? $"copied files that end up to {Length(terms.CopyMargin)} later" : null,
            terms.UploadMargin > 0 ? $"files that arrive up to {Length(terms.UploadMargin)} later" : null,
        }.OfType<string>());
        (string Name, string? Value)[] fields =
        [
            ("Hold", HoldId.Format(terms.Id)),
            ("Folder", string.Join(", ", FoldersOf(hold).Select(folder => NameText.ForTerminal(folder)))),
            ("From", Describe(terms.From)),
            ("To", $"{Describe(terms.To)}, {Length(terms.To - terms.From)} later"),
            ("Also", margins is "" ? null : margins),
            ("Note", terms.Note is "" ? null : NameText.ForTerminal(terms.Note)),
            ("Lasts", hold.Status.Left is { } left ? $"another {Lengths.Format(left)}" : "until it is released"),
            ("Keeps", $"{Plural.Of(files.Count, "file")}, {ByteSize.Format(files.Bytes)}"),
            ("Warning", files.Doubt),
        ];
        return fields.Where(field => field.Value is not null).Select(field => (field.Name, field.Value!));
    }

    private static string Describe(long time) =>
        $"{Period.Moment(time).ToLocalTime().DayOfWeek} {TimeText.Format(Period.Moment(time))}";

    private static IEnumerable<byte[]> FoldersOf(FoundHold hold) =>
        hold.Parts.Select(part => part.Place.Shown).DistinctBy(Convert.ToHexString);

    private static void WriteJson(Utf8JsonWriter json, FoundHold hold, HeldFiles files)
    {
        const double MillisecondsPerSecond = TimeSpan.MillisecondsPerSecond;
        var (terms, status) = (hold.Terms, hold.Status);
        json.WriteString("id", HoldId.Format(terms.Id));
        json.WriteObjects("folders", FoldersOf(hold), folder => json.WriteName("path", folder));
        json.WriteString("from", Period.Moment(terms.From).UtcDateTime);
        json.WriteString("to", Period.Moment(terms.To).UtcDateTime);
        json.WriteNumber("copy_margin_seconds", terms.CopyMargin / MillisecondsPerSecond);
        json.WriteNumber("upload_margin_seconds", terms.UploadMargin / MillisecondsPerSecond);
        json.WriteString("note", terms.Note);
        json.WriteNumber("set_by", status.OwnerUid);
        json.WriteTime("set_at", status.SetNanoseconds);
        json.WriteNumberOrNull("seconds_left", status.Left?.TotalSeconds);
        json.WriteNumber("files", files.Count);
        json.WriteNumber("size", files.Bytes);
        json.WriteBoolean("all_counted", files.Doubt is null);
    }
}
