using LimeFs.Aging.Operations;
using LimeFs.Aging.Workloads;

namespace LimeFs.Aging.Tests;

/// <summary>A workload in the words of a recording, with semicolons between the operations.</summary>
internal sealed class Scripted(string script) : IWorkload
{
    public string Name => "scripted";

    public string StepUnit => "steps";

    public long Steps => Operations().Count(operation => operation.Kind == OperationKind.Step);

    /// <summary>The files that a workload leaves, with their sizes. Throws if an operation does not fit.</summary>
    public static Dictionary<string, long> FilesLeftBy(IWorkload workload)
    {
        var tree = new FileTree();
        foreach (var operation in workload.Operations())
        {
            tree.Apply(operation);
        }

        return tree.Files.ToDictionary(file => file.Path.ToString(), file => file.SizeBytes);
    }

    public IEnumerable<Operation> Operations() => script.Split(';').Select(OperationText.Parse);
}
