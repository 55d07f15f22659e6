using Tmds.Linux;

namespace LimeFs.Fuse.Native;

/// <summary>Catches what native code writes to a descriptor.</summary>
internal static unsafe class DescriptorCapture
{
    // What a pipe holds at the least; the writer must not block on it.
    private const int MaxBytes = 4096;

    /// <summary>Puts a pipe in the descriptor's place while the action runs. No other thread may use it.</summary>
    public static byte[] Run(int descriptor, Action action)
    {
        var pipe = stackalloc int[2];
        SystemCalls.Require(LibC.pipe2(pipe, LibC.O_CLOEXEC | LibC.O_NONBLOCK), "pipe");
        var inheritance = LibC.fcntl(descriptor, LibC.F_GETFD);
        var original = SystemCalls.Require(LibC.fcntl(descriptor, LibC.F_DUPFD_CLOEXEC, 0), "dup");
        try
        {
            SystemCalls.Require(LibC.dup2(pipe[1], descriptor), "dup2");
            action();
            var bytes = new byte[MaxBytes];
            return bytes[..(int)Math.Max(0, Interop.Read(pipe[0], bytes, bytes.Length))];
        }
        finally
        {
            _ = LibC.dup2(original, descriptor);
            _ = LibC.fcntl(descriptor, LibC.F_SETFD, inheritance);
            _ = LibC.close(original);
            _ = LibC.close(pipe[0]);
            _ = LibC.close(pipe[1]);
        }
    }
}
