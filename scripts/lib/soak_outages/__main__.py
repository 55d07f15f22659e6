"""Kills, restarts and unplugged disks under a load, and what must hold after them."""

import argparse
import contextlib
import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from bench_disk.host import interrupt_once, put, run
from soak_owner.daemon import LIMEFS, limefs

from .disk import LooseDisk
from .load import NAMES, Load, find_gap

MODES = ("extent", "log")
PACKET_BYTES = 188


class Soak:
    def __init__(self, scratch: Path, mode: str, seed: int, has_spool: bool, undo: contextlib.ExitStack) -> None:
        self.findings: list[str] = []
        self._mode, self._seed, self._rng = mode, seed, random.Random(f"{seed} {mode}")
        self._folder, self._bound = scratch / "mount", scratch / "bound"
        self._folder.mkdir()
        self._bound.mkdir()
        self._disk = LooseDisk(scratch, undo)
        undo.callback(self._release)
        run(LIMEFS, "mkfs", "--mode", mode, self._disk.device)
        if has_spool:
            run(LIMEFS, "spool", "add", self._disk.device, scratch / "spool", "--size", "128M")
        self._mount()
        (self._bound / "segments").mkdir()
        limefs("retain", self._bound / "segments", "--max-size", "4M", "--yes")

    def repeat(self, what: str, count: int, outage: Callable[[Load], float]) -> None:
        """An outage returns how long the mount took to work again."""
        load = Load(self._bound, f"{self._seed} {self._mode} {what}", may_lose=what == "kills")
        seconds = []
        with load.running():
            for _ in range(count):
                time.sleep(self._rng.uniform(0.2, 1.5))
                seconds.append(outage(load))
        status = limefs("status", self._folder, good_codes=(1,))
        load.tally["bytes lost, all unsynced"] = sum(each["lost_bytes"] for each in status["outages"])
        if any(status["errors"].values()):
            load.findings.append(f"status counts errors: {status['errors']}")
        limefs("status", "--clear", self._folder, good_codes=(0, 1))
        self._audit(load)
        print(f"{self._mode}, {count} {what}: back after {statistics.median(seconds):.2f} s in the median and "
              f"{max(seconds):.2f} s at most; " + ", ".join(f"{n} {name}" for name, n in sorted(load.tally.items())))
        for finding in load.findings[:20]:
            print(f"  FINDING: {finding}")
        self.findings += load.findings

    def kill(self, load: Load) -> float:
        old, start = limefs("info", self._folder)["pid"], time.monotonic()
        os.kill(old, signal.SIGKILL)
        while Path("/proc", str(old)).exists():
            time.sleep(0.001)
        os.statvfs(self._bound)
        seconds = time.monotonic() - start
        with load.naming:
            cached = self._look_at_names()
            put(Path("/proc/sys/vm/drop_caches"), "2")
            if cached != (fresh := self._look_at_names()):
                load.findings.append(f"the kernel showed {sorted(cached - fresh)} for {sorted(fresh - cached)}")
        return seconds

    def restart(self, _: Load) -> float:
        start = time.monotonic()
        limefs("restart", self._bound)
        return time.monotonic() - start

    def drop(self, load: Load, longest_seconds: float) -> float:
        self._disk.drop(self._rng.uniform(1, longest_seconds), comes_under_new_name=self._rng.random() < 0.5)
        start = time.monotonic()
        run("sync", self._bound)
        load.tally["bytes that the disk's cache lost"] = self._disk.lost_bytes
        return time.monotonic() - start

    def _look_at_names(self) -> set[str]:
        root = self._bound / "names"
        listed = {f"listed {path.relative_to(root)}" for path in root.glob("*/*")}
        return listed | {f"{name}: {(root / name).stat().st_size}" for name in NAMES if (root / name).exists()}

    def _audit(self, load: Load) -> None:
        """On a new mount, so that all comes from the disk."""
        run("umount", self._bound)
        run(LIMEFS, "umount", self._folder)
        limefs("fsck", "-n", "-f", self._disk.device)
        self._mount()
        for name, safe_bytes in load.safe_bytes.items():
            if not (path := self._bound / "clips" / name).exists() or path.stat().st_size < safe_bytes:
                load.findings.append(f"{name} lacks some of its {safe_bytes} safe bytes")
        for path in (self._bound / "clips").iterdir():
            if (chunk := find_gap(path, path.read_bytes())) is not None:
                load.findings.append(f"{path.name} is wrong in chunk {chunk}")
            load.tally["clips checked"] += 1
            path.unlink()
        for path in (self._bound / "segments").iterdir():
            with contextlib.suppress(FileNotFoundError):
                if set(path.read_bytes()[::PACKET_BYTES]) - {0x47}:
                    load.findings.append(f"{path.name} has a gap")

    def _mount(self) -> None:
        run(LIMEFS, "mount", "-o", f"seeks={self._rng.choice(('yes', 'no'))}", self._disk.device, self._folder)
        run("mount", "--bind", self._folder, self._bound)

    def _release(self) -> None:
        for folder in (self._bound, self._folder):
            subprocess.run(["umount", "--lazy", "--no-canonicalize", folder], stderr=subprocess.DEVNULL, timeout=120)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/soaks/outages")
    for option, default in (("kills", 200), ("restarts", 100), ("drops", 100), ("longest-drop", 20), ("seed", 1)):
        parser.add_argument(f"--{option}", type=int, default=default)
    parser.add_argument("--mode", choices=MODES)
    parser.add_argument("--spool", action="store_true")
    plan = parser.parse_args()
    interrupt_once()
    findings = 0
    modes = [plan.mode] if plan.mode else MODES
    for mode in modes:
        with tempfile.TemporaryDirectory(prefix="limefs-outages-") as scratch, contextlib.ExitStack() as undo:
            soak = Soak(Path(scratch), mode, plan.seed, plan.spool, undo)
            outages: list[tuple[str, int, Callable[[Load], float]]] = [
                ("kills", plan.kills, soak.kill), ("restarts", plan.restarts, soak.restart),
                ("drops", plan.drops, lambda load: soak.drop(load, plan.longest_drop))]
            for what, count, outage in outages:
                if count >= len(modes):
                    soak.repeat(what, count // len(modes), outage)
            findings += len(soak.findings)
    print(f"{findings} findings")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
