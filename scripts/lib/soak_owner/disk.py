"""The volume's image. It lies on a filesystem of its own, so that freezing that stalls nothing else."""

import contextlib
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from bench_disk.host import run

from .waiting import HANG_SECONDS

HOST_BYTES = 16 << 30


@dataclass(frozen=True)
class Disk:
    image: Path

    def stall(self, seconds: float) -> None:
        # One process freezes and thaws. A later one would inherit open recordings, and might wait to close them.
        script = 'fsfreeze --freeze "$0" && sleep "$1" && fsfreeze --unfreeze "$0"'
        run("sh", "-c", script, self.image.parent, f"{seconds:.2f}")

    def thaw(self) -> None:
        """Ends a stall, if there is one."""
        subprocess.run(["fsfreeze", "--unfreeze", self.image.parent], stderr=subprocess.DEVNULL, timeout=HANG_SECONDS)

    def enlarge(self, more_bytes: int) -> None:
        os.truncate(self.image, self.image.stat().st_size + more_bytes)


def new_disk(scratch: Path, undo: contextlib.ExitStack) -> Disk:
    backing, folder = scratch / "host.img", scratch / "host"
    folder.mkdir()
    run("truncate", "--size", HOST_BYTES, backing)
    run("mkfs.ext4", "-q", "-N", 64, "-O", "^has_journal", backing)
    device = run("losetup", "--find", "--show", "--direct-io=on", backing)
    undo.callback(run, "losetup", "--detach", device)
    run("mount", "-o", "noinit_itable", device, folder)
    undo.callback(run, "umount", "--lazy", folder)
    disk = Disk(folder / "image")
    undo.callback(disk.thaw)
    return disk
