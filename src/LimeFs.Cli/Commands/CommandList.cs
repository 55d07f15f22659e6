using LimeFs.Cli.Frame;

namespace LimeFs.Cli.Commands;

/// <summary>Every command. Help, the reference, the manual pages and shell completion come from here.</summary>
internal static class CommandList
{
    /// <summary>The commands of <c>limefs</c>.</summary>
    public static CliCommand[] Create() =>
    [
        MkfsCommand.Create(),
        MountCommand.Create(),
        UmountCommand.Create(),
        RestartCommand.Create(),
        FsckCommand.Create(),
        StatusCommand.Create(),
        TimelineCommand.Create(),
        ScrubCommand.Create(),
        InfoCommand.Create(),
        LabelCommand.Create(),
        UuidCommand.Create(),
        GrowCommand.Create(),
        ReplaceCommand.Create(),
        SpoolCommand.Create(),
        UpgradeCommand.Create(),
        RetainCommand.Create(),
        HoldCommand.Create(),
        CleanCommand.Create(),
        InspectCommand.Create(),
        ExtractCommand.Create(),
        AnalyzeCommand.Create(),
        CalibrateCommand.Create(),
        TraceCommand.Create(),
        AgeCommand.Create(),
        SimCommand.Create(),
    ];

    /// <summary>The programs that mkfs(8), mount(8) and fsck(8) look for. Each is a link to limefs.</summary>
    public static CliCommand[] CreateHelpers() =>
    [
        MkfsCommand.CreateHelper(),
        FsckCommand.CreateHelper(),
        MountHelperCommand.Create(),
    ];
}
