"""What else a machine does to its video disk while it records."""

import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

from .host import TIMEOUT_SECONDS, put, run
from .recorders import SEGMENT_BYTES
from .scrub import scrub_until_end, write_footage
from .volume import LIMEFS
from .workers import Workers


class Job:
    """This one does nothing."""

    # Whether the disk's time is still the recorders' cost.
    is_part_of_recording = False

    def __init__(self, folder: Path, is_limefs: bool) -> None:
        self.folder, self.is_limefs = folder, is_limefs
        self.worst_ms: dict[str, int] = {}
        self.steps = 0
        self.read_bytes = 0

    def prepare(self) -> None:
        """Runs before the drive is timed."""

    def work(self, workers: Workers) -> None:
        """Runs beside the recorders."""

    def finish(self) -> None:
        """Runs when they have ended."""


class Export(Job):
    def prepare(self) -> None:
        run("dd", "if=/dev/zero", f"of={self.folder}/film.ts", "bs=1M", "count=600", "status=none")

    def work(self, workers: Workers) -> None:
        while workers.has_time:
            with open(self.folder / "film.ts", "rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                while workers.has_time and (data := file.read(131072)):
                    self.read_bytes += len(data)


class Scatter(Job):
    def prepare(self) -> None:
        run("fallocate", "--length", "8G", self.folder / "machine.img")

    def work(self, workers: Workers) -> None:
        rng = random.Random(7)
        with open(self.folder / "machine.img", "r+b", buffering=0) as file:
            while workers.has_time and self.steps < 12_000:
                os.pwrite(file.fileno(), bytes(4096), rng.randrange(2 << 20) * 4096)
                self.steps += 1


class Purge(Job):
    def prepare(self) -> None:
        with open(self.folder / "riddled", "wb", buffering=0) as file:
            for block in range(200_000):
                os.pwrite(file.fileno(), b"x", block * 65536)
        (self.folder / "stills").mkdir()
        for number in range(50_000):
            put(self.folder / f"stills/{number}.jpg", "x")

    def work(self, workers: Workers) -> None:
        time.sleep(3)
        (self.folder / "riddled").unlink()
        for entry in os.scandir(self.folder / "stills"):
            if workers.has_time:
                os.unlink(entry.path)
                self.steps += 1


class Scrub(Job):
    def prepare(self) -> None:
        write_footage(self.folder)

    def work(self, workers: Workers) -> None:
        scrub_until_end(self.folder, workers)


class Retain(Job):
    """The daemon does the work: the volume is at its limit, and has old segments to delete."""

    is_part_of_recording = True

    def prepare(self) -> None:
        (self.folder / "past").mkdir()
        for number in range(2000):
            with open(self.folder / f"past/{number}.old", "wb") as file:
                os.posix_fallocate(file.fileno(), 0, SEGMENT_BYTES)
        run("sync", "--file-system", self.folder)
        free_bytes = shutil.disk_usage(self.folder).free
        run(LIMEFS, "retain", self.folder, "--keep-free", free_bytes, "--match", "*.old", "--yes")

    def finish(self) -> None:
        self.steps = json.loads(run(LIMEFS, "retain", "--json", self.folder))["rules"][0]["deleted_files"]


class Look(Job):
    """An owner who checks on the recorders."""

    is_part_of_recording = True

    def work(self, workers: Workers) -> None:
        commands = {"listing": ["ls", "-l"], "df": ["df"]} | ({"status": [LIMEFS, "status"]} if self.is_limefs else {})
        for _ in workers.beats(2, 2, rests=True):
            for name, words in commands.items():
                start = time.monotonic()
                result = subprocess.run([*words, str(self.folder)], stdout=subprocess.DEVNULL, timeout=TIMEOUT_SECONDS)

                # status exits with 1 to warn of so busy a disk.
                if (name, result.returncode) != ("status", 1):
                    result.check_returncode()
                self.worst_ms[name] = max(self.worst_ms.get(name, 0), round(1000 * (time.monotonic() - start)))
            self.steps += 1


JOBS: dict[str, type[Job]] = {
    "export": Export, "scatter": Scatter, "purge": Purge, "retain": Retain, "scrub": Scrub, "look": Look,
}
