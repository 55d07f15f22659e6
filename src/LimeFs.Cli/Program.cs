using LimeFs.Cli;
using LimeFs.Cli.Frame;

return Application.Run(RawArguments.ExecutableName, args);
