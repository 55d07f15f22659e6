using LimeFs.Format.Devices;

namespace LimeFs.Format.Spools;

/// <summary>The file or partition of a spool. It counts as failed once a crash could not find it again.</summary>
internal sealed class SpoolFile : IBlockDevice
{
    public const string DisplacedMessage = "it has been deleted or moved";

    private readonly FileBlockDevice _file;
    private readonly FileStatus? _found;

    private SpoolFile(FileBlockDevice file) => (_file, _found) = (file, FileStatus.Of(file.Path));

    public bool IsBlockDevice => _file.IsBlockDevice;

    /// <summary>A partition's links come and go as udev looks at it, so only a file is checked.</summary>
    public bool IsDisplaced => !IsBlockDevice && FileStatus.Of(_file.Path)?.Identity != _found?.Identity;

    public long SizeBytes => _file.SizeBytes;

    /// <summary>It writes nothing. One that is only read is not locked, since its volume is.</summary>
    /// <exception cref="LimeFsException">Its message is a clause that says why not.</exception>
    public static SpoolFile Open(string path, bool writable)
    {
        try
        {
            return new(FileBlockDevice.OpenAnyContent(path, writable ? DeviceAccess.Write : DeviceAccess.Peek));
        }
        catch (Exception error) when (error is LimeFsException or IOException)
        {
            string cause = error switch
            {
                VolumeInUseException => "another process has it",
                _ when error.Message.StartsWith("No permission", StringComparison.Ordinal) =>
                    "this user may not open it, so first try the command with sudo",
                WriteProtectedException => "it is write-protected",
                _ when !Path.Exists(path) => "it does not exist",
                _ => $"it cannot be opened ({error.Message.Split(". ")[0]})",
            };
            throw new LimeFsException(cause, error);
        }
    }

    public void Read(long offset, Span<byte> destination) => _file.Read(offset, destination);

    public void Write(long offset, params ReadOnlySpan<ReadOnlyMemory<byte>> parts) => _file.Write(offset, parts);

    public void Flush()
    {
        _file.Flush();
        if (IsDisplaced)
        {
            throw new IOException(DisplacedMessage);
        }
    }

    public void Dispose() => _file.Dispose();
}
