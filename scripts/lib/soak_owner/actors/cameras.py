"""Recorders."""

import contextlib
import datetime
import os
import random
from dataclasses import dataclass

from ..model import LARGEST_CLIP_BYTES
from ..site import Site

FIRST_DAY = datetime.date(2026, 1, 1)
CLIPS_PER_DAY = 3


@dataclass(frozen=True)
class Camera:
    folder: str
    write_bytes: int
    most_clip_bytes: int
    sync_chance: float = 0
    day_format: str = ""
    has_sidecars: bool = False

    def record(self, site: Site, rng: random.Random) -> None:
        while not site.ending.is_set():
            day = FIRST_DAY + datetime.timedelta(days=next(site.numbers))
            folder = f"{self.folder}/{day:{self.day_format}}" if self.day_format else self.folder
            (site.root / folder).mkdir(parents=True, exist_ok=True)
            for _ in range(CLIPS_PER_DAY):
                self._record_clip(site, rng, f"{folder}/{next(site.numbers):06}")

    def _record_clip(self, site: Site, rng: random.Random, stem: str) -> None:
        if site.ending.is_set():
            return
        writes = rng.randint(1, self.most_clip_bytes // self.write_bytes)
        with contextlib.ExitStack() as files:
            clip = files.enter_context(site.create(f"{stem}.ts"))
            sidecar = files.enter_context(site.create(f"{stem}.idx")) if self.has_sidecars else None
            for _ in range(writes):
                clip.append(self.write_bytes)
                if sidecar:
                    sidecar.append(8)
                if rng.random() < self.sync_chance:
                    clip.sync()
                if not site.rest(rng, 0.1):
                    break
        site.tally["clips"] += 1


CAMERAS = (
    Camera("cameras/2041", 128 << 10, LARGEST_CLIP_BYTES, day_format="%Y-%m-%d"),
    Camera("cameras/2042", 64 << 10, 1 << 20, sync_chance=0.1, day_format="%Y/%m/%d", has_sidecars=True),
    Camera("cameras/porch", 18_800, 200_000, sync_chance=0.3, day_format="%Y%m%d", has_sidecars=True),
    Camera("cameras/street", 47_000, 500_000),
    Camera("lobby", 32 << 10, 300_000),
    Camera("doorbell", 18_800, 200_000, sync_chance=0.05),
)


def tidy(site: Site, _rng: random.Random) -> None:
    """Deletes the sidecars that have outlived their clips, and the days that are empty, where no rule does."""
    files = site.model.files()
    paths = {file.path for file in files}
    for file in files:
        if file.path.endswith(".idx") and site.model.is_spared(file) and file.path[:-3] + "ts" not in paths:
            site.remove(file)
    for camera in CAMERAS:
        if not (site.root / camera.folder).is_dir():
            site.findings.report("protected", "a camera's own folder stays", f"{camera.folder} is gone")
        for folder, _, _ in list(os.walk(site.root / camera.folder, topdown=False))[:-1]:
            with contextlib.suppress(OSError):
                os.rmdir(folder)
