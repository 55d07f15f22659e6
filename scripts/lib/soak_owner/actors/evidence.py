"""An owner who saves old clips from the rules: by a flag, by a second link, or by adding to them."""

import os
import random
from pathlib import Path

from ..audit import unless_deleted
from ..daemon import command
from ..model import LARGEST_CLIP_BYTES, File
from ..site import Site, Writer, opened

MOST_KEPT = 8


def keep(site: Site, rng: random.Random) -> None:
    while site.rest(rng, 0.6):
        closed = [file for file in site.model.footage() if not file.is_new]
        if not closed:
            continue
        file = rng.choice(sorted(closed, key=lambda file: file.place.latest)[:150])
        file.was_held = True
        has_room = sum(file.may_be_evidence for file in site.model.files()) < MOST_KEPT
        with unless_deleted(), opened(site.root / file.path, os.O_WRONLY) as descriptor:
            if has_room and rng.random() < 0.7:
                _protect(site, rng, file)
            elif file.size_bytes < LARGEST_CLIP_BYTES - 1000:
                Writer(file, descriptor).append(rng.randint(1, 1000))


def tidy(site: Site, rng: random.Random) -> None:
    """Gives some back to the rules, and those that a kill left in doubt."""
    for file in site.model.files():
        if file.may_be_evidence and (not file.is_evidence or rng.random() < 0.6):
            file.is_evidence, file.was_held = False, True
            with unless_deleted(), opened(site.root / file.path):
                command("chattr", "-ia", site.root / file.path)
                _link_of(site, file).unlink(missing_ok=True)
                site.sync()
            file.may_be_evidence = False


def _protect(site: Site, rng: random.Random, file: File) -> None:
    file.may_be_evidence = True
    if flag := rng.choice(("+i", "+a", None)):
        command("chattr", flag, site.root / file.path)
    else:
        os.link(site.root / file.path, _link_of(site, file))
    site.sync()
    file.is_evidence = True
    site.tally["files kept as evidence"] += 1


def _link_of(site: Site, file: File) -> Path:
    return site.root / "evidence" / file.path.replace("/", "-")
