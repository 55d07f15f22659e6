using LimeFs.Check;
using LimeFs.Core;
using LimeFs.Crash.Tests.Devices;
using LimeFs.Crash.Tests.Simulator;
using LimeFs.Format.Items;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.EngineSimulator;

/// <summary>What the users have written, and what of it they were promised. It lasts across mounts.</summary>
internal sealed class Model
{
    public const string CameraFolder = "/cameras";

    /// <summary>By inode. A crash can give a number out again.</summary>
    public Dictionary<long, Clip> Clips { get; } = [];

    public Dictionary<uint, ModelHold> Holds { get; } = [];

    public Table Table { get; } = new();

    public int LastNumber { get; set; }

    /// <summary>Returns what to call once all that has been accepted until now is durable.</summary>
    public Action BeginSync()
    {
        var clips = Clips.Values.Select(clip => (Clip: clip, Bytes: clip.AcceptedBytes)).ToList();
        int[] versions = [.. Table.Accepted];
        return () =>
        {
            clips.ForEach(one => one.Clip.DurableBytes = Math.Max(one.Clip.DurableBytes ?? 0, one.Bytes));
            for (int sector = 0; sector < versions.Length; sector++)
            {
                Table.Durable[sector] = Math.Max(Table.Durable[sector], versions[sector]);
            }
        };
    }

    public Pledge PledgeAt(TimeSpan now, Cut cut) =>
        new(this, now, cut, Clips.Values.ToDictionary(clip => clip, clip => clip.DurableBytes), [.. Table.Durable])
        {
            Holds = [.. Holds.Values.Where(hold => hold.EndedBy > now || hold.StandsUntil > TimeSpan.MinValue)],
        };

    /// <summary>Goes on from what a mount will recover from a disk, once that has kept the pledge.</summary>
    public void Adopt(Cut disk, Cut? spool, Pledge pledge)
    {
        var options = TestVolume.Deterministic with { ReadOnly = true, OpenSpool = _ => spool!.Keeping(spool.Pending) };
        using var volume = new TestVolume(disk.Keeping(disk.Pending), options);
        var (found, versions) = pledge.Require(volume);
        Clips.Clear();
        foreach (var (clip, bytes) in found)
        {
            Clips[clip.Inode] = new Clip(clip.Number, clip.Folder, clip.Inode)
            {
                OfferedBytes = bytes,
                AcceptedBytes = bytes,
                DurableBytes = bytes,
                Made = clip.Made,
                RecordedUntil = bytes >= clip.OfferedBytes ? clip.RecordedUntil : clip.Made.From,
            };
        }

        // A crash may have cost a hold some of its age.
        Holds.Clear();
        pledge.Holds.ForEach(hold => Holds[hold.Id] = hold with { EndedBy = TimeSpan.MaxValue });

        versions.CopyTo(Table.Accepted, 0);
        versions.CopyTo(Table.Durable, 0);
    }
}
