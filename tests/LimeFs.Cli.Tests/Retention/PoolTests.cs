using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Retention;

public sealed class PoolTests
{
    [Fact]
    public void Status_timeline_and_hold_see_through_mergerfs_and_notice_a_missing_disk()
    {
        Needs.Tool("mergerfs", "jq");
        using var first = TestMount.Create();
        using var second = TestMount.Create();

        ChildProcess.Shell(
            $$"""
            one={{first.Path}} two={{second.Path}}
            mkdir -p pool missing $one/cameras/door $two/cameras/door $one/cameras/yard
            truncate -s 1M $one/cameras/door/1.ts $two/cameras/door/2.ts $one/cameras/yard/3.ts
            trap 'fusermount3 -uz pool' EXIT; mergerfs $one:$two pool
            holds() { $LIMEFS hold --json "$@" | jq -c '[.holds[].files]'; }

            $LIMEFS status --json pool --recording 'cameras/*' --within 1h | jq -e '.volumes | length == 2'
            $LIMEFS timeline --json pool/cameras | jq -e '[.folders[].files] == [2, 1]'
            $LIMEFS hold pool/cameras/door --from '1h ago' --to now
            [[ $(holds pool) == '[2]' && $(holds $one $two) == '[2]' && $(holds $two) == '[1]' ]]
            [[ $($LIMEFS hold pool/cameras --files | xargs) == 'pool/cameras/door/1.ts pool/cameras/door/2.ts' ]]
            $LIMEFS hold pool --release; [[ $(holds $one $two) == '[]' ]]
            rm $one/cameras/yard/3.ts; mkdir -m 2750 $one/cameras/yard/dead
            { $LIMEFS status --json pool/cameras/yard --recording . --within 1h || true; } | jq -e '.verdict != "ok"'
            $LIMEFS hold pool/cameras/yard/dead --from now --to 2100-01-01
            [[ $(stat -c %a $two/cameras/yard/dead) == 2750 && $(holds $two) == '[0]' ]]

            fusermount3 -u pool; mergerfs $one:$PWD/missing pool
            { $LIMEFS status --json pool || true; } | jq -e '.verdict == "unknown"'
            [[ $($LIMEFS hold pool --from '1h ago' --to now 2>&1) == *'is no LimeFs mount'* ]]
            """,
            first.Scratch.Path).EnsureSuccess();
    }
}
