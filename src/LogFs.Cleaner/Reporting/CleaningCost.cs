namespace LogFs.Cleaner.Reporting;

/// <summary>What a run has cost.</summary>
/// <param name="MovedBytes">File data moved. What had to step aside first counts twice.</param>
/// <param name="MetadataBytes">Tree blocks moved.</param>
/// <param name="Passes">Commits and checkpoints.</param>
/// <param name="Seeks">Modelled on the default drive, for copying the file data.</param>
/// <param name="Seconds">Modelled likewise.</param>
public readonly record struct CleaningCost(
    long MovedBytes, long MetadataBytes, long Passes, long Seeks, double Seconds);
