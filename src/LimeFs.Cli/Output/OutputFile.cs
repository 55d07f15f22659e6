using System.Text;
using LimeFs.Analyzer.Reports;
using LimeFs.Cli.Frame;
using LimeFs.Format;
using LimeFs.Format.Devices;

namespace LimeFs.Cli.Output;

/// <summary>Something that a command writes, and the text near its start by which an earlier one is known.</summary>
internal sealed record OutputKind(string Name, string Mark)
{
    public static OutputKind Page { get; } = new("page", "content=\"default-src 'none'; img-src data:; style-src");

    public static OutputKind Charts { get; } = new("chart", "style=\"fill:var(--muted,");

    public static OutputKind Workload { get; } = new("workload", "limefs-workload 1");
}

/// <summary>A file that an option names for a command to write. With no path, nothing happens.</summary>
internal static class OutputFile
{
    private const int HeadBytes = 1024;

    /// <summary>Fails now if the file could not be written later, or holds something else. It stays as it is.</summary>
    public static void Check(string? path, OutputKind kind, byte[]? input = null)
    {
        if (path is not null && File.Exists(RawArguments.RequireText(path)))
        {
            OverwriteGuard.Check(path, input);
            if (FileStatus.Of(path) is { IsRegularFile: true })
            {
                var options = new FileStreamOptions { Mode = FileMode.Open, Access = FileAccess.ReadWrite };
                Open(path, options, file => RequireReplaceable(path, file, kind));
            }
        }
        else
        {
            var probe = new FileStreamOptions
            {
                Mode = FileMode.CreateNew,
                Access = FileAccess.Write,
                Options = FileOptions.DeleteOnClose,
            };
            Open(path, probe, _ => { });
        }
    }

    public static void Write(string? path, Action<Stream> write)
    {
        var options = new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write, BufferSize = 1 << 16 };
        Open(path, options, write);
    }

    private static void RequireReplaceable(string path, Stream file, OutputKind kind)
    {
        var head = new byte[HeadBytes];
        var length = file.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        if (length > 0 && !Encoding.Latin1.GetString(head, 0, length).Contains(kind.Mark, StringComparison.Ordinal))
        {
            throw new LimeFsException(
                $"This would overwrite {path}, which is not an earlier {kind.Name} from limefs. "
                + "Give another name, or delete that file first.");
        }
    }

    private static void Open(string? path, FileStreamOptions options, Action<Stream> write)
    {
        if (path is null)
        {
            return;
        }

        try
        {
            if (path.Length == 0)
            {
                throw new IOException("the name is empty");
            }

            using var file = new FileStream(path, options);
            write(file);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new LimeFsException(
                $"Cannot write {path}: {failure.Message.TrimEnd('.')}. Name a file in a folder that you can write to.",
                failure);
        }
    }
}
