using System.Text;
using LimeFs.Cli.Folders;
using LimeFs.Format;
using LimeFs.Format.Control;
using LimeFs.Format.Health;
using LimeFs.Format.Text;

namespace LimeFs.Cli.Timeline;

/// <summary>Gathers footage and holds. Like a rule it passes over folders whose names start with a dot.</summary>
internal sealed class FootageWalk : IFolderVisitor
{
    private readonly Cameras _cameras;
    private readonly int _lastYear;
    private (byte[] Top, HealthRecord Health) _branch = ([], HealthRecord.Empty);
    private (WalkedFolder Folder, Camera Camera)? _latest;

    public FootageWalk(Cameras cameras, int lastYear) =>
        (_cameras, _lastYear, Folders) = (cameras, lastYear, new FolderWalk(this));

    public FolderWalk Folders { get; }

    /// <summary>The health of each LimeFs volume that was met, by its mount's device number.</summary>
    public Dictionary<string, HealthRecord> Volumes { get; } = [];

    /// <summary>Each with the camera of its folder. An empty name stands for all.</summary>
    public List<(string Camera, Hold Terms)> Holds { get; } = [];

    /// <summary>The branches of a pool that are no LimeFs mounts.</summary>
    public List<string> OtherBranches { get; } = [];

    /// <exception cref="LimeFsException">The folder itself cannot be read.</exception>
    public void Run(byte[] top)
    {
        var branches = Pool.BranchesOf(top);
        OtherBranches.AddRange(
            from branch in branches ?? [] where !branch.IsLimeFs select NameText.ForTerminal(branch.Root));
        foreach (byte[] path in branches?.Where(branch => branch.HasFolder).Select(branch => branch.Path) ?? [top])
        {
            using var daemon = FolderPaths.TryConnect(path);
            var health = daemon?.TryGetStatus()?.Health;
            if (health is not null)
            {
                Volumes[daemon!.Mount.DeviceNumber] = health;
                Holds.AddRange(HoldsOf(daemon).Select(hold => (CameraOf(hold.Path ?? []), hold.Terms)));
            }

            _branch = (top, health ?? HealthRecord.Empty);
            Folders.Run(path, daemon);
        }
    }

    public bool Enters(byte[] folderName) =>
        folderName is not [(byte)'.', ..] && !folderName.AsSpan().SequenceEqual("lost+found"u8);

    public void VisitFile(WalkedFolder folder, in FileTimes file)
    {
        if (_cameras.IsFootage(file))
        {
            bool isDamaged = _branch.Health.Files.ContainsKey(file.Inode);
            _cameras.Add(FindCamera(folder), file, isDamaged ? folder.PathOf(file.Name) : null);
        }
    }

    public void VisitLeaf(WalkedFolder folder) => FindCamera(folder);

    private static List<HoldStatus> HoldsOf(MountClient daemon)
    {
        try
        {
            return daemon.GetHolds();
        }
        catch (LimeFsException)
        {
            // An older daemon has none.
            return [];
        }
    }

    private string CameraOf(byte[] path) => path is [] ? "" : CameraName.Of(
        [.. Encoding.Latin1.GetString(path).Split('/').Select(CameraName.BytesOf)], _lastYear);

    private Camera FindCamera(WalkedFolder folder)
    {
        if (!ReferenceEquals(_latest?.Folder, folder))
        {
            _latest = (folder, _cameras.Find(CameraName.Of(folder.Names, _lastYear), _branch.Top));
        }

        return _latest!.Value.Camera;
    }
}
