namespace LimeFs.Format.Trees;

/// <summary>A node, or why there is none. <paramref name="Error"/> is set if the device failed.</summary>
public readonly record struct NodeRead(NodeLink Link, Node Node, string? Damage = null, IOException? Error = null)
{
    public Node OrThrow() => Damage is null ? Node : throw Error ?? (Exception)new VolumeDamagedException(Damage);
}
