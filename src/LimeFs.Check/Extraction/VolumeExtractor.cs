using LimeFs.Check.Passes;
using LimeFs.Check.Repair;
using LimeFs.Check.Salvage;
using LimeFs.Format.Devices;
using LimeFs.Layout.Extents;

namespace LimeFs.Check.Extraction;

/// <summary>Copies files out of a volume as a repair would leave them. It writes nothing to the volume.</summary>
public static class VolumeExtractor
{
    /// <param name="device">The volume, however damaged or truncated.</param>
    /// <param name="destination">A folder, made if need be, that stands for the volume's root.</param>
    /// <param name="paths">What to save, each with all that is under it. None means everything.</param>
    /// <param name="watcher">Follows the reading of the trees, then the copying.</param>
    public static ExtractionReport Extract(
        IBlockDevice device, string destination, IReadOnlyList<byte[]> paths, Watcher watcher)
    {
        var survey = Survey.Take(new SalvagedVolume(device, watcher));

        // Shared blocks are saved once for each owner, up to a limit: a small image could claim terabytes that way.
        long spareBlocks = survey.Volume.DeviceBlocks.Length;
        List<BlockRange> ShareInPlace(BlockRange blocks)
        {
            spareBlocks = Math.Max(-1, spareBlocks - blocks.Length);
            return spareBlocks >= 0 ? [blocks] : [];
        }

        ConflictMender.Mend(survey, ShareInPlace);

        var targets = (paths.Count > 0 ? paths : [[]])
            .Select(path => VolumePath.Resolve(survey.Items, path))
            .Select(steps => (Steps: steps, Path: VolumePath.Join(steps.Select(step => step.Name))))
            .ToList();
        bool Concerns(Problem problem) =>
            problem.Path is not { } path || targets.Exists(target => VolumePath.IsWithin(path, target.Path));
        List<Problem> problems = [.. survey.ListProblems().Where(problem => !problem.Code.IsSafe && Concerns(problem))];

        using var root = OutputFolder.Create(destination);
        using var copier = new TreeCopier(survey, root);
        copier.Copy([.. targets.Select(target => target.Steps)]);
        root.Flush();
        return new ExtractionReport(copier.Files, copier.Bytes, copier.Omissions, problems);
    }
}
