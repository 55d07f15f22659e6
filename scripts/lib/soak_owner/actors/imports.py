"""Footage that is copied in with its dates, newest first."""

import os
import random
import time
from pathlib import Path

from ..model import File, Model, Span
from ..rules import KEEP_FREE_PERCENT, MIB
from ..site import Site

DAY_SECONDS = 86400

# The volume's clock may miss the time between a kill and the next mount.
DRIFT_SECONDS = 1800

# 1970, 2009 and 2100: the place of such a file is that of its last write.
IGNORED_DATES = (0, 1_230_768_000, 4_102_444_800)


def seed_footage(source: Path, model: Model, rng: random.Random) -> None:
    """Fills the folder that mkfs copies."""
    for number in range(40):
        file = model.add(f"imports/restored/{number:02}.ts")
        file.size_bytes = file.offered_bytes = rng.randint(1, MIB)
        path = source / file.path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(file.content(0, file.size_bytes))
        _set_back(file, path, rng.uniform(1, 30) * DAY_SECONDS)


def trickle(site: Site, rng: random.Random) -> None:
    while site.rest(rng, 1):
        _copy_folder(site, rng, clips=3, is_dated=True)


def refill(site: Site, rng: random.Random) -> None:
    """Copies until the volume is full."""
    dated_share = rng.uniform(0.3, 0.9)
    while True:
        available, total = site.space()
        if available < total * KEEP_FREE_PERCENT // 100 + 4 * MIB:
            return
        _copy_folder(site, rng, clips=8, is_dated=rng.random() < dated_share)


def _copy_folder(site: Site, rng: random.Random, clips: int, is_dated: bool) -> None:
    folder = f"imports/camera-{rng.randrange(3)}"
    (site.root / folder).mkdir(exist_ok=True)
    for days in sorted(rng.uniform(1, 30) for _ in range(clips)):
        with site.create(f"{folder}/{next(site.numbers):06}.ts") as copy:
            copy.append(rng.randint(1, MIB))
            if is_dated:
                _set_back(copy.file, copy.descriptor, days * DAY_SECONDS)
            elif rng.random() < 0.3:
                os.utime(copy.descriptor, (0, rng.choice(IGNORED_DATES)))
        site.tally["imports"] += 1


def _set_back(file: File, target: Path | int, seconds: float) -> None:
    place = time.monotonic() - seconds
    file.move(Span(place - DRIFT_SECONDS, place + DRIFT_SECONDS))
    os.utime(target, (0, time.time() - seconds))
