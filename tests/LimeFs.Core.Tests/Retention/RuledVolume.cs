using System.Text;
using LimeFs.Core.Disk;
using LimeFs.Core.Retention;
using LimeFs.Format.Control;
using LimeFs.Format.Devices;
using LimeFs.Format.Items;
using LimeFs.Format.Superblocks;
using LimeFs.Testing.Volumes;

namespace LimeFs.Core.Tests.Retention;

/// <summary>A machine's clocks. Time passes when a test says so, and the time of day may be anything.</summary>
internal sealed class Machine : TimeProvider
{
    private static readonly DateTimeOffset Start = new(2026, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private int _boots = 1;
    private TimeSpan _bootedAt;

    /// <summary>The time that has really passed.</summary>
    public TimeSpan Now { get; set; }

    /// <summary>How wrong the time of day is; null while a time server keeps it.</summary>
    public TimeSpan? Error { get; set; }

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => Now.Ticks;

    public override DateTimeOffset GetUtcNow() => Start + Now + (Error ?? TimeSpan.Zero);

    public HostTime Read() => new(
        new Guid(_boots, 0, 0, new byte[8]),
        (long)(Now - _bootedAt).TotalMilliseconds,
        GetUtcNow().ToUnixTimeMilliseconds(),
        IsSynchronized: Error is null);

    public void Boot() => (_boots, _bootedAt) = (_boots + 1, Now);
}

/// <summary>A volume whose rules act only when a test says so, or when it lacks room.</summary>
internal sealed class RuledVolume : IVolumeListener, IDisposable
{
    public const int Megabyte = 1 << 20;

    private static readonly byte[] Footage = TestVolume.Pattern(4 * Megabyte, seed: 1);

    public RuledVolume(VolumeMode mode = VolumeMode.Extent, VolumeOptions? options = null)
        : this(TestVolume.Format(mode), options)
    {
    }

    public RuledVolume(IBlockDevice device, VolumeOptions? options = null) => Disk = new TestVolume(
        device,
        (options ?? TestVolume.Deterministic) with { Clock = Machine, ReadHostTime = Machine.Read, Listener = this });

    public Machine Machine { get; } = new();

    public TestVolume Disk { get; private set; }

    /// <summary>Is told the directory and the inode of each delete by a rule.</summary>
    public Action<long, long>? Deleted { get; set; }

    public Volume Volume => Disk.Volume;

    public void MakeFolders(params string[] paths) => Array.ForEach(paths, path =>
        Volume.Inodes.Change(Disk.Make(path, FileType.Directory), new InodeChange(0b111_101_101)));

    /// <summary>Each takes a second.</summary>
    public void Record(int bytes, params string[] paths)
    {
        foreach (string path in paths)
        {
            Disk.MakeFile(path, Footage.AsSpan(0, bytes));
            Machine.Now += TimeSpan.FromSeconds(1);
        }
    }

    public void SetTime(string path, DateTimeOffset time) =>
        Volume.Inodes.Change(Disk.Find(path), new InodeChange(ModifiedNanoseconds: Timestamps.From(time)));

    public void Set(string folder, RetentionRule? rule, Credentials? credentials = null) =>
        Volume.Rules.Editor.Set(Disk.Find(folder), rule, credentials ?? Credentials.Root);

    public void Enforce()
    {
        Volume.Sync();
        Volume.Rules.Enforcer.Enforce();
    }

    public RuleStatus StatusOf(string folder)
    {
        Volume.Rules.Enforcer.AwaitCount();
        var reporter = Volume.Rules.Reporter;
        return reporter.Describe(reporter.Survey(mayRead: true), Disk.Find(folder), TestVolume.Root, Credentials.Root)!;
    }

    /// <summary>The paths under a folder, sorted; a folder's ends in a slash.</summary>
    public List<string> List(string folder = "") =>
    [
        .. Volume.Names.List(Disk.Find(folder), DirectoryEntry.FirstPosition, int.MaxValue)
            .Select(entry => (Name: Encoding.Latin1.GetString(entry.Name), entry.Type))
            .SelectMany(entry => entry.Type == FileType.Directory
                ? List($"{folder}/{entry.Name}").Select(path => $"{entry.Name}/{path}").Prepend($"{entry.Name}/")
                : [entry.Name])
            .Order(StringComparer.Ordinal),
    ];

    public void Rename(string from, string to)
    {
        var (source, target) = (Disk.Split(from), Disk.Split(to));
        Volume.Names.Rename(source.Directory, source.Name, target.Directory, target.Name);
    }

    public void Link(string from, string to) =>
        Volume.Names.Link(Disk.Find(from), Disk.Split(to).Directory, Disk.Split(to).Name);

    /// <summary>Unmounts, or loses power, and mounts again after <paramref name="meanwhile"/>.</summary>
    public void Restart(Action meanwhile, bool losesPower = false)
    {
        (losesPower ? (Action)Volume.Dispose : Volume.Close)();
        TestVolume.AssertClean(Disk.Device);
        meanwhile();
        Disk = new TestVolume(Disk.Device, Disk.Options);
    }

    public void NoteDeleted(long directory, long inode) => Deleted?.Invoke(directory, inode);

    public void Dispose() => Disk.Dispose();
}
