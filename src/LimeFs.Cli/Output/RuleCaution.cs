using System.Text.Json;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Output;

/// <summary>Why a rule may not do what its owner expects.</summary>
/// <param name="Key">For programs.</param>
/// <param name="What">Goes on from "The rule".</param>
/// <param name="Advice">What to do.</param>
/// <param name="LosesFootage">Whether the wrong files are going now.</param>
internal sealed record RuleCaution(string Key, string What, string Advice, bool LosesFootage = false)
{
    public const string CrowdedKey = "rule_crowded";

    private const string OnlyMinAge = "--max-age never keeps a file: only --min-age does.";

    private static readonly (Cautions Flag, RuleCaution Caution)[] All =
    [
        (Cautions.ShorterAgeAbove, new(
            "shorter_age_above", "lies under a rule with a shorter --max-age, which deletes first.", OnlyMinAge)),
        (Cautions.SpaceLimitAbove, new(
            "space_limit_above", "lies under a --keep-free or --max-size, which may delete sooner.", OnlyMinAge)),
        (Cautions.CutsAgeBelow, new(
            "cuts_age_below", "may delete files sooner than the --max-age of a rule under it.", OnlyMinAge)),
        (Cautions.AddsFeature, new(
            "adds_feature",
            "adds a feature to the volume, which limefs 0.2 can then only read.",
            "A rule with --order made and no --namesakes adds none.")),
        (Cautions.LosesArrivals, new(
            "rule_loses_arrivals",
            "deletes files as they arrive, since their dates are older than all else.",
            "Unless that is a restore, correct the camera's clock, or set the rule with --order made or --min-age.",
            LosesFootage: true)),
        (Cautions.NewerFirst, new(
            "rule_deletes_newer_first",
            "is about to delete newer footage before older, since it goes by when files were made here.",
            "Set it again without --order made.",
            LosesFootage: true)),
        (Cautions.Crowded, new(
            CrowdedKey,
            "keeps little footage, since files that it may not delete take most of its room.",
            "Look for holds, for files that no --match fits, and for another folder's --min-age. "
                + "If that is meant, tell 'limefs status' the --history that you expect.",
            LosesFootage: true)),
    ];

    public string Text => $"The rule {What} {Advice}";

    public static IEnumerable<RuleCaution> Of(Cautions cautions) =>
        All.Where(one => cautions.HasFlag(one.Flag)).Select(one => one.Caution);

    public static RuleCaution OfIdlePattern(byte[] pattern) => new(
        "idle_pattern",
        $"has the pattern '{NameText.ForTerminal(pattern)}', which fits no file here.",
        "A pattern must fit the whole name, as '*.ts' does.");

    public static void WriteJson(Utf8JsonWriter json, IEnumerable<RuleCaution> cautions)
    {
        json.WriteStartArray("warnings");
        foreach (var caution in cautions)
        {
            json.WriteStartObject();
            json.WriteString("code", caution.Key);
            json.WriteString("text", caution.Text);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
