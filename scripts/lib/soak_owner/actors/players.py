"""Readers. What they have open must stay, and hold what was written."""

import random

from ..audit import compare, unless_deleted
from ..model import File
from ..site import Site, opened


def play(site: Site, rng: random.Random) -> None:
    """Plays the clips that are next to go."""
    while site.rest(rng, 0.5):
        if oldest := sorted(site.model.footage(), key=lambda file: file.place.latest)[:100]:
            _watch(site, rng, rng.choice(oldest))


def follow(site: Site, rng: random.Random) -> None:
    """Plays the newest clips, up to the last byte that has been written."""
    while site.rest(rng, 0.2):
        if newest := [file for file in site.model.footage() if file.path.startswith("cameras/")][-5:]:
            _watch(site, rng, rng.choice(newest))


def _watch(site: Site, rng: random.Random, file: File) -> None:
    file.was_held = True
    with unless_deleted(), opened(site.root / file.path) as descriptor:
        position = 0
        while position < file.size_bytes and site.rest(rng, 0.1):
            part = range(position, min(file.size_bytes, position + rng.randint(1, 300_000)))
            compare(site, file, descriptor, part)
            position = part.stop
        try:
            (site.root / file.path).stat()
        except FileNotFoundError:
            if not site.model.may_lose_name(file):
                site.findings.report("protected", "an open file stays", f"{file.path} is gone")
        site.tally["plays"] += 1
