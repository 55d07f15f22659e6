using System.Globalization;
using System.IO.Hashing;
using System.Text;
using LimeFs.Format.Text;

namespace LimeFs.Aging.Operations;

/// <summary>A path below the workload's folder. One that could lead out of the folder cannot be made.</summary>
internal sealed class TreePath : IEquatable<TreePath>
{
    /// <summary>The file that marks a workload's folder. No workload may name it.</summary>
    public const string MarkerName = ".limefs-age";

    public const int MostNameBytes = 255;
    public const int MostPathBytes = 4095;

    private readonly byte[] _bytes;

    private TreePath(byte[] bytes) => _bytes = bytes;

    public static TreePath Root { get; } = new([]);

    public ReadOnlySpan<byte> Bytes => _bytes;

    public bool IsRoot => _bytes.Length == 0;

    public TreePath Parent => Bytes.LastIndexOf((byte)'/') is > 0 and var slash ? new TreePath(_bytes[..slash]) : Root;

    /// <summary>A hash that is the same in every run.</summary>
    public ulong StableHash => HashOf(_bytes);

    public static ulong HashOf(ReadOnlySpan<byte> path) => XxHash3.HashToUInt64(path);

    /// <exception cref="FormatException">It is not a plain relative path.</exception>
    public static TreePath Of(string path) => Of(Encoding.UTF8.GetBytes(path));

    /// <exception cref="FormatException">It is not a plain relative path.</exception>
    public static TreePath Of(ReadOnlySpan<byte> path)
    {
        foreach (var part in path.Split((byte)'/'))
        {
            if (path[part] is [] or [(byte)'.'] or [(byte)'.', (byte)'.'] || path[part].Contains((byte)0))
            {
                throw new FormatException(
                    $"'{NameText.ForTerminal(path)}' is not a path inside the folder: " +
                    "it must be relative, with no '.', '..' or empty part");
            }

            if (path[part].Length > MostNameBytes || path.Length > MostPathBytes)
            {
                throw new FormatException(
                    $"a name is longer than {MostNameBytes} bytes, or a path longer than {MostPathBytes}");
            }
        }

        return Ascii.Equals(path, MarkerName)
            ? throw new FormatException($"the name {MarkerName} is kept for the folder's marker")
            : new TreePath(path.ToArray());
    }

    /// <summary>Reads what <see cref="ToString"/> wrote.</summary>
    /// <exception cref="FormatException">It has a bad escape, or is not a plain relative path.</exception>
    public static TreePath Parse(string text)
    {
        var bytes = new List<byte>(text.Length);
        var rest = text.AsSpan();
        for (int slash; (slash = rest.IndexOf('\\')) >= 0;)
        {
            bytes.AddRange(Encoding.UTF8.GetBytes(rest[..slash].ToString()));
            rest = rest[(slash + 1)..];
            if (rest is ['\\', ..])
            {
                bytes.Add((byte)'\\');
                rest = rest[1..];
            }
            else if (rest is ['x', _, _, ..]
                && byte.TryParse(rest[1..3], NumberStyles.AllowHexSpecifier, null, out var value))
            {
                bytes.Add(value);
                rest = rest[3..];
            }
            else
            {
                throw new FormatException($@"'{text}' has a backslash that starts neither \\ nor \xNN");
            }
        }

        return Of([.. bytes, .. Encoding.UTF8.GetBytes(rest.ToString())]);
    }

    /// <summary>From its parent upward, without the root.</summary>
    public IEnumerable<TreePath> FoldersAbove()
    {
        for (var folder = Parent; !folder.IsRoot; folder = folder.Parent)
        {
            yield return folder;
        }
    }

    /// <summary>Whether this is the folder or lies below it.</summary>
    public bool IsWithin(TreePath folder) =>
        folder.IsRoot || (Bytes.StartsWith(folder.Bytes) && Bytes[folder._bytes.Length..] is [] or [(byte)'/', ..]);

    /// <summary>The path after <paramref name="from"/>, which it is within, has been renamed.</summary>
    public TreePath Moved(TreePath from, TreePath to) => Of([.. to.Bytes, .. Bytes[from._bytes.Length..]]);

    public bool Equals(TreePath? other) => other is not null && Bytes.SequenceEqual(other.Bytes);

    public override bool Equals(object? obj) => Equals(obj as TreePath);

    public override int GetHashCode() => (int)StableHash;

    /// <summary>One word of printable ASCII.</summary>
    public override string ToString() => string.Concat(_bytes.Select(value => value switch
    {
        (byte)'\\' => @"\\",
        > (byte)' ' and <= (byte)'~' => ((char)value).ToString(),
        _ => $@"\x{value:x2}",
    }));
}
