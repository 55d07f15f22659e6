"""What timers and an administrator do to a volume, and what its disk does."""

import json
import random
import time
from collections.abc import Callable
from typing import Any

from ..daemon import LIMEFS, CommandFailed, command, limefs
from ..rules import MIB
from ..site import Site
from ..waiting import wait_until

START_WITHIN_SECONDS = 4
GROWTH_BYTES = 2 * MIB

TRY_AGAIN_WORDS = ("already being", "The daemon stopped", "another has begun")


def watch(site: Site, rng: random.Random) -> None:
    while site.rest(rng, 3):
        status = limefs("status", site.root, good_codes=(0, 1, 2, 3))
        if failing := {each["code"] for each in status["findings"] if each["verdict"] == "failing"} - {"disk_away"}:
            if failing == {"daemon_dead"}:
                # The crew knows whether that was meant.
                raise ConnectionAbortedError("status finds the daemon dead")
            site.findings.report("failure", "status finds nothing failing", ", ".join(failing))
        if any((status.get("errors") or {}).values()):
            site.findings.report("damage", "status counts no error", json.dumps(status["errors"]))


def scrub(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    _take_turn("scrub", site.root)
    site.tally["scrubs"] += 1


def clean(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    strategy = rng.choice(("auto", "compact", "defragment", "plug"))
    try:
        site.tally["MiB cleaned"] += _take_turn("clean", site.root, "--strategy", strategy)["moved_bytes"] // MIB
    except CommandFailed as failure:
        if not is_declined(failure):
            raise
        site.tally["cleanings declined"] += 1


def is_declined(failure: CommandFailed) -> bool:
    return failure.result.returncode == 1 and "memory" in failure.result.stderr


def trim(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    command("fstrim", site.root)
    site.tally["trims"] += 1


def grow(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    site.model.note_freed(GROWTH_BYTES)
    site.machine.disk.enlarge(GROWTH_BYTES)
    command(LIMEFS, "grow", site.root)
    site.tally["grows"] += 1


def measure(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    command("du", "--summarize", site.root / "archive")


def stall(site: Site, rng: random.Random) -> None:
    site.rest(rng, START_WITHIN_SECONDS)
    site.machine.disk.stall(rng.uniform(0.5, 3))
    site.tally["stalls"] += 1


def ride_out(site: Site, rng: random.Random) -> None:
    """An unplugged disk, a restart and a change of disk, of which no program may notice anything."""
    machine = site.machine
    outages: dict[str, Callable[[], None]] = {
        "drops": lambda: _drop(site, rng.uniform(1, 3)),
        "restarts": machine.daemon.restart,
        "changes of disk": lambda: machine.disk.replace(lambda new: limefs("replace", "--yes", site.root, new)),
    }
    for name in rng.sample(sorted(outages), len(outages)):
        site.rest(rng, 1)
        outages[name]()
        site.tally[name] += 1


def _drop(site: Site, seconds: float) -> None:
    site.machine.disk.drop(seconds)
    wait_until(lambda: limefs("status", site.root, good_codes=(0, 1, 2))["daemon"]["disk_away_seconds"] is None)


def _take_turn(*arguments: object) -> Any:
    """A volume is scrubbed or cleaned, but not both at once, and growing it stops either."""
    while True:
        try:
            return limefs(*arguments)
        except CommandFailed as failure:
            if not any(words in failure.result.stderr for words in TRY_AGAIN_WORDS):
                raise
        time.sleep(0.3)
