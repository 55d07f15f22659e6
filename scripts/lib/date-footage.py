"""Fills a folder with sparse files whose names, sizes and times are those of recorded footage.

date-footage.py shop FOLDER          a week of a shop's four cameras
date-footage.py many FOLDER COUNT    ten-second segments of four cameras, one of which keeps all in one folder
"""

import os
import random
import sys
import time
from collections.abc import Iterator
from pathlib import Path

HOUR = 3600
DAY = 24 * HOUR
BYTES_PER_SECOND = 500_000

Clips = Iterator[tuple[int, int]]


def segments(start: int, end: int, length: int) -> Clips:
    return ((first, min(first + length, end)) for first in range(start, end, length))


def motion(start: int, end: int) -> Clips:
    dice = random.Random(1)
    while (stop := start + dice.randint(60, 900)) < end:
        yield start, stop
        is_open = 8 <= time.localtime(stop).tm_hour < 19
        start = stop + (dice.choice((0, dice.randint(90, 2400))) if is_open else dice.randint(HOUR, 9 * HOUR))


def write(camera: Path, clips: Clips, name: str = "%Y-%m-%d/%H%M%S.ts") -> None:
    made = ""
    for start, end in clips:
        path = f"{camera}/{time.strftime(name, time.gmtime(start))}"
        if (folder := path.rpartition("/")[0]) != made:
            Path(made := folder).mkdir(parents=True, exist_ok=True)
        file = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
        os.ftruncate(file, (end - start) * BYTES_PER_SECOND)
        os.utime(file, (end, end))
        os.close(file)


def main() -> None:
    now = int(time.time())
    match sys.argv[1:]:
        case ["shop", folder]:
            write(Path(folder, "door"), segments(now - 7 * DAY, now - 61 * HOUR, 600))
            write(Path(folder, "door"), segments(now - 58 * HOUR, now, 600))
            write(Path(folder, "street"), segments(now - 4 * DAY, now, 600))
            write(Path(folder, "till"), segments(now - 7 * DAY, now - 9 * HOUR, 600))
            write(Path(folder, "yard"), motion(now - 7 * DAY, now))
        case ["many", folder, count]:
            start = now - int(count) // 4 * 10
            write(Path(folder, "flat"), segments(start, now, 10), "%Y%m%d-%H%M%S.mp4")
            for camera in ("door", "till", "yard"):
                write(Path(folder, camera), segments(start, now, 10), "%Y-%m-%d/%H/%M.%S.mp4")
        case _:
            sys.exit(__doc__)


main()
