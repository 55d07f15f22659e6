"""The disk of loosedisk.c, as a loop device whose name may change."""

import contextlib
import subprocess
from pathlib import Path

from bench_disk.host import BenchError, run, uninterrupted
from soak_owner.waiting import wait_until

SIZE = "1G"


class LooseDisk:
    def __init__(self, scratch: Path, undo: contextlib.ExitStack) -> None:
        image, program, self._folder = scratch / "disk.img", scratch / "loosedisk", scratch / "drive"
        self._folder.mkdir()
        run("truncate", "--size", SIZE, image)
        fuse_flags = run("pkg-config", "--cflags", "--libs", "fuse3").split()
        run("cc", "-O2", Path(__file__).with_name("loosedisk.c"), "-o", program, *fuse_flags)
        with uninterrupted():
            server = subprocess.Popen([program, image, self._folder], start_new_session=True)
            undo.callback(server.kill)
            if not wait_until((self._folder / "plug").exists):
                raise BenchError("the disk did not start. It needs /dev/fuse.")
            undo.callback(run, "umount", "--lazy", self._folder)
            self.device = run("losetup", "--find", "--show", "--direct-io=on", self._folder / "disk")
            undo.callback(lambda: run("losetup", "--detach", self.device))

    @property
    def lost_bytes(self) -> int:
        return int((self._folder / "plug").read_text(encoding="ascii"))

    def drop(self, seconds: float, comes_under_new_name: bool) -> None:
        # In one process: a thread of ours that touches a mapped file holds up all others while the disk is away.
        script = """
            echo 0 >"$0/plug"; while [ -s "$0/disk" ]; do sleep 0.01; done; losetup --set-capacity "$1"
            sleep "$2"
            echo 1 >"$0/plug"; stat "$0/disk" >/dev/null
            if [ "$3" = True ]; then losetup --find --show --direct-io=on "$0/disk"; losetup --detach "$1"
            else losetup --set-capacity "$1"; echo "$1"; fi
        """
        with uninterrupted():
            self.device = run("sh", "-ec", script, self._folder, self.device, f"{seconds:.2f}", comes_under_new_name)
