using LimeFs.Layout.Extents;

namespace LimeFs.Format.Control;

/// <summary>
/// Answers the control ioctl. A request is a command and its arguments; a reply is a flag for success, then the
/// result or one line for the user. Any user who can open a file may send one, so requests are not trusted.
/// </summary>
public sealed class ControlServer(IControlTarget target)
{
    /// <summary>The size of the ioctl's buffer, which an ioctl number gives in 14 bits.</summary>
    public const int MessageBytes = 16_376;

    /// <summary><c>_IOWR('L', 0xF5, MessageBytes)</c>.</summary>
    public const uint IoctlNumber = (3u << 30) | (MessageBytes << 16) | ('L' << 8) | 0xF5;

    /// <summary>How many extents or ranges make a full page; a shorter page is the last.</summary>
    internal const int PageItems = 640;

    private readonly RangePager _freeExtents = new(target.GetFreeExtents);
    private readonly RangePager _metadataBlocks = new(target.GetMetadataBlocks);

    internal StatusServer? Status { get; init; }

    internal IRemountTarget? Remount { get; init; }

    internal ISpoolTarget? Spools { get; init; }

    /// <summary>Has the daemon hand the mount over, soon after its reply.</summary>
    internal Action? Restart { get; init; }

    /// <param name="request">The ioctl's buffer.</param>
    /// <param name="inode">The file or folder that the ioctl was made on.</param>
    /// <param name="mayAdminister">Whether the caller is root or the mount's owner.</param>
    public byte[] Answer(ReadOnlySpan<byte> request, long inode, bool mayAdminister) =>
        Frame(request, (arguments, result) => Run(arguments, result, inode, mayAdminister));

    /// <summary>Whether a request is answered from the daemon's memory.</summary>
    internal static bool NeedsNoDisk(ReadOnlySpan<byte> request) => request is [var command, ..]
        && (ControlCommand)command is ControlCommand.Identify or ControlCommand.GetCounters or ControlCommand.GetStatus
            or ControlCommand.GetStatusPage or ControlCommand.GetLastWrite or ControlCommand.ListRules
            or ControlCommand.DescribeRule or ControlCommand.PollJob or ControlCommand.CancelJob;

    /// <summary>The reply that <paramref name="run"/> writes, or its refusal.</summary>
    internal static byte[] Frame(ReadOnlySpan<byte> request, Action<BinaryReader, BinaryWriter> run)
    {
        using var arguments = new BinaryReader(new MemoryStream(request.ToArray()));
        using var reply = new MemoryStream();
        using var result = new BinaryWriter(reply);
        try
        {
            result.Write(true);
            run(arguments, result);
        }
        catch (Exception error) when (error is LimeFsException or EndOfStreamException or FormatException)
        {
            reply.SetLength(0);
            result.Write(false);
            const string Malformed = "The daemon got a malformed request. Use the limefs that mounted the volume.";
            result.Write(error is LimeFsException ? error.Message : Malformed);
        }

        return reply.ToArray();
    }

    private static string ReadText(BinaryReader arguments)
    {
        try
        {
            return arguments.ReadString();
        }
        catch (IOException error)
        {
            // A negative length, which must not pass for an error of the device.
            throw new FormatException(error.Message, error);
        }
    }

    private void Run(BinaryReader arguments, BinaryWriter result, long inode, bool mayAdminister)
    {
        switch ((ControlCommand)arguments.ReadByte())
        {
            case ControlCommand.Identify:
                result.Write(target.Identify());
                break;
            case ControlCommand.GetCounters:
                result.Write(target.GetCounters());
                break;
            case ControlCommand.GetFileLayout:
                WriteFileLayout(result, inode, fromBlock: Math.Max(0, arguments.ReadInt64()));
                break;
            case ControlCommand.GetFreeExtents:
                WriteRanges(result, _freeExtents.GetPage(arguments.ReadInt64()));
                break;
            case ControlCommand.GetMetadataBlocks:
                WriteRanges(result, _metadataBlocks.GetPage(arguments.ReadInt64()));
                break;
            case var command when Status?.TryRun(command, arguments, result, inode, mayAdminister) is true:
                break;
            case var _ when !mayAdminister:
                throw new LimeFsException(
                    "Only root or the user who mounted the volume may do this. Run the command as one of them.");
            case var command when Spools is not null && SpoolProtocol.TryRun(Spools, command, arguments, result):
                break;
            case ControlCommand.SetLabel:
                target.SetLabel(ReadText(arguments));
                break;
            case ControlCommand.SetReadOnly:
                target.SetReadOnly(arguments.ReadBoolean());
                break;
            case ControlCommand.SetCommitInterval:
                target.SetCommitInterval(TimeSpan.FromMilliseconds(arguments.ReadUInt32()));
                break;
            case ControlCommand.GetFixedOptions when Remount is not null:
                result.Write(Remount.FixedOptions.Count);
                Remount.FixedOptions.ToList().ForEach(result.Write);
                break;
            case ControlCommand.SetSynchronous when Remount is not null:
                Remount.SetSynchronous(arguments.ReadBoolean());
                break;
            case ControlCommand.Restart when Restart is not null:
                Restart();
                break;
            case ControlCommand.Grow:
                target.Grow();
                break;
            case ControlCommand.StartJob:
                result.Write(target.StartJob(arguments.ReadPayload()));
                break;
            case ControlCommand.PollJob:
                result.Write(target.PollJob(arguments.ReadInt64()));
                break;
            case ControlCommand.CancelJob:
                target.CancelJob(arguments.ReadInt64());
                break;
            default:
                throw new LimeFsException(
                    "The daemon is older than this command. Unmount the volume and mount it again.");
        }
    }

    private void WriteFileLayout(BinaryWriter result, long inode, long fromBlock)
    {
        Span<Extent> page = stackalloc Extent[PageItems];
        page = page[..target.GetExtents(inode, fromBlock, page)];
        result.Write(target.GetInodeBlock(inode) ?? -1);
        result.Write(page.Length);
        foreach (var extent in page)
        {
            result.Write(extent);
        }
    }

    private static void WriteRanges(BinaryWriter result, ReadOnlySpan<BlockRange> page)
    {
        result.Write(page.Length);
        foreach (var range in page)
        {
            result.Write(range);
        }
    }
}
