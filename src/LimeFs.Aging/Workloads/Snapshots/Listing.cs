using System.Globalization;
using LimeFs.Aging.Operations;
using LimeFs.Analyzer.Input;
using LimeFs.Format;

namespace LimeFs.Aging.Workloads.Snapshots;

/// <summary>A snapshot as text: one line of inode number, size, change time and path for each regular file.</summary>
public static class Listing
{
    private const string Columns = "INODE SIZE CTIME PATH";
    private const string Expected = "a listing from 'limefs age snapshots --take'";

    /// <summary>
    /// Lists a tree, without leaving its filesystem or following links. What cannot be listed is reported and left out.
    /// </summary>
    public static void Take(string folder, TextWriter output, Action<string> warn, CancellationToken cancellation)
    {
        var files = new TreeScan(warn, cancellation).Run(folder);
        output.WriteLine($"# {Columns}");
        foreach (var file in files)
        {
            var line = string.Create(
                CultureInfo.InvariantCulture, $"{file.Inode} {file.SizeBytes} {file.ChangedSeconds} {file.Path}");
            output.WriteLine(line);
        }
    }

    /// <summary>Of several names for one inode, only the first is kept.</summary>
    internal static IReadOnlyList<ListedFile> Read(string path)
    {
        var files = new List<ListedFile>();
        var isFolder = new Dictionary<TreePath, bool>();
        var isEmpty = true;
        foreach (var line in TextInput.ReadLines(path, Expected))
        {
            isEmpty = false;
            try
            {
                if (line.Text.Trim() is [not '#', ..] text)
                {
                    files.Add(Parse(text));
                    bool IsFileAlready(TreePath folder) => !isFolder.TryAdd(folder, true) && !isFolder[folder];
                    if (!isFolder.TryAdd(files[^1].Path, false) || files[^1].Path.FoldersAbove().Any(IsFileAlready))
                    {
                        throw new FormatException($"{files[^1].Path} clashes with an earlier line");
                    }
                }
            }
            catch (FormatException bad)
            {
                throw line.Error($"{bad.Message}. Give {Expected}.");
            }
        }

        return isEmpty
            ? throw new LimeFsException($"{path} is empty. Give {Expected}.")
            : [.. files.DistinctBy(file => file.Inode)];
    }

    private static ListedFile Parse(string line)
    {
        const NumberStyles TimeStyle = NumberStyles.AllowDecimalPoint | NumberStyles.AllowLeadingSign;
        var words = line.Split((char[]?)null, 4, StringSplitOptions.RemoveEmptyEntries);
        return words is [var inodeText, var size, var timeText, var path]
            && ulong.TryParse(inodeText, NumberStyles.None, CultureInfo.InvariantCulture, out var inode)
            && decimal.TryParse(timeText, TimeStyle, CultureInfo.InvariantCulture, out var time)
                ? new ListedFile(TreePath.Parse(path), inode, OperationText.ParseNumber(size), time)
                : throw new FormatException($"expected '{Columns}'");
    }
}
