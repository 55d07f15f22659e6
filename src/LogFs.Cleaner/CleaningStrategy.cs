namespace LogFs.Cleaner;

public enum CleaningStrategy
{
    /// <summary>Chooses one of the others, or none.</summary>
    Auto,

    /// <summary>Slides data toward the start.</summary>
    Compact,

    /// <summary>Puts each file in one fragment, in the order of a recursive read.</summary>
    Defragment,

    /// <summary>Fills holes with the data that lies last.</summary>
    Plug,
}
