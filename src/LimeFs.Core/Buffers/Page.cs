namespace LimeFs.Core.Buffers;

/// <summary>One block of buffered data. Its content does not change once a file lists it: a later write brings a new page.</summary>
internal sealed class Page(Memory<byte> memory)
{
    public Memory<byte> Memory { get; } = memory;

    /// <summary>Which block of its file it is.</summary>
    public long Block { get; set; }

    /// <summary>It must not overwrite the block's old content, even in extent mode.</summary>
    public bool MustMove { get; set; }

    public PageNeed Need { get; set; }
}

/// <summary>What writing a page out will take from the free space.</summary>
internal enum PageNeed : byte
{
    Nothing,
    NewBlock,
    ReplacingBlock,
}
