using LimeFs.Cli;
using LimeFs.Cli.Frame;
using LimeFs.Fuse.Supervision;

if (Environment.GetEnvironmentVariable(DaemonExecutable.ProbeVariable) is "1")
{
    Console.WriteLine(DaemonExecutable.Greeting);
    return ExitCodes.Success;
}

return Application.Run(RawArguments.ExecutableName, args);
