using System.Text.Json;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Processes;

namespace LimeFs.Cli.Tests.Retention;

public sealed class HoldCommandTests
{
    // Two cameras share a folder, and cut every ten minutes, five apart. A third has a folder for each hour.
    private const string CopiedIn = """
        export TZ=UTC; mkdir -p cameras/shop
        clip() { mkdir -p "${1%/*}"; head -c 100K /dev/zero > "$1"; touch -d "@$2" "$1"; }
        for ((end = 600; end <= 6 * 3600; end += 600)); do
            time=$(($(date -d 2026-03-14 +%s) + end))
            clip cameras/shop/cam1-$(date -d @$time +%H%M).ts $time
            clip cameras/shop/cam2-$(date -d @$((time + 300)) +%H%M).ts $((time + 300))
            clip cameras/yard/$(date -d @$time +%F/%H/%M).ts $time
        done
        """;

    private const string Await = """
        await() {
            local deadline=$((SECONDS + 90))
            until eval "$1"; do ((SECONDS < deadline)) || { echo "never: $1" >&2; return 1; }; sleep 0.05; done
        }
        """;

    [Fact]
    public void Copied_footage_keeps_the_clips_at_both_ends_until_the_release_is_agreed()
    {
        using var mount = TestMount.Create();
        mount.Shell(CopiedIn);
        ProcessResult Hold(params string[] words) => LimeFsProgram.Run(["hold", mount["cameras"], .. words]);
        string[] held =
        [
            "shop/cam1-0250.ts", "shop/cam1-0300.ts", "shop/cam2-0245.ts", "shop/cam2-0255.ts", "shop/cam2-0305.ts",
            "yard/2026-03-14/02/50.ts", "yard/2026-03-14/03/00.ts",
        ];

        var set = Hold("--from", "2026-03-14T02:43Z", "--to", "2026-03-14T03:57+01:00", "--json").Json;
        mount.Shell($"""
            {Await}
            $LIMEFS retain cameras --max-age 1s --yes; await '(($(find cameras -type f | wc -l) <= {held.Length}))'
            """);
        mount.Unmount();
        mount.Mount();

        Assert.Equal(held.Length, set.GetProperty("files").GetInt32());
        Assert.Equal(held.Select(path => mount[$"cameras/{path}"]), Hold("--files").Output.TrimEnd().Split('\n'));
        Hold("--release").EnsureRefusal("--yes");
        var preview = Hold("--release", "--dry-run", "--json").Json;
        Assert.Equal(held.Length, preview.GetProperty("deletes_files").GetInt32());
        Assert.Equal(held.Length * 100 << 10, Holds(Hold("--json"))[0].GetProperty("size").GetInt32());
        Hold("--release", "--yes").EnsureSuccess();
        mount.Shell($"{Await}\nawait '[[ ! $(find cameras -type f) ]]'");
        mount.UnmountAndCheck();
    }

    [Fact]
    public void Cameras_that_share_a_folder_or_are_copied_in_later_keep_their_last_clips()
    {
        using var mount = TestMount.Create();

        mount.Shell("""
            export TZ=UTC; mkdir -p shop/late
            film() { # PREFIX SUFFIX SECONDS_AFTER_THREE
                first=$(($(date -d '2026-03-14 03:00' +%s) + $3))
                for start in $(seq $first 300 $((first + 3600))); do
                    name=$1$(date -d @$start +%Y%m%d-%H%M)$2.ts
                    truncate -s 100K $name; touch -d @$((start + 300)) $name
                done
            }
            film shop/ -door 0; film shop/ -yard 120
            $LIMEFS hold shop shop/late --from '2026-03-14 03:23' --to '2026-03-14 03:24'
            [[ $($LIMEFS hold shop --files | xargs) == 'shop/20260314-0320-door.ts shop/20260314-0322-yard.ts' ]]
            sleep 0.05; film shop/late/ '' 120
            [[ $($LIMEFS hold shop --files | grep -c late/20260314-0322) == 1 ]]
            """);
    }

    [Fact]
    public void A_long_copied_clip_among_short_ones_is_held_and_an_unreadable_folder_hides_no_other_hold()
    {
        Needs.Root();
        using var mount = TestMount.Create();

        mount.Shell("""
            export TZ=UTC; mkdir motion; clip() { truncate -s $2 motion/${1//:}.ts; touch -d "2026-03-14 $1" "$_"; }
            for end in 03:01:40 03:02:10 03:02:40 03:03:10 03:50:30; do clip $end 20K; done; clip 03:50:00 1200K
            $LIMEFS hold motion --from '2026-03-14 03:33' --to '2026-03-14 03:35'
            [[ $($LIMEFS hold . --files) == *035000.ts* ]]
            chmod 700 motion; cp $LIMEFS tool
            [[ $(setpriv --reuid 65534 --regid 65534 --clear-groups ./tool hold .) == *Hold:*Warning:* ]]
            """);
    }

    [Fact]
    public void The_clip_being_recorded_is_kept_and_its_recorder_notices_nothing()
    {
        using var mount = TestMount.Create();

        mount.Shell($"""
            {Await}
            mkdir door; exec 3> door/live; echo first >&3; sleep 0.05
            $LIMEFS hold door --from now --to now --for 1h; sleep 0.05
            echo second >&3; exec 3>&-; echo later > door/next; touch -d '1 min' door/next
            $LIMEFS retain door --max-age 1s --yes; await '[[ ! -e door/next ]]'
            [[ $(< door/live) == $'first\nsecond' ]]
            """);

        mount.UnmountAndCheck();
    }

    [Fact]
    public void Names_and_notes_stay_text_and_the_timeline_marks_the_hold()
    {
        const string Note = "</script>\u001b[2J\"é";
        using var mount = TestMount.Create();
        mount.Shell("mkdir -p cameras/door cameras/yard; truncate -s 1M cameras/door/$'a\\nb.ts' cameras/yard/c.ts");
        LimeFsProgram.Run("hold", mount["cameras/door"], "--from", "1h ago", "--to", "now", "--note", Note)
            .EnsureSuccess();

        var listed = LimeFsProgram.Run("hold", mount.Path);
        var timeline = LimeFsProgram.Run("timeline", mount["cameras"], "--since", "2h ago", "--json").Json;

        Assert.DoesNotContain('\u001b', listed.Output + LimeFsProgram.Run("timeline", mount["cameras"]).Output);
        var holds = timeline.GetProperty("folders").EnumerateArray().Select(row => row.GetProperty("holds")).ToList();
        Assert.Equal((Note, 0), (holds[0][0].GetProperty("note").GetString(), holds[1].GetArrayLength()));
        LimeFsProgram.Run("hold", mount.Path, "--files").EnsureRefusal("--null");
        Assert.Equal(
            $"{mount["cameras/door"]}/a\nb.ts\0", LimeFsProgram.Run("hold", mount.Path, "--files", "--null").Output);
    }

    [Fact]
    public void What_cannot_be_meant_is_refused_with_the_reason()
    {
        using var mount = TestMount.Create();
        ProcessResult Hold(params string[] words) => LimeFsProgram.Run(["hold", mount.Path, .. words]);

        Hold("--from", "03:10").EnsureRefusal("both");
        Hold("--from", "23:00", "--to", "01:00").EnsureRefusal("yesterday");
        Hold("--from", "now", "--to", "2100-01-01", "--for", "1d").EnsureRefusal("--for");
        Hold("--from", "1h ago", "--to", "now", "--note", new string('x', 201)).EnsureRefusal("200");
        Hold("--release").EnsureRefusal("no hold");
        Hold("--files", "--id", "7").EnsureRefusal("id");
        mount.Shell("""
            said=$(TZ=Europe/Berlin $LIMEFS hold . --from '2026-10-25 02:30' --to now 2>&1) || true
            [[ $said == *'occurs twice'* ]]
            [[ $(TZ=CET-1CEST,M3.5.0,M10.5.0/3 $LIMEFS hold . --from 00:00 --to now 2>&1) == *'under this TZ'* ]]
            """);
        Hold("--from", "1h ago", "--to", "now", "--dry-run").EnsureSuccess();
        Assert.Empty(Holds(Hold("--json")));
        Hold("--from", "1h ago", "--to", "now").EnsureSuccess();
        Hold("--from", "2h ago", "--to", "now").EnsureSuccess();
        Hold("--release").EnsureRefusal("--id");
    }

    private static List<JsonElement> Holds(ProcessResult listing) =>
        [.. listing.Json.GetProperty("holds").EnumerateArray()];
}
