using System.Buffers;
using System.IO.Pipelines;
using System.Text;
using LimeFs.Format;

namespace LimeFs.Analyzer.Input;

/// <summary>Reads users' text: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.</summary>
internal static class TextInput
{
    private const int SniffedBytes = 256;
    private const char ByteOrderMark = '\uFEFF';
    private const char DosEndOfFile = '\u001A';
    private const char Undecodable = '\uFFFD';

    /// <summary>Reads a file or a pipe lazily; <c>-</c> is standard input.</summary>
    /// <param name="path">Where to read.</param>
    /// <param name="expected">What the file should be, for errors: "a disk profile in JSON".</param>
    /// <param name="allowBadBytes">Whether bytes that do not decode become U+FFFD. Otherwise they are an error.</param>
    public static IEnumerable<TextLine> ReadLines(string path, string expected, bool allowBadBytes = false)
    {
        var source = path == "-" ? "standard input" : path;
        using var stream = Guard(source, expected, () => Open(path));
        foreach (var line in ReadLines(stream, source, expected, allowBadBytes))
        {
            yield return line;
        }
    }

    /// <summary>The same for an open stream, which errors call <paramref name="source"/>.</summary>
    public static IEnumerable<TextLine> ReadLines(
        Stream stream, string source, string expected, bool allowBadBytes = false)
    {
        using var reader = Guard(source, expected, () => Decode(stream));
        Func<string?> readLine = reader.ReadLine;
        for (long number = 1; Guard(source, expected, readLine) is { } text; number++)
        {
            // Files that were joined with cat keep their marks in the middle.
            var line = new TextLine(source, number, text.TrimStart(ByteOrderMark).TrimEnd(DosEndOfFile));
            if (text.Contains('\0', StringComparison.Ordinal))
            {
                throw line.Error($"this is binary data. Give {expected}.");
            }

            if (!allowBadBytes && text.Contains(Undecodable, StringComparison.Ordinal))
            {
                throw line.Error("this is neither UTF-8 nor UTF-16. Save the file as UTF-8.");
            }

            yield return line;
        }
    }

    private static Stream Open(string path) => path switch
    {
        "-" => Console.OpenStandardInput(),
        "" => throw new FileNotFoundException(),
        _ when Directory.Exists(path) => throw new IOException("it is a folder"),
        _ => new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite),
    };

    private static StreamReader Decode(Stream stream)
    {
        // A pipe reader can look ahead in a stream that cannot seek.
        var pipe = PipeReader.Create(stream, new StreamPipeReaderOptions(bufferSize: 1 << 16, leaveOpen: true));
        var buffered = pipe.ReadAtLeastAsync(SniffedBytes).AsTask().GetAwaiter().GetResult().Buffer;
        var encoding = Sniff(buffered.Slice(0, Math.Min(buffered.Length, SniffedBytes)).ToArray());
        pipe.AdvanceTo(buffered.Start);
        return new StreamReader(pipe.AsStream(), encoding, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 16);
    }

    private static Encoding Sniff(ReadOnlySpan<byte> head) => head switch
    {
        [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] or [0, 0, 0xFE, 0xFF, ..] => Encoding.UTF8, // The reader follows the mark.
        [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
        [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
        _ when head.Contains((byte)0) => throw new IOException("it is binary data"),
        _ => Encoding.UTF8,
    };

    private static T Guard<T>(string source, string expected, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            var cause = failure switch
            {
                FileNotFoundException or DirectoryNotFoundException => "there is no such file",
                UnauthorizedAccessException => "permission denied",
                _ => failure.Message.TrimEnd('.'),
            };
            throw new LimeFsException($"Cannot read {source}: {cause}. Give {expected}.", failure);
        }
    }
}
