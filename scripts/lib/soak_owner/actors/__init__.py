"""Who uses the volume in a busy spell, each on a thread and with a seed of its own. To add one, list it here."""

import random
from collections.abc import Callable

from ..site import Site
from . import cameras, evidence, imports, players, previews, reservations, upkeep

Actor = Callable[[Site, random.Random], None]

# These go on until the spell ends.
STEADY: dict[str, Actor] = {
    **{f"the camera {camera.folder}": camera.record for camera in cameras.CAMERAS},
    "a player": players.play,
    "a live viewer": players.follow,
    "an import": imports.trickle,
    "keeping evidence": evidence.keep,
    "status": upkeep.watch,
}

# These do one thing. A spell waits for them, unless it ends in a kill.
ERRANDS: dict[str, Actor] = {
    "reserving": reservations.reserve,
    "a preview": previews.try_rule,
    "scrub": upkeep.scrub,
    "clean": upkeep.clean,
    "fstrim": upkeep.trim,
    "grow": upkeep.grow,
    "du": upkeep.measure,
    "a stall": upkeep.stall,
}

# Between spells, these take back what would otherwise pile up.
TIDYING: tuple[Actor, ...] = (cameras.tidy, evidence.tidy, previews.tidy, reservations.tidy)
