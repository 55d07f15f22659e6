using System.Runtime.InteropServices;
using Tmds.Linux;

namespace LimeFs.Format.Control;

/// <summary>A request that travels as an extended attribute, since that needs a writable mount.</summary>
internal static class AttributeRequest
{
    /// <summary>Returns 0 or an errno.</summary>
    public static int Send(MountClient client, ReadOnlySpan<byte> name, Action<BinaryWriter> write)
    {
        using var request = new MemoryStream();
        using var writer = new BinaryWriter(request);
        write(writer);
        byte[] value = request.ToArray();
        int result = FileCalls.SetAttribute(client.File, [.. name, 0], value, value.Length, flags: 0);
        return result < 0 ? Marshal.GetLastPInvokeError() : 0;
    }

    public static LimeFsException Refusal(string failure, int error)
    {
        string advice = error == LibC.EROFS ? "Use a writable mount."
            : error == LibC.ENOSPC ? "Delete a file, or extended attributes of the folder or the volume's root."
            : "Run the command again to see why, or see 'limefs status'.";
        return new LimeFsException($"{failure}: {Marshal.GetPInvokeErrorMessage(error)}. {advice}");
    }
}
