using Spectre.Console;

namespace LimeFs.Cli.Output;

/// <summary>Shows how far a job is, on standard error. Without a terminal there it shows nothing.</summary>
internal static class ProgressBar
{
    /// <param name="title">What is being done.</param>
    /// <param name="job">Gets a callback that takes the share done, from 0 to 1.</param>
    public static T Run<T>(string title, Func<Action<double>, T> job)
    {
        if (Console.IsErrorRedirected)
        {
            return job(_ => { });
        }

        var output = new AnsiConsoleOutput(Console.Error);
        IAnsiConsole console = AnsiConsole.Create(new() { Out = output, Interactive = InteractionSupport.Yes });
        ProgressColumn[] columns =
            [new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new RemainingTimeColumn()];
        return console.Progress()
            .AutoClear(true)
            .Columns(columns)
            .Start(context =>
            {
                ProgressTask task = context.AddTask(Markup.Escape(title), maxValue: 1);
                return job(share => task.Value = share);
            });
    }
}
