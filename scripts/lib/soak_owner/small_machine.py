"""What scripts/trials/small-machine runs: an owner's commands on a large archive, in the daemon's cgroup."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from . import archive
from .actors.upkeep import is_declined
from .daemon import LIMEFS, CommandFailed, limefs
from .machine import Machine, exit_code_of, new_machine
from .rounds import MODES
from .rules import MIB

STEP_SECONDS = 1800
SAMPLE_SECONDS = 0.02
CAMERAS = 8
CLIP_BYTES = 40 * MIB

# Each camera writes the same noise. Then the volume gets holes, for the cleaner to close.
RECORD = f"""
    for camera in $(seq {CAMERAS}); do dd if="$1" of="$0/$camera.ts" bs=64K conv=fsync status=none & done
    wait
    for camera in $(seq {CAMERAS}); do cmp "$1" "$0/$camera.ts" || exit; done
    rm "$0"/[1357].ts
"""


class StepFailed(Exception):
    pass


def main() -> int:
    parser = argparse.ArgumentParser(prog="trials/small-machine", add_help=False)
    parser.add_argument("--files", type=int, default=1_000_000)
    parser.add_argument("--mode", choices=MODES, default="extent")
    given = parser.parse_args()
    with new_machine() as machine:
        def fill(source: Path) -> None:
            archive.make_archive(source / "archive", given.files)
            (source / "cameras").mkdir()

        machine.format(given.mode, (1024 + given.files * archive.BYTES_PER_FILE // MIB) * MIB, fill)
        print("| Step | Time | The cgroup's peak | Its anonymous part |\n|---|--:|--:|--:|", flush=True)
        try:
            try_steps(machine, given.files)
        except (StepFailed, CommandFailed) as failure:
            print(f"Failed: {failure}")
            if not machine.daemon.is_alive:
                print(f"The daemon: {machine.daemon.last_words()}")
            return 1
    return 0


def try_steps(machine: Machine, files: int) -> None:
    daemon, root = machine.daemon, machine.daemon.folder
    daemon.mount("seeks=yes")
    step(machine, "Set a rule", LIMEFS, "retain", root, "--keep-free=5%", "--max-age=30d", "--yes")
    daemon.unmount()

    daemon.mount("seeks=yes")
    rules = json.loads(step(machine, "Count the rule's files after a mount", LIMEFS, "retain", root, "--json"))["rules"]
    expect("the rule's files", files, rules[0]["files"])

    noise = machine.scratch / "noise"
    with open("/dev/urandom", "rb") as source:
        noise.write_bytes(source.read(CLIP_BYTES))
    step(machine, f"Record {CAMERAS} streams", "sh", "-c", RECORD, root / "cameras", noise)
    files += CAMERAS // 2

    inodes = int(step(machine, "`du`", "du", "--summarize", "--inodes", root).split()[0])
    expect("du counts every file", True, inodes > files)
    scrub = json.loads(step(machine, "`scrub`", LIMEFS, "scrub", root, "--json"))
    expect("the scrub has finished", True, scrub["finished"])
    summary = json.loads(step(machine, "`analyze`", LIMEFS, "analyze", root, "--json"))["summary"]
    expect("the files that analyze counts", files, summary["files"])
    try:
        step(machine, "`clean`", LIMEFS, "clean", root, "--strategy=compact")
    except CommandFailed as failure:
        if not is_declined(failure):
            raise
        print(f"\nIt declined: {(failure.result.stderr or failure.result.stdout).strip()}")
    daemon.unmount()
    limefs("fsck", "-n", daemon.image)


def step(machine: Machine, title: str, *words: object) -> str:
    """Runs a command in the cgroup, prints its row, and returns its output."""
    cgroup, start = machine.cgroup, time.monotonic()
    peak = anonymous = 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(cgroup.inside(*words), stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        while process.poll() is None:
            peak, anonymous = max(peak, cgroup.used_bytes()), max(anonymous, cgroup.anonymous_bytes())
            if time.monotonic() > start + STEP_SECONDS:
                process.kill()
            time.sleep(SAMPLE_SECONDS)
        output.seek(0)
        errors.seek(0)
        result = subprocess.CompletedProcess(list(map(str, words)), process.returncode, output.read(), errors.read())
    seconds = time.monotonic() - start
    print(f"| {title} | {seconds:.1f} s | {peak / 1e6:.0f} MB | {anonymous / 1e6:.0f} MB |", flush=True)
    expect("the daemon lives", True, machine.daemon.is_alive)
    if result.returncode:
        raise CommandFailed(result)
    return result.stdout


def expect(what: str, expected: object, found: object) -> None:
    if found != expected:
        raise StepFailed(f"{what}: expected {expected}, found {found}")


if __name__ == "__main__":
    sys.exit(exit_code_of(main))
