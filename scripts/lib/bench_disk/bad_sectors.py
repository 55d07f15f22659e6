"""Makes each block of a volume that is not file data unreadable in turn, and uses the volume through a real mount."""

import contextlib
import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .drive import attach
from .host import TIMEOUT_SECONDS, BenchError, interrupt_once, put, run, uninterrupted
from .volume import LIMEFS, LIMEFS_KINDS, Setup, Volume

BLOCK_BYTES = 4096
SIZE_BYTES = 16 << 20
# The superblock's neighbours: invalidated checksums, the start of the health record, and the first remapped block.
RESERVED_BLOCKS = (129, 130, 131, 132, 133, 186, 239)


def try_each(kind: str) -> int:
    rng = random.Random(1)
    files = {f"camera {number % 3}/{number}.ts": rng.randbytes(rng.randrange(100_000)) for number in range(120)}
    with contextlib.ExitStack() as undo:
        scratch = Path(tempfile.mkdtemp(prefix="limefs.", dir="/var/tmp"))
        undo.callback(run, "rm", "-rf", "--one-file-system", scratch)
        image = scratch / "image"
        (scratch / "mnt").mkdir()
        run(LIMEFS, "mkfs", "--mode", kind, "--size", SIZE_BYTES, image)
        volume = Volume(Setup(kind, "seeks=yes", seed=1), attach(image, undo), scratch / "mnt")
        undo.callback(volume.release)
        volume.mount()
        for name, content in files.items():
            (volume.folder / name).parent.mkdir(exist_ok=True)
            (volume.folder / name).write_bytes(content)
        volume.unmount()

        sample = image.read_bytes()
        regions = json.loads(run(LIMEFS, "inspect", "blocks", "--json", volume.drive.device))["blocks"]
        places = [block * BLOCK_BYTES for block in RESERVED_BLOCKS]
        for region in regions:
            places += range(region["physical"], region["physical"] + region["length"], BLOCK_BYTES)
        for place in places:
            with open(volume.drive.device, "r+b") as device:
                device.write(sample)
            volume.drive.drop_cache()
            put(volume.drive.stats, f"b{place + 512 * rng.randrange(8)}")
            try:
                _use(volume, files)
            except (OSError, subprocess.SubprocessError, BenchError) as error:
                raise BenchError(f"{kind}, with the block at byte {place} unreadable: {error}") from error
    return len(places)


def _use(volume: Volume, files: dict[str, bytes]) -> None:
    with uninterrupted():
        command = [LIMEFS, "fsck", "-p", volume.drive.device]
        check = subprocess.run(command, capture_output=True, timeout=TIMEOUT_SECONDS, check=False)
    if check.returncode > 1:
        raise BenchError(f"fsck -p ended with exit code {check.returncode}.")
    volume.mount()
    if any((volume.folder / name).read_bytes() != content for name, content in files.items()):
        raise BenchError("a file has changed.")
    for folder in list(volume.folder.iterdir()):
        shutil.rmtree(folder)
    footage = b"".join(files.values())
    (volume.folder / "new.ts").write_bytes(footage)
    volume.remount()
    if (volume.folder / "new.ts").read_bytes() != footage:
        raise BenchError("the new recording has changed.")
    volume.unmount()


if __name__ == "__main__":
    interrupt_once()
    try:
        for mode in LIMEFS_KINDS:
            print(f"{mode}: {try_each(mode)} blocks unreadable in turn, and everything worked", flush=True)
    except KeyboardInterrupt:
        sys.exit(130)
    except (BenchError, OSError, subprocess.SubprocessError) as failure:
        sys.exit(f"soaks/damage: {failure}")
