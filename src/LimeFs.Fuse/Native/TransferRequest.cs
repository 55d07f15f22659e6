using System.Runtime.InteropServices;

namespace LimeFs.Fuse.Native;

/// <summary>The whole of a READ as the kernel sends it, or a WRITE up to its data.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct TransferRequest
{
    public RequestHeader Header;
    public Transfer Transfer;
}
