using LimeFs.Format.Trees;

namespace LimeFs.Core.Trees;

/// <summary>Asks the volume lock to read a node and run the operation again.</summary>
internal sealed class NodeMissException(NodeReader reader, NodeLink link) : Exception
{
    public NodeReader Reader { get; } = reader;

    public NodeLink Link { get; } = link;

    /// <summary>Nodes that cost next to nothing to read with it.</summary>
    public NodeLink[] Neighbours { get; init; } = [];
}
