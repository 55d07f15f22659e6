"""Calls of fallocate that race for the footage's room. They keep what they get until the audit has seen it."""

import errno
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from ..audit import unless_deleted
from ..findings import mib
from ..rules import KEEP_FREE_PERCENT, MIB, STANDING_RULES
from ..site import Site, opened

FOLDER = "reserved"

# The most that comes free beside a race: by the rules on small folders, by growing, and by worst cases that pass.
OTHERS_FREE_BYTES = 32 * MIB


@dataclass(frozen=True)
class Race:
    folder: str
    size_bytes: int
    calls: int
    fitting: int


def reserve(site: Site, rng: random.Random) -> None:
    available, total = site.space()
    room = available + sum(file.size_bytes for file in site.model.footage())

    races = [
        Race(FOLDER, int(total * rng.uniform(1, 3)), calls=1, fitting=0),
        Race(FOLDER, room // 10, calls=2, fitting=2),
        Race(FOLDER, room * 58 // 100, calls=2, fitting=1),
        *(Race(rule.folder, 2 * rule.max_size_bytes, calls=1, fitting=0)
          for rule in STANDING_RULES if rule.max_size_bytes),
    ]
    rng.shuffle(races)
    for race in races:
        site.rest(rng, 0.6)
        _run(site, race)


def tidy(site: Site, _rng: random.Random) -> None:
    for file in site.model.files():
        if file.noise_offset is None:
            with unless_deleted():
                site.remove(file)


def _run(site: Site, race: Race) -> None:
    available, total = site.space()
    start = threading.Barrier(race.calls)
    with ThreadPoolExecutor(race.calls) as threads:
        granted = sum(threads.map(lambda _: _try_reserving(site, race, start), range(race.calls)))
    site.tally["reservations granted"] += granted
    site.tally["reservations refused"] += race.calls - granted

    asked = f"fallocate of {race.calls} x {mib(race.size_bytes)} at once in {race.folder}"
    if granted != race.fitting:
        site.findings.report("request", f"{asked} grants {race.fitting}", f"it granted {granted}")
    most = max(available, total * KEEP_FREE_PERCENT // 100) + OTHERS_FREE_BYTES
    if (left := site.space()[0]) > most:
        site.findings.report(
            "need", f"{asked} deletes only for what it grants, and so leaves at most {mib(most)} free",
            f"it granted {granted}, and left {mib(left)}")


def _try_reserving(site: Site, race: Race, start: threading.Barrier) -> bool:
    file = site.model.add(f"{race.folder}/{next(site.numbers):06}", is_reservation=True)
    start.wait()
    with opened(site.root / file.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL) as descriptor:
        file.offered_bytes = race.size_bytes
        try:
            os.posix_fallocate(descriptor, 0, race.size_bytes)
        except OSError as failure:
            if failure.errno != errno.ENOSPC:
                raise
            file.offered_bytes = 0
            if blocks := os.fstat(descriptor).st_blocks:
                site.findings.report("request", "a refused fallocate takes no room", f"it took {mib(blocks * 512)}")
            return False
        file.size_bytes = race.size_bytes
        return True
