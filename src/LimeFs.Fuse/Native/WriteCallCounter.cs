using System.Buffers.Text;
using Microsoft.Win32.SafeHandles;
using Tmds.Linux;

namespace LimeFs.Fuse.Native;

/// <summary>Reads how many of a thread's calls of write(2) and its kin have ended. For one caller at a time.</summary>
internal sealed class WriteCallCounter : IDisposable
{
    // Seven lines, each with a name and up to twenty digits.
    private const int FileBytes = 320;

    private uint _thread;
    private SafeFileHandle? _file;

    /// <summary>Null if the thread is gone, is outside our PID namespace, or is not ours to look at.</summary>
    public long? Read(uint thread)
    {
        if (thread != _thread)
        {
            _file?.Dispose();
            _file = SystemCalls.TryOpen($"/proc/{thread}/task/{thread}/io", LibC.O_RDONLY, out _);
            _thread = thread;
        }

        if (_file is null || _file.IsClosed)
        {
            return null;
        }

        Span<byte> text = stackalloc byte[FileBytes];
        text = text[..(int)Math.Max(0, Interop.ReadAt(_file.Descriptor(), text, text.Length, offset: 0))];
        var label = "syscw: "u8;
        var start = text.IndexOf(label);
        return start >= 0 && Utf8Parser.TryParse(text[(start + label.Length)..], out long calls, out _) ? calls : null;
    }

    public void Dispose() => _file?.Dispose();
}
