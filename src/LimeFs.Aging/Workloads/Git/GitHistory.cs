using System.ComponentModel;
using System.Diagnostics;
using System.Text;
using LimeFs.Aging.Operations;
using LimeFs.Format;

namespace LimeFs.Aging.Workloads.Git;

/// <summary>Reads a repository's first-parent history with git's plumbing commands. It changes nothing there.</summary>
internal static class GitHistory
{
    private const string NoFileMode = "000000";
    private const string SubmoduleMode = "160000";

    /// <summary>The changes of each of the oldest commits.</summary>
    public static List<List<GitChange>> Read(string repository, long mostCommits)
    {
        var commits = Lines(Run(repository, [], "rev-list", "--first-parent", "--reverse", "HEAD", "--"))
            .Take((int)Math.Min(int.MaxValue, mostCommits)).ToList();
        var pairs = commits.Select((commit, index) => index == 0 ? commit : $"{commit} {commits[index - 1]}");
        string[] diffTree = ["diff-tree", "--stdin", "--always", "--root", "-r", "-z", "--no-renames", "--no-abbrev"];
        var history = ParseDiffs(Run(repository, pairs, diffTree));

        var blobs = history
            .SelectMany(commit => commit)
            .Select(change => change.Blob)
            .OfType<string>()
            .Distinct()
            .ToList();
        var sizes = blobs.Zip(Lines(Run(repository, blobs, "cat-file", "--batch-check=%(objectsize)"))).ToDictionary(
            blob => blob.First,
            blob => long.TryParse(blob.Second, out var sizeBytes)
                ? sizeBytes
                : throw new LimeFsException($"{repository} lacks the object {blob.First}. Use a full clone."));
        long? SizeOf(string? blob) => blob is null ? null : sizes[blob];
        return history.ConvertAll(commit =>
            commit.ConvertAll(change => new GitChange(change.Path, change.Existed, SizeOf(change.Blob))));
    }

    // Each commit's name is followed by pairs of ":MODE MODE OBJECT OBJECT STATUS" and a path, all ended by NUL.
    private static List<List<(TreePath Path, bool Existed, string? Blob)>> ParseDiffs(ReadOnlySpan<byte> output)
    {
        var history = new List<List<(TreePath, bool, string?)>>();
        for (var fields = output.Split((byte)0); fields.MoveNext() && !output[fields.Current].IsEmpty;)
        {
            if (output[fields.Current] is not [(byte)':', .. var summary])
            {
                history.Add([]);
                continue;
            }

            var words = Encoding.ASCII.GetString(summary).Split(' ');
            fields.MoveNext();
            try
            {
                var blob = IsFile(words[1]) ? words[3] : null;
                history[^1].Add((TreePath.Of(output[fields.Current]), IsFile(words[0]), blob));
            }
            catch (FormatException badPath)
            {
                throw new LimeFsException(
                    $"Commit {history.Count} cannot be replayed: {badPath.Message}. Stop before it with --commits.");
            }
        }

        return history;
    }

    private static bool IsFile(string mode) => mode is not (NoFileMode or SubmoduleMode);

    private static string[] Lines(byte[] output) =>
        Encoding.ASCII.GetString(output).Split('\n', StringSplitOptions.RemoveEmptyEntries);

    private static byte[] Run(string repository, IEnumerable<string> inputLines, params string[] arguments)
    {
        using var git = Start(new ProcessStartInfo("git", ["-C", repository, .. arguments])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,

            // A partial clone must not go to the network for what it lacks.
            Environment = { ["GIT_NO_LAZY_FETCH"] = "1" },
        });
        using var output = new MemoryStream();
        var copying = git.StandardOutput.BaseStream.CopyToAsync(output);
        var errors = git.StandardError.ReadToEndAsync();
        try
        {
            git.StandardInput.Write(string.Concat(inputLines.Select(line => line + "\n")));
            git.StandardInput.Close();
        }
        catch (IOException)
        {
            // Git has ended early, and says why below.
        }

        Task.WaitAll(copying, errors);
        git.WaitForExit();
        return git.ExitCode == 0
            ? output.ToArray()
            : throw new LimeFsException(
                $"git cannot read {repository} ({errors.Result.Split('\n')[0]}). " +
                "Name a local repository that has commits.");
    }

    private static Process Start(ProcessStartInfo start)
    {
        try
        {
            return Process.Start(start)!;
        }
        catch (Win32Exception missing)
        {
            throw new LimeFsException("This workload needs git, which cannot be started. Install it.", missing);
        }
    }
}
