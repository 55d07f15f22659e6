using System.Globalization;
using System.Text;

namespace LimeFs.Cli.Status;

/// <summary>Samples in Prometheus's text format, with the label <c>target</c> and the prefix <c>limefs_</c>.</summary>
internal sealed class Metrics
{
    private readonly OrderedDictionary<string, StringBuilder> _families = [];

    /// <summary>The label of the samples that follow.</summary>
    public string Target { get; set; } = "";

    public void Gauge(string name, string help, double value, params (string Name, string Value)[] labels) =>
        Add("gauge", name, help, value, labels);

    public void Counter(string name, string help, double value, params (string Name, string Value)[] labels) =>
        Add("counter", $"{name}_total", help, value, labels);

    public override string ToString() => string.Concat(_families.Values);

    private static string Escape(string value) => value.Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("\n", @"\n");

    private void Add(string type, string name, string help, double value, (string Name, string Value)[] labels)
    {
        _families.TryAdd(name, new StringBuilder($"# HELP limefs_{name} {help}\n# TYPE limefs_{name} {type}\n"));
        var pairs = labels.Prepend((Name: "target", Value: Target))
            .Select(label => $"{label.Name}=\"{Escape(label.Value)}\"");
        _families[name].Append(
            CultureInfo.InvariantCulture, $"limefs_{name}{{{string.Join(',', pairs)}}} {value:0.####}\n");
    }
}
