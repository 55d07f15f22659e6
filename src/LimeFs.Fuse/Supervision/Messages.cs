using System.Text;
using LimeFs.Fuse.Native;
using Microsoft.Win32.SafeHandles;

namespace LimeFs.Fuse.Supervision;

/// <summary>What a daemon tells its supervisor. Only <see cref="AskRestart"/> has an answer.</summary>
internal enum MessageKind : byte
{
    /// <summary>The other side has ended. Nobody sends this.</summary>
    Gone = 0,

    /// <summary>It handles <see cref="SupervisorLink.StopSignal"/> from now on.</summary>
    Started = 1,

    /// <summary>The first daemon has mounted, and sends the FUSE device along.</summary>
    Mounted = 2,

    Serving = 3,

    /// <summary>It could not start, and says why.</summary>
    Failed = 4,

    /// <summary>The mount ends with this daemon, so the supervisor is to let go of it.</summary>
    Ending = 5,

    /// <summary>The answer is one of the same kind, with the reason for a refusal or with no text.</summary>
    AskRestart = 6,

    /// <summary>It has closed the volume for its successor.</summary>
    HandedOver = 7,
}

internal static class Messages
{
    public static void Send(this MessageSocket socket, MessageKind kind, string text = "", int? descriptor = null) =>
        socket.Send([(byte)kind, .. Encoding.UTF8.GetBytes(text)], descriptor);

    public static (MessageKind Kind, string Text, SafeFileHandle? File) Receive(this MessageSocket socket) =>
        socket.Receive(out var file) is [var kind, .. var text]
            ? ((MessageKind)kind, Encoding.UTF8.GetString(text), file)
            : (MessageKind.Gone, "", null);
}
