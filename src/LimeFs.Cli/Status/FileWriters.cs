using System.Globalization;
using System.Text;
using LimeFs.Analyzer.Posix;
using LimeFs.Format.Devices;
using Tmds.Linux;

namespace LimeFs.Cli.Status;

/// <summary>A process that has a file open for writing, and the file's path as that process sees it.</summary>
internal sealed record FileWriter(string Program, int ProcessId, byte[] Path);

/// <summary>Finds a mount's writers in /proc, which reads no disk and shows users only what they may see.</summary>
internal static class FileWriters
{
    /// <summary>By inode.</summary>
    public static Dictionary<long, FileWriter> Find(string deviceNumber)
    {
        Dictionary<long, FileWriter> writers = [];
        foreach (string process in Directory.EnumerateDirectories("/proc"))
        {
            try
            {
                if (int.TryParse(Path.GetFileName(process), CultureInfo.InvariantCulture, out int id))
                {
                    AddFilesOf(id, deviceNumber, writers);
                }
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // It has ended, or is another user's.
            }
        }

        return writers;
    }

    private static void AddFilesOf(int process, string deviceNumber, Dictionary<long, FileWriter> writers)
    {
        // .NET's own listing would stat each file, and so wait for any hung filesystem on which a process has one open.
        using var descriptors = PosixFiles.Open(Encoding.ASCII.GetBytes($"/proc/{process}/fd"));
        foreach (var entry in PosixFiles.List(descriptors))
        {
            string link = $"/proc/{process}/fd/{Encoding.ASCII.GetString(entry.Name)}";
            if (FileStatus.Of(link) is { IsRegularFile: true } file
                && file.FilesystemNumber == deviceNumber
                && IsWritable(process, Path.GetFileName(link)))
            {
                byte[] path = PosixFiles.ReadLink(Encoding.ASCII.GetBytes(link));
                var program = File.ReadAllText($"/proc/{process}/comm").TrimEnd('\n');
                writers.TryAdd((long)file.Identity.Inode, new FileWriter(program, process, path));
            }
        }
    }

    private static bool IsWritable(int process, string descriptor) =>
        File.ReadLines($"/proc/{process}/fdinfo/{descriptor}")
            .Any(line => line.Split('\t') is ["flags:", var octal] && AllowsWrites(octal));

    private static bool AllowsWrites(string octalFlags) =>
        (Convert.ToInt32(octalFlags, fromBase: 8) & (LibC.O_WRONLY | LibC.O_RDWR)) != 0;
}
