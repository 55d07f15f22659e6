using System.Text;
using LimeFs.Format.Superblocks;

namespace LimeFs.Cli.Output;

/// <summary>Prints what udev's built-in blkid would, if it knew LimeFs.</summary>
internal static class UdevProperties
{
    public static void Print(Superblock volume)
    {
        Console.WriteLine("ID_FS_TYPE=limefs");
        Console.WriteLine("ID_FS_USAGE=filesystem");
        Console.WriteLine($"ID_FS_VERSION={volume.Version}");
        Console.WriteLine($"ID_FS_UUID={volume.Uuid}");
        Console.WriteLine($"ID_FS_UUID_ENC={volume.Uuid}");
        if (volume.Label.Length > 0)
        {
            Console.WriteLine($"ID_FS_LABEL={Encode(volume.Label, _ => "_")}");
            Console.WriteLine($"ID_FS_LABEL_ENC={Encode(volume.Label, character => $@"\x{(int)character:x2}")}");
        }
    }

    // mount(8) looks in /dev/disk/by-label/ for a label as blkid_encode_string() writes it, which leaves these plain.
    private static string Encode(string label, Func<char, string> escape)
    {
        var text = new StringBuilder();
        foreach (char character in label)
        {
            bool isPlain = !char.IsAscii(character)
                || char.IsAsciiLetterOrDigit(character)
                || "#+-.:=@_".Contains(character, StringComparison.Ordinal);
            text.Append(isPlain ? character.ToString() : escape(character));
        }

        return text.ToString();
    }
}
