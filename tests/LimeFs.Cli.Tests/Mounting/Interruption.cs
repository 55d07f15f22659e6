using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Mounting;

/// <summary>Ctrl-C for a command whose work the test holds back, so that its end cannot overtake the signal.</summary>
internal static class Interruption
{
    // A round of polling sleeps once, and once for each of its few requests. This many sleeps span whole rounds.
    private const int SleepsToCancel = 16;

    /// <summary>Returns once the command has handled the signal.</summary>
    public static void Interrupt(this ChildProcess command)
    {
        command.Signal("INT");
        TestData.WaitUntil(() => command.HasExited || IsAsleep(command.Id), "the command had handled the signal");
    }

    /// <summary>Returns once the command has told the mount's daemon to cancel its job.</summary>
    public static void InterruptJob(this ChildProcess command)
    {
        command.Interrupt();
        long? before = CountSleeps(command.Id);
        TestData.WaitUntil(
            () => command.HasExited || CountSleeps(command.Id) - before >= SleepsToCancel,
            "the command had cancelled the job");
    }

    /// <summary>Of the main thread. Null if the process has ended.</summary>
    private static long? CountSleeps(int process)
    {
        try
        {
            var fields = File.ReadLines($"/proc/{process}/status").Select(field => field.Split('\t'));
            return long.Parse(fields.First(field => field[0] == "voluntary_ctxt_switches:")[1], provider: null);
        }
        catch (IOException)
        {
            return null;
        }
    }

    // Two equal looks show a moment at which every thread slept, so none was passing the signal on to another.
    private static bool IsAsleep(int process)
    {
        try
        {
            string[] threads = DescribeThreads(process);
            return !threads.Any(IsBusy) && threads.SequenceEqual(DescribeThreads(process));
        }
        catch (IOException)
        {
            // A thread has just ended.
            return false;
        }
    }

    private static bool IsBusy(string field) => field.Split('\t') switch
    {
        ["State:", var state] => !state.StartsWith('S'),
        ["ShdPnd:", var pendingSignals] => pendingSignals.Trim('0') != "",
        _ => false,
    };

    private static string[] DescribeThreads(int process) =>
    [
        .. Directory.GetDirectories($"/proc/{process}/task")
            .SelectMany(thread => File.ReadLines($"{thread}/status"))
            .Where(field => field.Split(':')[0] is "State" or "ShdPnd" or "voluntary_ctxt_switches"),
    ];
}
