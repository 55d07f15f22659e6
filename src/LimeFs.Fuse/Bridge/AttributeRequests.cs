using LimeFs.Core;
using LimeFs.Format;

namespace LimeFs.Fuse.Bridge;

/// <summary>Requests that come as extended attributes, which the kernel lets through only a writable mount.</summary>
internal static class AttributeRequests
{
    /// <summary>All that can go back is an errno.</summary>
    public static void Serve(byte[] value, Action<BinaryReader> serve)
    {
        try
        {
            using var request = new BinaryReader(new MemoryStream(value));
            serve(request);
        }
        catch (Exception error) when (error is EndOfStreamException or FormatException)
        {
            throw new FileSystemException(Errno.Invalid);
        }
        catch (LimeFsException error) when (error is not FileSystemException)
        {
            throw new FileSystemException(Errno.NotPermitted);
        }
    }
}
