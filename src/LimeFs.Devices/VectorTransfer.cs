using System.Runtime.InteropServices;
using static Tmds.Linux.LibC;

namespace LimeFs.Format.Devices;

/// <summary>Repeats preadv(2) or pwritev(2) until all is moved: either may stop short, or be interrupted.</summary>
/// <param name="action">What a failure is reported as, such as <c>read /dev/sdb</c>.</param>
/// <param name="call">The system call.</param>
internal sealed class VectorTransfer(string action, VectorTransfer.SystemCall call)
{
    /// <summary>Linux's IOV_MAX.</summary>
    public const int MaxVectors = 1024;

    /// <summary>Returns the bytes moved, or -1 with the error left as the last P/Invoke error.</summary>
    public delegate nint SystemCall(ReadOnlySpan<IoVector> vectors, long offset);

    /// <summary>Moves at least <paramref name="neededBytes"/>, using up <paramref name="vectors"/>.</summary>
    public void Run(Span<IoVector> vectors, long offset, long neededBytes)
    {
        for (long end = offset + neededBytes; offset < end;)
        {
            nint moved = call(vectors, offset);
            if (moved > 0)
            {
                offset += moved;
                vectors = Skip(vectors, moved);
            }
            else if (moved == 0)
            {
                throw new IOException(
                    $"Cannot {action} at byte {offset}: it ends there. Check that it is whole and connected.", EIO);
            }
            else if (Marshal.GetLastPInvokeError() is var error && error != EINTR)
            {
                throw Failure($"{action} at byte {offset}", error);
            }
        }
    }

    /// <summary>The exception's HResult is the errno, as in .NET's own I/O.</summary>
    public static IOException Failure(string action, int error) => new(
        $"Cannot {action}: {Marshal.GetPInvokeErrorMessage(error)}. " +
        (error == ENOSPC || error == EDQUOT
            ? "Make room on the filesystem that holds the image."
            : "Check the disk and the kernel's log."),
        error);

    private static Span<IoVector> Skip(Span<IoVector> vectors, nint bytes)
    {
        for (; !vectors.IsEmpty && bytes >= vectors[0].Length; vectors = vectors[1..])
        {
            bytes -= vectors[0].Length;
        }

        if (bytes > 0)
        {
            vectors[0] = new(vectors[0].Start + bytes, vectors[0].Length - bytes);
        }

        return vectors;
    }
}
