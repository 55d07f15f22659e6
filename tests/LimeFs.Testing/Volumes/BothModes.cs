using System.Collections;
using LimeFs.Format.Superblocks;

namespace LimeFs.Testing.Volumes;

/// <summary>Runs a theory in each mode: <c>[ClassData(typeof(BothModes))]</c>.</summary>
public sealed class BothModes : IEnumerable<object[]>
{
    public IEnumerator<object[]> GetEnumerator() =>
        Enum.GetValues<VolumeMode>().Select(mode => new object[] { mode }).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
