"""The volume's disk: a loop device whose image lies on a filesystem of its own, which can be frozen."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bench_disk.host import run

from .waiting import HANG_SECONDS

HOST_BYTES = 16 << 30


# LOOP_SET_STATUS64, with an offset past the end and back. A loop device of no size fails every request.
DROP = """
import fcntl, struct, sys, time
with open(sys.argv[1], "rb") as loop:
    status = bytearray(232)
    fcntl.ioctl(loop, 0x4C05, status)
    for offset, seconds in ((1 << 50, float(sys.argv[2])), (0, 0)):
        struct.pack_into("Q", status, 24, offset)
        fcntl.ioctl(loop, 0x4C04, status)
        time.sleep(seconds)
"""


@dataclass
class Disk:
    image: Path
    device: str = ""

    def attach(self) -> None:
        self.device = run("losetup", "--find", "--show", "--direct-io=on", self.image)

    def detach(self) -> None:
        if self.device:
            run("losetup", "--detach", self.device)

    def drop(self, seconds: float) -> None:
        run(sys.executable, "-c", DROP, self.device, f"{seconds:.2f}")

    def replace(self, move: Callable[[str], object]) -> None:
        """`move` gets a new disk of the same size, which is this one afterwards."""
        new = Disk(self.image.with_name("second" if self.image.name == "first" else "first"))
        run("truncate", "--reference", self.image, new.image)
        new.attach()
        try:
            move(new.device)
            self.image, self.device, new.image, new.device = new.image, new.device, self.image, self.device
        finally:
            # A mount holds its first disk until it ends.
            new.detach()
            new.image.unlink()

    def stall(self, seconds: float) -> None:
        # One process freezes and thaws. A later one would inherit open recordings, and might wait to close them.
        script = 'fsfreeze --freeze "$0" && sleep "$1" && fsfreeze --unfreeze "$0"'
        run("sh", "-c", script, self.image.parent, f"{seconds:.2f}")

    def thaw(self) -> None:
        """Ends a stall, if there is one."""
        subprocess.run(["fsfreeze", "--unfreeze", self.image.parent], stderr=subprocess.DEVNULL, timeout=HANG_SECONDS)

    def enlarge(self, more_bytes: int) -> None:
        os.truncate(self.image, self.image.stat().st_size + more_bytes)
        run("losetup", "--set-capacity", self.device)


def new_disk(scratch: Path, undo: contextlib.ExitStack) -> Disk:
    backing, folder = scratch / "host.img", scratch / "host"
    folder.mkdir()
    run("truncate", "--size", HOST_BYTES, backing)
    run("mkfs.ext4", "-q", "-N", 64, "-O", "^has_journal", backing)
    device = run("losetup", "--find", "--show", "--direct-io=on", backing)
    undo.callback(run, "losetup", "--detach", device)
    run("mount", "-o", "noinit_itable", device, folder)
    undo.callback(run, "umount", "--lazy", folder)
    disk = Disk(folder / "first")
    undo.callback(disk.detach)
    undo.callback(disk.thaw)
    return disk
