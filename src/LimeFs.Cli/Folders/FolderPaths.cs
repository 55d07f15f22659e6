using System.Text;
using System.Text.Unicode;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Folders;

/// <summary>Folders whose paths are bytes.</summary>
internal static class FolderPaths
{
    public static byte[] Join(byte[] folder, byte[] below) =>
        below is [] ? folder : [.. folder.AsSpan().TrimEnd((byte)'/'), (byte)'/', .. below];

    /// <summary>Connects through a folder. Null if it is not on a LimeFs mount.</summary>
    /// <exception cref="LimeFsException">It is no folder, or cannot be read.</exception>
    public static MountClient? TryConnect(byte[] path)
    {
        try
        {
            if (!PosixFiles.Status(path).IsDirectory)
            {
                throw new LimeFsException(
                    $"{NameText.ForTerminal(path)} is not a folder. Name the one with the recordings. "
                    + "An image has to be mounted first.");
            }

            using var folder = PosixFiles.Open(path);
            return MountClient.TryOpen(
                Utf8.IsValid(path) ? Encoding.UTF8.GetString(path) : $"/proc/self/fd/{folder.DangerousGetHandle()}");
        }
        catch (IOException failure)
        {
            throw Unreadable(path, failure);
        }
    }

    /// <summary>A text that starts with that of each folder above it on the same filesystem.</summary>
    public static string Identify(byte[] path)
    {
        try
        {
            using var folder = PosixFiles.Open(path);
            byte[] real = PosixFiles.ReadLink(Encoding.ASCII.GetBytes($"/proc/self/fd/{folder.DangerousGetHandle()}"));
            return $"{PosixFiles.Status(folder).Device}:{Encoding.Latin1.GetString(real).TrimEnd('/')}/";
        }
        catch (IOException failure)
        {
            throw Unreadable(path, failure);
        }
    }

    public static LimeFsException Unreadable(byte[] path, IOException failure) => new(
        $"Cannot read {NameText.ForTerminal(path)}: {failure.Message}. Check the path and its permissions.", failure);
}
