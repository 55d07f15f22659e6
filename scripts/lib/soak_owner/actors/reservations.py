"""Calls of fallocate that race for the footage's room. They keep what they get until the audit has seen it."""

import errno
import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from ..findings import mib
from ..rules import KEEP_FREE_PERCENT, MIB
from ..site import Site, opened

FOLDER = "reserved"

# The most that comes free beside a race: by the rules on small folders, by growing, and by worst cases that pass.
OTHERS_FREE_BYTES = 32 * MIB


def reserve(site: Site, rng: random.Random) -> None:
    available, total = site.space()
    room = available + sum(file.size_bytes for file in site.model.footage())

    # The sizes of each race, and how many of them fit.
    races = [([int(total * rng.uniform(1, 3))], 0), ([room // 10] * 2, 2), ([room * 58 // 100] * 2, 1)]
    rng.shuffle(races)
    for sizes, fitting in races:
        site.rest(rng, 1)
        _race(site, sizes, fitting)


def tidy(site: Site, _rng: random.Random) -> None:
    for file in site.model.files():
        if file.path.startswith(FOLDER + "/"):
            site.remove(file)


def _race(site: Site, sizes: list[int], fitting: int) -> None:
    available, total = site.space()
    start = threading.Barrier(len(sizes))
    with ThreadPoolExecutor(len(sizes)) as threads:
        granted = sum(threads.map(lambda size: _try_reserving(site, size, start), sizes))
    site.tally["reservations granted"] += granted
    site.tally["reservations refused"] += len(sizes) - granted

    asked = f"fallocate of {' and '.join(map(mib, sizes))} at once"
    if granted != fitting:
        site.findings.report("request", f"{asked} grants {fitting}", f"it granted {granted}")
    most = max(available, total * KEEP_FREE_PERCENT // 100) + OTHERS_FREE_BYTES
    if (left := site.space()[0]) > most:
        site.findings.report(
            "need", f"{asked} deletes only for what it grants, and so leaves at most {mib(most)} free",
            f"it granted {granted}, and left {mib(left)}")


def _try_reserving(site: Site, size_bytes: int, start: threading.Barrier) -> bool:
    file = site.model.add(f"{FOLDER}/{next(site.numbers):06}", is_reservation=True)
    start.wait()
    with opened(site.root / file.path, os.O_WRONLY | os.O_CREAT | os.O_EXCL) as descriptor:
        file.offered_bytes = size_bytes
        try:
            os.posix_fallocate(descriptor, 0, size_bytes)
        except OSError as failure:
            if failure.errno != errno.ENOSPC:
                raise
            file.offered_bytes = 0
            if blocks := os.fstat(descriptor).st_blocks:
                site.findings.report("request", "a refused fallocate takes no room", f"it took {mib(blocks * 512)}")
            return False
        file.size_bytes = size_bytes
        return True
