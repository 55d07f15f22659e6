using System.Text;
using LimeFs.Analyzer.Posix;
using LimeFs.Format;

namespace LimeFs.Analyzer.Reports;

/// <summary>Keeps a mistyped output name from destroying data.</summary>
public static class OverwriteGuard
{
    /// <summary>
    /// Refuses an existing path that is a block device, a LimeFs image, or the same file as <paramref name="input"/>.
    /// </summary>
    public static void Check(string output, byte[]? input)
    {
        if (HoldsData(Encoding.UTF8.GetBytes(output), input))
        {
            throw new LimeFsException(
                $"The report would overwrite {output}, which is a volume or the file being measured. " +
                "Give it another name.");
        }
    }

    private static bool HoldsData(byte[] output, byte[]? input)
    {
        try
        {
            var status = PosixFiles.Status(output);
            if (!status.IsFile)
            {
                return status.IsBlockDevice;
            }

            using var existing = new Target(output);
            return existing.LooksLikeLimeFs() || (input is not null && IsSameFile(PosixFiles.Status(input), status));
        }
        catch (IOException)
        {
            // The command reports a bad path when it comes to use it.
            return false;
        }
    }

    private static bool IsSameFile(in StatxResult left, in StatxResult right) =>
        left.Device == right.Device && left.Inode == right.Inode;
}
