"""The thesis's comparison: its samples created and updated, and read back before and after cleaning."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from .host import BenchError, run
from .row import print_json
from .volume import LIMEFS, Setup, Volume, new_volume

SAMPLES = ("standard", "coarse", "small", "medium")


def print_sample(setup: Setup, sample: str, syncs: bool, is_warm: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        workload = Path(scratch, "workload.txt")
        run(LIMEFS, "sim", "--workload", "mixed", "--preset", sample, "--sync-every", int(syncs), "--seed", setup.seed,
            "--size", "1G", "--record", workload)
        operations = [line.split() for line in workload.read_text().splitlines()[1:]]
    first_update = next(number for number, words in enumerate(operations) if words[0] == "update")
    with new_volume(setup) as volume:
        folder = volume.folder / "sample"
        folder.mkdir()
        volume.remount()
        time_phase = _time if is_warm else _time_and_forget
        measures = {
            "create_seconds": time_phase(volume, lambda: _play(operations[:first_update], folder)),
            "update_seconds": time_phase(volume, lambda: _play(operations[first_update:], folder)),
            "read_seconds": _read_back(volume, folder),
        }
        if volume.is_limefs:
            measures["clean_seconds"] = _time(volume, lambda: run(LIMEFS, "clean", "--strategy", "defragment", folder))
            measures["read_after_seconds"] = _read_back(volume, folder)
    print_json(kind=setup.kind, sample=sample, syncs=syncs, warm=is_warm, seed=setup.seed, **measures)


def _time(volume: Volume, work: Callable[[], object]) -> float:
    """How long the drive is busy with it."""
    with volume.drive.timed():
        work()
        return round(volume.drive.counters().busy_seconds, 2)


def _time_and_forget(volume: Volume, work: Callable[[], object]) -> float:
    """As the thesis has it: an unmount ends each test. What that has to write is counted."""
    def work_and_unmount() -> None:
        work()
        volume.unmount()

    seconds = _time(volume, work_and_unmount)
    volume.drive.drop_cache()
    volume.mount()
    return seconds


def _play(operations: list[list[str]], folder: Path) -> None:
    """'limefs age replay' also measures the layout, which the drive would be charged for."""
    files: dict[str, int] = {}
    for words in operations:
        match words:
            case ["create" | "update", handle, name]:
                files[handle] = os.open(folder / name, os.O_WRONLY | os.O_CREAT)
            case ["write", handle, offset, length, call_bytes]:
                for start in range(0, int(length), int(call_bytes)):
                    os.pwrite(files[handle], os.urandom(min(int(call_bytes), int(length) - start)), int(offset) + start)
            case ["fdatasync", handle]:
                os.fdatasync(files[handle])
            case ["close", handle]:
                os.close(files.pop(handle))
            case ["unlink", name]:
                (folder / name).unlink()
            case ["sync"]:
                run("sync", "--file-system", folder)
            case ["step", *_]:
                pass
            case _:
                raise BenchError(f"the sample has an operation that is not known here: {' '.join(words)}")


def _read_back(volume: Volume, folder: Path) -> float:
    """Every file in the order of its making, with nothing of it cached."""
    volume.remount()
    volume.drive.drop_cache()
    return _time(volume, lambda: [len(path.read_bytes()) for path in sorted(folder.iterdir())])
