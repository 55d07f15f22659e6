using System.Text.Json;
using LimeFs.Analyzer.Model;
using LimeFs.Analyzer.Profiles;
using LimeFs.Format.Text;
using LimeFs.Layout.Extents;

namespace LimeFs.Analyzer.Reports;

/// <summary>The report as the properties of a JSON object. What a source does not show is null.</summary>
public static class JsonReport
{
    public static void Write(Utf8JsonWriter json, LayoutReport report, FileSelection selection)
    {
        WriteOverview(json, report);
        json.WriteObjects("skipped", report.Skipped, skipped =>
        {
            json.WriteName("path", skipped.Path);
            json.WriteString("reason", skipped.Reason);
        });
        json.WriteObjects("files", selection.From(report), file => WriteFile(json, file, selection.WithExtents));
    }

    /// <summary>All but the lists of files.</summary>
    internal static void WriteOverview(Utf8JsonWriter json, LayoutReport report)
    {
        var volume = report.Volume;
        json.WriteName("target", volume.Target);
        json.WriteString("source", volume.Source switch
        {
            SourceKind.Image => "image",
            SourceKind.Mount => "mount",
            _ => "fiemap",
        });
        json.WriteObject("volume", volume, _ =>
        {
            json.WriteString("filesystem", volume.Filesystem);
            json.WriteNumber("size", volume.SizeBytes);
            json.WriteNumber("free", volume.FreeBytes);
            json.WriteNumber("available", volume.AvailableBytes);
            json.WriteNumber("block_size", volume.BlockBytes);
            json.WriteBoolean("virtual_addresses", volume.HasVirtualAddresses);
        });
        DiskProfileFile.WriteReference(json, report.Disk);
        json.WriteStrings("modelled", ["seeks", "tree_seeks", "relative_speed", "delay_seconds"]);
        json.WriteObject("summary", report, _ => WriteSummary(json, report));
        json.WriteObjects("layout_score_by_size", report.ScoresBySize(), score =>
        {
            json.WriteNumber("max_size", score.MaxSizeBytes);
            json.WriteNumber("files", score.Files);
            json.WriteNumber("layout_score", score.LayoutScore);
        });
        json.WriteObject("free_space", report.FreeSpace, free =>
        {
            json.WriteNumber("extents", free.Extents);
            json.WriteNumber("largest_extent", Blocks.ToBytes(free.LargestBlocks));
            json.WriteObjects("histogram", free.Buckets, bucket =>
            {
                json.WriteNumber("min_size", Blocks.ToBytes(bucket.MinimumBlocks));
                json.WriteNumber("extents", bucket.Extents);
                json.WriteNumber("size", Blocks.ToBytes(bucket.Blocks));
            });
        });
        json.WriteStrings("notes", ReportNotes.For(report));
        json.WriteObject("advice", Advice.For(report), advice =>
        {
            json.WriteString("finding", advice.Finding);
            json.WriteString("command", advice.Command);
            json.WriteBoolean("damage", advice.IsDamage);
        });
    }

    private static void WriteSummary(Utf8JsonWriter json, LayoutReport report)
    {
        var (totals, tree) = (report.Totals, report.TreeRead);
        json.WriteNumber("files", totals.Files);
        json.WriteNumber("fragmented_files", totals.FragmentedFiles);
        json.WriteNumber("skipped", report.Skipped.Count);
        json.WriteNumber("size", report.SizeBytes);
        json.WriteNumber("fragments", totals.Fragments);
        json.WriteNumber("fragments_per_file", totals.FragmentsPerFile);
        json.WriteNumber("seeks", totals.Seeks);
        json.WriteNumber("layout_score", totals.LayoutScore);
        json.WriteNumber("tree_layout_score", tree.TreeLayoutScore);
        json.WriteNumber("tree_seeks", tree.DataSeeks);
        json.WriteNumber("relative_speed", totals.RelativeSpeed);
        json.WriteNumber("delay_seconds", totals.DelaySeconds);
        json.WriteNumber("e4defrag_score", totals.E4DefragScore);
        json.WriteObject("jumps", tree, _ =>
        {
            json.WriteNumber("intrafile", tree.IntrafileJumps);
            json.WriteNumber("interfile", tree.InterfileJumps);
            json.WriteNumberOrNull("metadata", report.Volume.ShowsMetadata ? tree.MetadataJumps : null);
        });
        json.WriteObject("equilibrium", report.FindEquilibrium(), equilibrium =>
        {
            json.WriteNumber("predicted_fragments", equilibrium.PredictedFragments);
            json.WriteNumber("observed_fragments", equilibrium.ObservedFragments);
        });
    }

    private static void WriteFile(Utf8JsonWriter json, AnalyzedFile file, bool withExtents)
    {
        json.WriteName("path", file.Path);
        json.WriteNumber("size"u8, file.SizeBytes);
        json.WriteNumber("fragments"u8, file.Measures.Fragments);
        json.WriteNumber("seeks"u8, file.Measures.Seeks);
        json.WriteNumber("layout_score"u8, file.Measures.LayoutScore);
        json.WriteNumber("relative_speed"u8, file.Measures.RelativeSpeed);
        json.WriteNumber("delay_seconds"u8, file.Measures.DelaySeconds);
        json.WriteNumber("e4defrag_score"u8, file.Measures.E4DefragScore);
        if (withExtents)
        {
            json.WriteObjects("extents", file.Extents, extent => WriteExtent(json, extent));
        }
    }

    private static void WriteExtent(Utf8JsonWriter json, FileExtent extent)
    {
        json.WriteNumber("logical"u8, extent.LogicalBytes);
        json.WriteNumberOrNull("physical", extent.IsPlaced ? extent.PhysicalBytes : null);
        json.WriteNumber("length"u8, extent.LengthBytes);
        foreach (var trait in TraitNames.Of(extent.Traits))
        {
            json.WriteBoolean(trait, true);
        }
    }
}
