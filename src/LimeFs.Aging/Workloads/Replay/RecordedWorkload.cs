using LimeFs.Aging.Operations;
using LimeFs.Analyzer.Input;
using LimeFs.Format;

namespace LimeFs.Aging.Workloads.Replay;

/// <summary>A workload in a text file, one operation to a line. All of it is checked before any runs.</summary>
public sealed class RecordedWorkload : IWorkload
{
    private const string Expected = "a file written by 'limefs age' or 'limefs sim' with --record";

    private readonly string _path;

    // A pipe can be read only once, and a long recording does not fit in memory.
    private readonly List<Operation>? _piped;

    public RecordedWorkload(string path)
    {
        _path = path;
        var canReread = path != "-" && File.Exists(path) && new FileInfo(path) is { Length: > 0, LinkTarget: null };
        _piped = canReread ? null : [.. Read()];
        Steps = Operations().LongCount(operation => operation.Kind == OperationKind.Step);
    }

    public string Name => "replay";

    public string StepUnit => "steps";

    public long Steps { get; }

    /// <summary>Writes every operation of a workload.</summary>
    public static void Record(IWorkload workload, TextWriter output, CancellationToken cancellation)
    {
        output.WriteLine(OperationText.Header);
        foreach (var operation in workload.Operations())
        {
            cancellation.ThrowIfCancellationRequested();
            output.WriteLine(OperationText.Format(operation));
        }
    }

    public IEnumerable<Operation> Operations() => _piped ?? Read();

    private IEnumerable<Operation> Read()
    {
        FileTree? tree = null;
        foreach (var line in TextInput.ReadLines(_path, Expected))
        {
            if (line.Text.Trim() is not ([not '#', ..] and var text))
            {
                continue;
            }

            if (tree is not null)
            {
                yield return Check(line, text, tree);
            }
            else
            {
                var words = text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
                tree = string.Join(' ', words).Equals(OperationText.Header, StringComparison.OrdinalIgnoreCase)
                    ? new FileTree()
                    : throw line.Error($"expected '{OperationText.Header}'. Give {Expected}.");
            }
        }

        if (tree is null)
        {
            throw new LimeFsException($"{_path} is empty. Give {Expected}.");
        }
    }

    private static Operation Check(TextLine line, string text, FileTree tree)
    {
        try
        {
            var operation = OperationText.Parse(text);
            tree.Apply(operation);
            return operation;
        }
        catch (FormatException bad)
        {
            throw line.Error($"{bad.Message}. Correct the line, or record the workload again.");
        }
    }
}
