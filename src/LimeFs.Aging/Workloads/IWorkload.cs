using LimeFs.Aging.Operations;

namespace LimeFs.Aging.Workloads;

/// <summary>A fixed sequence of operations. It never looks at the filesystem, so all targets get the same.</summary>
public interface IWorkload
{
    string Name { get; }

    /// <summary>What one step is, in the plural: files, commits, days.</summary>
    string StepUnit { get; }

    long Steps { get; }

    /// <summary>The operations from the first on, however often it is called.</summary>
    IEnumerable<Operation> Operations();
}
