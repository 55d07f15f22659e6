using LimeFs.Format;

namespace LimeFs.Fuse.Disks;

/// <summary>The file of <c>trace=</c>.</summary>
internal static class TraceFile
{
    private const int FirstLineBytes = 160;

    /// <summary>Opens it unbuffered and empty. Only a trace is overwritten, so a slip spares the image.</summary>
    public static FileStream Create(string path)
    {
        FileStream? file = null;
        try
        {
            file = new FileStream(
                path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.ReadWrite, bufferSize: 0);
            var start = new byte[FirstLineBytes];
            if (file.CanSeek && file.Read(start) > 0)
            {
                if (start.AsSpan().IndexOf("limefs trace"u8) < 0)
                {
                    throw new IOException("It holds something other than a trace.");
                }

                file.SetLength(0);
            }

            return file;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            file?.Dispose();
            throw new LimeFsException(
                $"Cannot write the trace to {path}. {error.Message} Give trace= another file.", error);
        }
    }
}
