using System.Buffers;
using System.Globalization;
using System.Text;

namespace LimeFs.Analyzer.Reports;

/// <summary>Writes RFC 4180 rows in UTF-8, in which no text can become a spreadsheet formula.</summary>
internal sealed class CsvWriter(Stream output) : IDisposable
{
    // Some spreadsheets split at semicolons and tabs too.
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create("\",;\t\r\n");

    private readonly StreamWriter _writer = new(output, new UTF8Encoding(false), bufferSize: 1 << 16, leaveOpen: true);
    private bool _inRow;

    public CsvWriter Text(string text)
    {
        var inert = text.TrimStart(' ') is ['=' or '+' or '-' or '@' or '\t' or '\r' or '\n', ..] ? "'" + text : text;
        bool needsQuotes = inert.AsSpan().ContainsAny(NeedQuotes);
        return Cell(needsQuotes ? $"\"{inert.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : inert);
    }

    public CsvWriter Number(long value) => Cell(value.ToString(CultureInfo.InvariantCulture));

    /// <summary>Null leaves the cell empty.</summary>
    public CsvWriter Number(double? value) => Cell(value?.ToString(CultureInfo.InvariantCulture) ?? "");

    public void EndRow()
    {
        _writer.Write('\n');
        _inRow = false;
    }

    public void Header(params ReadOnlySpan<string> names)
    {
        foreach (var name in names)
        {
            Text(name);
        }

        EndRow();
    }

    public void Dispose() => _writer.Dispose();

    private CsvWriter Cell(string cell)
    {
        _writer.Write(_inRow ? "," : "");
        _writer.Write(cell);
        _inRow = true;
        return this;
    }
}
