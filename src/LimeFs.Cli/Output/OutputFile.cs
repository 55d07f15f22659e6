using LimeFs.Analyzer.Reports;
using LimeFs.Cli.Frame;
using LimeFs.Format;

namespace LimeFs.Cli.Output;

/// <summary>A file that an option names for a command to write. With no path, nothing happens.</summary>
internal static class OutputFile
{
    /// <summary>Fails now if the file could not be written later, or is a volume or the command's input. It leaves the file as it is.</summary>
    public static void Check(string? path, byte[]? input = null)
    {
        if (path is not null && File.Exists(RawArguments.RequireText(path)))
        {
            OverwriteGuard.Check(path, input);
        }
        else
        {
            Open(path, new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write, Options = FileOptions.DeleteOnClose }, _ => { });
        }
    }

    public static void Write(string? path, Action<Stream> write) =>
        Open(path, new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write, BufferSize = 1 << 16 }, write);

    private static void Open(string? path, FileStreamOptions options, Action<Stream> write)
    {
        if (path is null)
        {
            return;
        }

        try
        {
            using var file = new FileStream(path.Length > 0 ? path : throw new IOException("the name is empty"), options);
            write(file);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new LimeFsException($"Cannot write {path}: {failure.Message.TrimEnd('.')}. Name a file in a folder that you can write to.", failure);
        }
    }
}
