using LimeFs.Cli.Frame;
using LimeFs.Cli.Tests.Reference;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Contract;

/// <summary>
/// Holds the commands to promises.txt, whose entries run in order in one folder. A report may gain keys, and lose none.
/// With LIMEFS_PIN_KEYS=1 the keys that it has gained are added to the file.
/// </summary>
public sealed class PromiseTests
{
    private const string Setup = """
        mkdir -p source/folder work bin; head -c 2M /dev/urandom > source/film; ln -s film source/link
        setfattr -n user.title -v news source/film; echo text > $'source/caf\xe9'
        git init -q repository; cp source/film repository
        git -C repository add film; git -C repository -c user.name=test -c user.email=test@localhost commit -qm film
        for name in limefs {mkfs,mount,fsck}.limefs; do ln -s "$LIMEFS" "bin/$name"; done
        """;

    private static readonly string PromisesPath = Repository.PathOf("tests/LimeFs.Cli.Tests/Contract/promises.txt");

    private static Promise[] Promises => [.. File.ReadAllText(PromisesPath).Split("\n\n").Select(Promise.Parse)];

    [Fact]
    public void Every_command_keeps_its_exit_codes_and_json_keys()
    {
        Needs.Tool("git", "setfattr");
        using var place = new TestMount();
        ChildProcess.Shell(Setup, place.Scratch.Path).EnsureSuccess();
        List<Promise> kept = [];

        Assert.All(Promises, promise =>
        {
            ProcessResult result = ChildProcess.Shell($"PATH=$PWD/bin:$PATH; {promise.CommandLine}", place.Scratch.Path)
                .EnsureExitCode(promise.ExitCode);
            var printsJson = promise.CommandLine.Contains("--json", StringComparison.Ordinal);
            string[] keys = printsJson ? [.. Promise.KeysOf(result.Json)] : [];
            Assert.True(keys.Length == 0 || result.Json.GetProperty("schema").GetInt32() == 1);
            Assert.All(keys, key => Assert.Matches("/[a-z][a-z0-9_]*$", key));
            Assert.Empty(promise.Keys.Except(keys));
            kept.Add(promise with { Keys = keys });
        });

        if (Environment.GetEnvironmentVariable("LIMEFS_PIN_KEYS") is "1")
        {
            File.WriteAllText(PromisesPath, string.Join("\n\n", kept) + '\n');
        }
    }

    [Fact]
    public void Every_report_has_its_keys_pinned() => Assert.Empty(
        from page in CommandPage.All
        where page.Options.Any(option => option.Name == "--json") && page.Subcommands.Count == 0
        let line = page.Name + " --json"
        let pinned = Promises.Where(promise => promise.Keys.Count > 0)
        where !pinned.Any(promise => promise.CommandLine.Contains(line, StringComparison.Ordinal))
        select page.Name);

    [Fact]
    public void Failure_a_wrong_command_line_and_an_interruption_have_their_codes() =>
        Assert.All(CommandPage.All, page => Assert.Equal(
            page.Name switch
            {
                "limefs fsck" or "fsck.limefs" => new ExitCodes(Failure: 8, Usage: 16, Interrupted: 32),
                "limefs status" => new ExitCodes(Failure: 3, Usage: 3, Interrupted: 130),
                "limefs scrub" => new ExitCodes(Failure: 3, Usage: 2, Interrupted: 130),
                "mount.limefs" => new ExitCodes(Failure: 32, Usage: 1, Interrupted: 8),
                _ => new ExitCodes(Failure: 1, Usage: 2, Interrupted: 130),
            },
            page.Command.ExitCodes));
}
