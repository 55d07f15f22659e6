using System.Runtime.ExceptionServices;
using LimeFs.Fuse.Native;
using LimeFs.Fuse.Sessions;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Mounts;

/// <summary>
/// Keeps a killed daemon from waiting for itself. No signal ends a wait for a reply: only the closing of the FUSE
/// device does. So no thread may have that device open while it waits for the daemon's own mount.
/// </summary>
internal static class SelfWait
{
    // CLONE_FILES
    private const int DescriptorTable = 0x400;

    /// <summary>
    /// The last process of a mount namespace unmounts everything before its files are closed, and would wait for its
    /// own answer to DESTROY. While this file is open, the namespace ends only with it, and so after the FUSE device.
    /// </summary>
    public static SafeFileHandle? HoldMountNamespace() =>
        SystemCalls.TryOpen("/proc/self/ns/mnt", LibC.O_RDONLY, out _);

    /// <summary>
    /// Makes system calls on the daemon's own mount, from a thread without the FUSE device. Files that they open are
    /// that thread's alone.
    /// </summary>
    public static T Call<T>(FuseSession session, Func<T> calls)
    {
        var device = session.Descriptor;
        T result = default!;
        ExceptionDispatchInfo? failure = null;
        var thread = new Thread(() =>
        {
            try
            {
                if (Interop.Unshare(DescriptorTable) == 0)
                {
                    _ = LibC.close(device);
                }

                result = calls();
            }
            catch (Exception error)
            {
                failure = ExceptionDispatchInfo.Capture(error);
            }
        })
        { Name = "limefs unmount" };
        thread.Start();
        thread.Join();
        failure?.Throw();
        return result;
    }
}
