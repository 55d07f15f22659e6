using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The whole of a READ as the kernel sends it.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct ReadRequest
{
    public RequestHeader Header;
    public Transfer Transfer;
}
