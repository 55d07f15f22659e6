"""How fast a scrub reads, alone and beside recorders."""

import json
import os
import random
import signal
import subprocess
import time
from pathlib import Path

from .host import TIMEOUT_SECONDS, BenchError, run
from .recorders import SEGMENT_BYTES
from .volume import LIMEFS, Setup, new_volume
from .workers import Workers

DRIVE_BYTES_PER_SECOND = 150e6


def write_footage(folder: Path) -> int:
    """Two long recordings and 200 segments. Returns their bytes."""
    segment = os.urandom(SEGMENT_BYTES)
    counts = [200, 200] + [1] * 200
    (folder / "archive").mkdir()
    for number, count in enumerate(counts):
        with open(folder / f"archive/{number}.old", "wb", buffering=0) as file:
            for _ in range(count):
                file.write(segment)
    return sum(counts) * SEGMENT_BYTES


def scrub_until_end(folder: Path, workers: Workers) -> None:
    while workers.has_time:
        with subprocess.Popen([LIMEFS, "scrub", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as scrub:
            while workers.has_time and scrub.poll() is None:
                time.sleep(0.05)
            if scrub.returncode:
                raise BenchError(f"a scrub ended with exit code {scrub.returncode}.")
            scrub.send_signal(signal.SIGINT)
            scrub.wait(TIMEOUT_SECONDS)


def print_scrub(setup: Setup) -> None:
    with new_volume(setup) as volume:
        volume.fill(random.Random(setup.seed))
        footage_bytes = write_footage(volume.folder)
        volume.remount()
        volume.drive.drop_cache()
        with volume.drive.timed():
            start = time.monotonic()
            run(LIMEFS, "scrub", volume.folder)
            seconds = time.monotonic() - start
            disk = volume.drive.counters()

    measures = {
        "kind": setup.kind,
        "footage_mb": round(footage_bytes / 1e6),
        "read_mb": round(disk.read_bytes / 1e6),
        "seconds": round(seconds, 2),
        "share_of_drive_rate": round(disk.read_bytes / seconds / DRIVE_BYTES_PER_SECOND, 3),
        "seeks": disk.seeks,
    }
    print(json.dumps(measures), flush=True)
