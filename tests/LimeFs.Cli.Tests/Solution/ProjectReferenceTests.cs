using System.Reflection;
using System.Xml.Linq;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Solution;

public sealed class ProjectReferenceTests
{
    private static readonly string[] FormatAndBelow =
        ["LimeFs.Layout", "LimeFs.Text", "LimeFs.Devices", "LimeFs.Control", "LimeFs.Format"];

    /// <summary>All that each project may see, directly or through another.</summary>
    private static readonly Dictionary<string, string[]> Allowed = new()
    {
        ["LimeFs.Layout"] = [],
        ["LimeFs.Text"] = [],
        ["LimeFs.Devices"] = ["LimeFs.Layout", "LimeFs.Text"],
        ["LimeFs.Control"] = ["LimeFs.Layout", "LimeFs.Text", "LimeFs.Devices"],
        ["LimeFs.Format"] = ["LimeFs.Layout", "LimeFs.Text", "LimeFs.Devices", "LimeFs.Control"],
        ["LimeFs.Status"] = [.. FormatAndBelow],
        ["LimeFs.Mkfs"] = [.. FormatAndBelow],
        ["LimeFs.Core"] = [.. FormatAndBelow],

        // Not Core: a check is worth something only if it can disagree with the engine.
        ["LimeFs.Check"] = [.. FormatAndBelow],
        ["LimeFs.Analyzer"] = [.. FormatAndBelow, "LimeFs.Status"],
        ["LimeFs.Aging"] = [.. FormatAndBelow, "LimeFs.Status", "LimeFs.Analyzer"],
        ["LimeFs.Fuse"] = [.. FormatAndBelow, "LimeFs.Status", "LimeFs.Core"],
        ["LogFs.Cleaner"] = [.. FormatAndBelow, "LimeFs.Core"],
    };

    private static readonly string[] Projects =
    [
        .. Directory.GetFiles(Repository.PathOf("src"), "*.csproj", SearchOption.AllDirectories),
        .. Directory.GetFiles(Repository.PathOf("mkfs"), "*.csproj"),
    ];

    [Fact]
    public void Every_project_has_its_place() =>
        Assert.Equal(Allowed.Keys.Append("LimeFs.Cli").Order(), Projects.Select(Name).Order());

    [Fact]
    public void References_point_toward_layout_and_format() => Assert.Empty(
        from project in Projects
        from seen in Reachable(project).Select(Name).Distinct()
        where !(Allowed.GetValueOrDefault(Name(project)) ?? [.. Allowed.Keys]).Contains(seen)
        select $"{Name(project)} -> {seen}");

    // .NET's cryptography loads OpenSSL, and aborts the process on a system that has none.
    [Fact]
    public void The_filesystem_itself_needs_no_openssl() => Assert.Empty(
        from project in Allowed.Keys.Except(["LimeFs.Analyzer"])
        where Assembly.Load(project).GetReferencedAssemblies().Any(used => used.Name == "System.Security.Cryptography")
        select project);

    private static string Name(string project) => Path.GetFileNameWithoutExtension(project);

    private static IEnumerable<string> Reachable(string project) => XDocument.Load(project)
        .Descendants("ProjectReference")
        .Select(reference => Path.GetFullPath(reference.Attribute("Include")!.Value, Path.GetDirectoryName(project)!))
        .SelectMany(referenced => Reachable(referenced).Prepend(referenced));
}
