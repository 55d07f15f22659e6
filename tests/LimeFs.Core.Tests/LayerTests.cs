using System.Text.RegularExpressions;
using LimeFs.Testing.Processes;

namespace LimeFs.Core.Tests;

public sealed partial class LayerTests
{
    /// <summary>Lowest first. The public face, in the project's own folder, stands on all of them.</summary>
    private static readonly string[] Layers =
        ["Resources", "Disk", "Trees", "Metadata", "Buffers", "WriteBack", "Operations", "Relocation", "Care",
        "Retention"];

    private static readonly string Core = Repository.PathOf("src/LimeFs.Core");

    [Fact]
    public void Every_folder_is_a_layer() => Assert.Equal(Layers.Order(), Directory.GetDirectories(Core).Select(Path.GetFileName).Order());

    [Fact]
    public void No_layer_names_a_higher_one() => Assert.Empty(
        from layer in Layers.Index()
        from file in Directory.GetFiles(Path.Combine(Core, layer.Item))
        from named in LayerName().Matches(File.ReadAllText(file))
        where Array.IndexOf(Layers, named.Groups[1].Value) > layer.Index
        select $"{layer.Item}/{Path.GetFileName(file)} -> {named.Groups[1].Value}");

    // A layer sees the enclosing namespace without naming it. Only the cleaner's public door takes a volume.
    [Fact]
    public void No_layer_holds_the_public_face() => Assert.Empty(
        from type in typeof(Volume).Assembly.GetTypes()
        where type.Namespace?.StartsWith("LimeFs.Core.", StringComparison.Ordinal) == true
        from field in type.GetFields((System.Reflection.BindingFlags)(-1))
        where field.FieldType == typeof(Volume) || typeof(Volume).GetProperties().Any(part => part.PropertyType == field.FieldType && part.PropertyType.Namespace == "LimeFs.Core")
        select $"{type}.{field.Name}");

    [GeneratedRegex(@"LimeFs\.Core\.(\w+)")]
    private static partial Regex LayerName();
}
