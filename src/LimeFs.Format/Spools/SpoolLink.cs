using System.Text;
using LimeFs.Format.Bytes;

namespace LimeFs.Format.Spools;

/// <summary>How a volume's superblock names its spool.</summary>
/// <param name="Id">Random for each spool, and never 0.</param>
/// <param name="Generation">Random for each mount that uses it.</param>
/// <param name="Path">Where it was last found.</param>
internal sealed record SpoolLink(long Id, long Generation, string Path)
{
    public const int MostPathBytes = 1024;

    public static SpoolLink? Read(ref FieldReader reader)
    {
        var (id, generation) = (reader.Int64(), reader.Int64());
        var path = reader.Bytes(MostPathBytes).TrimEnd((byte)0);
        return id == 0 ? null : new SpoolLink(id, generation, System.Text.Unicode.Utf8.IsValid(path)
            ? Encoding.UTF8.GetString(path)
            : "");
    }

    public void Write(ref FieldWriter writer)
    {
        writer.Int64(Id);
        writer.Int64(Generation);
        Encoding.UTF8.GetBytes(Path, writer.Next(MostPathBytes));
    }
}
