using LimeFs.Format.Superblocks;
using LimeFs.Testing.Mounts;
using LimeFs.Testing.Volumes;

namespace LimeFs.Crash.Tests.FullDisk;

/// <summary>A full disk as programs meet it, with the kernel's caches and its late forgetting in between.</summary>
public sealed class FullMountTests
{
    private const string Functions = """
        offered() { echo $(($(stat -f -c '%a * %S' .))); }
        fill() {
            if cat /dev/zero >>filler 2>"$SCRATCH/error"; then false; fi
            grep -q 'No space left' "$SCRATCH/error"
            test "$(offered)" = 0
        }

        """;

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Deletes_work_at_100_percent_and_their_space_can_be_written_at_once(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "16M");
        mount.Shell(Functions + """
            head -c 1M /dev/urandom | tee "$SCRATCH/footage" a b >c
            for round in 1 2 3 4; do
                for delete in 'rm a' 'truncate -s 0 a' 'mv b a'; do
                    fill
                    $delete
                    test "$(offered)" -gt 900000
                    test -e b && name=a || name=b
                    head -c "$(offered)" /dev/zero >>$name
                    truncate -s -300K filler
                    cp "$SCRATCH/footage" $name
                done
            done
            fill
            truncate -s 1P c
            cmp -n 1M c "$SCRATCH/footage"
            cmp -i 1M:0 -n 4M c /dev/zero
            """);
        mount.Remount();
        mount.Shell("cmp a \"$SCRATCH/footage\"; cmp b \"$SCRATCH/footage\"");
        mount.UnmountAndCheck();
    }

    [Theory]
    [ClassData(typeof(BothModes))]
    public void Accepted_bytes_are_kept_and_scattered_space_is_usable_and_shows_no_old_footage(VolumeMode mode)
    {
        using var mount = TestMount.Create(mode, "16M");
        mount.Shell("""
            head -c 16M /dev/urandom >"$SCRATCH/footage"
            if LC_ALL=C dd if="$SCRATCH/footage" of=recording bs=18800 2>"$SCRATCH/dd"; then false; fi
            grep -q 'No space left' "$SCRATCH/dd"
            """);
        mount.Remount();
        mount.Shell(Functions + """
            accepted=$(sed -n 's/ bytes .* copied.*//p' "$SCRATCH/dd")
            test "$accepted" -gt 10000000
            cmp recording <(head -c "$accepted" "$SCRATCH/footage")

            rm recording
            head -c 8M "$SCRATCH/footage" | split -b 8k -d -a 4 - piece
            fill
            rm piece*[02468]
            bytes=$(offered)
            test "$bytes" -gt 3300000
            head -c "$bytes" "$SCRATCH/footage" >scattered
            sync scattered
            rm scattered
            bytes=$(offered)
            fallocate -l "$bytes" reserved
            cmp reserved <(head -c "$bytes" /dev/zero)
            """);
        mount.UnmountAndCheck();
    }
}
