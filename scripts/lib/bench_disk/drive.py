"""The modelled drive of slowdisk.c, as a loop device."""

import contextlib
import json
import os
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .host import BenchError, put, run, uninterrupted

START_SECONDS = 30


@dataclass(frozen=True)
class Counters:
    seconds: float
    busy_seconds: float
    seeks: int
    flushes: int
    read_bytes: int
    written_bytes: int
    standby_seconds: float
    spin_ups: int


@dataclass(frozen=True)
class Drive:
    """Requests are free, except inside timed()."""

    device: str
    stats: Path

    @contextlib.contextmanager
    def timed(self) -> Iterator[None]:
        put(self.stats, "1")
        try:
            yield
        finally:
            put(self.stats, "0")

    def counters(self) -> Counters:
        """Counts from the start of timed(), and only inside it."""
        return Counters(**json.loads(self.stats.read_text(encoding="ascii")))

    def set_standby(self, seconds: float) -> None:
        """It spins down after so long without a command. With 0 it never does."""
        put(self.stats, f"s{seconds}")

    def stall(self, seconds: float) -> None:
        """It answers nothing for so long, from now."""
        put(self.stats, f"p{seconds}")

    def drop_cache(self) -> None:
        run("blockdev", "--flushbufs", self.device)


def attach(image: Path, undo: contextlib.ExitStack) -> Drive:
    """Keeps its files beside the image, and leaves its own removal on `undo`."""
    folder, program = image.with_name("drive"), image.with_name("slowdisk")
    folder.mkdir()
    fuse_flags = run("pkg-config", "--cflags", "--libs", "fuse3").split()
    run("cc", "-O2", Path(__file__).with_name("slowdisk.c"), "-o", program, *fuse_flags, "-lm")

    with uninterrupted():
        server = subprocess.Popen([program, image, folder], start_new_session=True)
        undo.callback(_stop, server, folder)
        deadline = time.monotonic() + START_SECONDS
        while not (folder / "stats").exists():
            if server.poll() is not None or time.monotonic() > deadline:
                raise BenchError("the modelled drive did not start. It needs /dev/fuse.")
            time.sleep(0.02)

        device = run("losetup", "--find", "--show", "--direct-io=on", folder / "disk")
        undo.callback(run, "losetup", "--detach", device)
        queue = Path("/sys/block", Path(device).name, "queue")
        put(queue / "scheduler", "mq-deadline")
        undo.callback(put, queue / "scheduler", "none")
        put(queue / "rotational", "1")
        undo.callback(put, queue / "rotational", "0")
    return Drive(device, folder / "stats")


def _stop(server: subprocess.Popen[bytes], folder: Path) -> None:
    try:
        if os.path.ismount(folder):
            run("umount", "--lazy", folder)
            server.wait(60)
    finally:
        server.kill()
