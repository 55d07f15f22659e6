using System.Globalization;
using LimeFs.Fuse.Native;
using LimeFs.Testing.Processes;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Frees a daemon that a test left stuck in the kernel, where it would block every sync(2).</summary>
internal sealed class ConnectionAbort : IDisposable
{
    private const int MinorBits = 20;

    private readonly SafeFileHandle _abort;

    /// <param name="scratch">Where to mount fusectl for a moment.</param>
    /// <param name="deviceNumber">The mount's, as MAJOR:MINOR.</param>
    public ConnectionAbort(TempFolder scratch, string deviceNumber)
    {
        var folder = scratch.CreateFolder("fusectl");
        var connection = deviceNumber.Split(':')
            .Aggregate(0, (number, part) => (number << MinorBits) | int.Parse(part, CultureInfo.InvariantCulture));
        Assert.Equal(0, Fuse.Interop.Mount("none", folder, "fusectl", 0, null));
        var abort = SystemCalls.TryOpen($"{folder}/{connection}/abort", LibC.O_WRONLY, out _);
        Assert.Equal(0, Fuse.Interop.Unmount(folder, LibC.MNT_DETACH));
        _abort = abort ?? throw new InvalidOperationException($"There is no FUSE connection {connection}.");
    }

    /// <summary>Does nothing to a connection that has ended, nor to a later one of its number.</summary>
    public void Pull() => Fuse.Interop.Write(_abort.Descriptor(), "1"u8, 1);

    public void Dispose()
    {
        Pull();
        _abort.Dispose();
    }
}
