using LimeFs.Core;

namespace LimeFs.Crash.Tests.EngineSimulator.Users;

/// <summary>Reads parts of clips, also of those that are being recorded.</summary>
internal sealed class Player(Site site, Random random)
{
    private readonly byte[] _buffer = new byte[200_000];

    public void Run()
    {
        while (site.Rest(random, site.Scenario.ErrandPause))
        {
            var clips = site.Model.Clips.Values.Where(clip => clip.DeletedAt is null).ToArray();
            if (clips is not [] && random.OneOf(clips) is var clip)
            {
                site.Try(() => site.Use(clip, writable: false, () => site.Try(() => Play(clip))), Errno.Stale);
            }
        }
    }

    private void Play(Clip clip)
    {
        int offset = random.Next(clip.AcceptedBytes);
        for (int reads = random.Next(1, 4); reads > 0; reads--)
        {
            int wanted = random.Next(1, _buffer.Length);
            int least = Math.Clamp(clip.AcceptedBytes - offset, 0, wanted);
            int bytes = site.Volume.Files.Read(clip.Inode, offset, _buffer.AsSpan(0, wanted));
            Assert.InRange(bytes, least, clip.OfferedBytes - offset);
            clip.AssertRight(offset, _buffer.AsSpan(0, bytes));
            offset += bytes;
        }
    }
}
