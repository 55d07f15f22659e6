using LimeFs.Format;

namespace LimeFs.Aging.Mounted;

/// <summary>The kernel's caches of contents, names and inodes, for every filesystem at once.</summary>
internal sealed class MachineCaches(string controlPath = "/proc/sys/vm/drop_caches")
{
    /// <summary>Fails where <see cref="Drop"/> would, and drops nothing. Root in a container is refused too.</summary>
    public void RequireControl() => Write([]);

    public void Drop() => Write("3"u8);

    private void Write(ReadOnlySpan<byte> order)
    {
        try
        {
            using var control = new FileStream(
                controlPath, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
            control.Write(order);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            throw new LimeFsException(
                $"Cannot drop the machine's caches: {failure.Message.TrimEnd('.')}. " +
                "Run it as root and outside a container, or without --drop-caches.",
                failure);
        }
    }
}
