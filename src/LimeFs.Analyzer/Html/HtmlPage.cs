using System.Net;
using System.Reflection;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace LimeFs.Analyzer.Html;

/// <summary>
/// One self-contained page, with the shared theme (theme.css) and script helpers (page.js). Users' text belongs in
/// the data, which scripts show as text. The page's policy lets it fetch nothing and run no script but its own.
/// </summary>
internal sealed partial class HtmlPage
{
    /// <summary>Plain text.</summary>
    public required string Title { get; init; }

    /// <summary>Trusted markup for the inside of <c>body</c>.</summary>
    public required string Body { get; init; }

    /// <summary>Rules that follow the theme's.</summary>
    public string Style { get; init; } = "";

    /// <summary>
    /// ES modules, each after those that it imports. They are joined into one with page.js first, so imports
    /// must be plain named ones and top-level names must be unique.
    /// </summary>
    public required IReadOnlyList<string> Modules { get; init; }

    /// <summary>The text of an embedded resource.</summary>
    public static string Resource(Assembly assembly, string name)
    {
        var stream = assembly.GetManifestResourceStream(name)
            ?? throw new ArgumentException($"No resource {name}.", nameof(name));
        using var reader = new StreamReader(stream);
        return reader.ReadToEnd();
    }

    /// <param name="output">Where the page goes.</param>
    /// <param name="writeData">Writes the one JSON value that <c>pageData()</c> returns to the scripts.</param>
    public void Write(Stream output, Action<Utf8JsonWriter> writeData)
    {
        var own = typeof(HtmlPage).Assembly;
        var script = ModuleSyntax().Replace(string.Join('\n', [Resource(own, "page.js"), .. Modules]), "");
        var scriptHash = Convert.ToBase64String(SHA256.HashData(Encoding.UTF8.GetBytes(script)));
        var policy = $"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{scriptHash}'";
        output.Write(Encoding.UTF8.GetBytes($"""
            <!doctype html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy" content="{policy}">
            <link rel="icon" href="data:,">
            <title>{WebUtility.HtmlEncode(Title)}</title>
            <style>
            {Resource(own, "theme.css")}{Style}</style>
            </head>
            <body>
            <noscript>This report needs JavaScript.</noscript>
            {Body}
            <script type="application/json" id="page-data">
            """));

        // The default encoder escapes '<', so no string can end the element.
        using (var json = new Utf8JsonWriter(output))
        {
            writeData(json);
        }

        var ending = $"</script>\n<script type=\"module\">{script}</script>\n</body>\n</html>\n";
        output.Write(Encoding.UTF8.GetBytes(ending));
    }

    [GeneratedRegex(@"^import\s[^;]*;\n|^export ", RegexOptions.Multiline)]
    private static partial Regex ModuleSyntax();
}
