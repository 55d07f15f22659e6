using System.Text;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Text;
using Tmds.Linux;

namespace LimeFs.Cli.Folders;

/// <summary>A folder's place on one branch of a pool.</summary>
/// <param name="Root">The branch.</param>
/// <param name="Below">The way from there.</param>
internal sealed record Branch(byte[] Root, byte[] Below)
{
    public byte[] Path => FolderPaths.Join(Root, Below);

    /// <summary>mergerfs makes a folder on a branch only when it first puts a file there.</summary>
    public bool HasFolder => Pool.IsThere(Path);

    /// <summary>A disk that is not mounted leaves its empty mount point in the pool.</summary>
    public bool IsLimeFs => MountTable.FindContaining(Encoding.UTF8.GetString(Root)) is not null;
}

/// <summary>Sees through mergerfs, which passes on neither requests to a daemon nor birth times.</summary>
internal static class Pool
{
    private const int MostValueBytes = 64 << 10;

    /// <summary>Null if the folder is not on a mergerfs mount.</summary>
    public static List<Branch>? BranchesOf(byte[] folder)
    {
        // Elsewhere any user could have set such attributes.
        string? device = MountTable.GetDeviceNumber(Encoding.UTF8.GetString(folder));
        var mounts = MountTable.Read().Where(mount => mount.DeviceNumber == device).ToList();
        if (mounts is not [{ Type: "fuse.mergerfs" }, ..])
        {
            return null;
        }

        byte[]? roots = mounts.Select(mount => Encoding.UTF8.GetBytes($"{mount.MountPoint}/.mergerfs"))
            .Select(control => Ask(control, "user.mergerfs.srcmounts"u8))
            .FirstOrDefault(answer => answer is not null);
        return roots is null || Ask(folder, "user.mergerfs.relpath"u8) is not { } below
            ? throw new LimeFsException(
                $"{NameText.ForTerminal(folder)} is on a mergerfs pool that does not tell its branches. "
                + "Name the folder on each branch instead.")
            : [.. Split(roots).Select(root => new Branch(root, Trimmed(below)))];
    }

    public static bool IsThere(byte[] path)
    {
        try
        {
            return PosixFiles.Status(path).IsDirectory;
        }
        catch (IOException failure)
        {
            // Whoever goes on to read it will name any other cause.
            return failure.HResult != LibC.ENOENT;
        }
    }

    private static byte[] Trimmed(byte[] path) => [.. path.AsSpan().Trim((byte)'/')];

    private static IEnumerable<byte[]> Split(byte[] list) =>
        Encoding.Latin1.GetString(list).Split(':').Select(Encoding.Latin1.GetBytes);

    private static byte[]? Ask(byte[] path, ReadOnlySpan<byte> name)
    {
        byte[] value = new byte[MostValueBytes];
        return FileCalls.GetAttribute([.. path, 0], [.. name, 0], value, value.Length) is >= 0 and var length
            ? value[..(int)length]
            : null;
    }
}
