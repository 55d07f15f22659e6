"""How long the mount after a crash takes."""

import math
import random
import time
from dataclasses import replace

from .host import TIMEOUT_SECONDS, BenchError, run
from .recorders import BYTES_PER_SECOND, Recorders
from .row import print_json
from .volume import Setup, Volume, new_volume
from .workers import Workers


def print_recovery(setup: Setup, streams: int, seconds: int, megabytes: int | None) -> None:
    """With `megabytes`, `seconds` does not count."""
    rng = random.Random(setup.seed)
    # A burst may be larger than memory only once the volume has its spool.
    with new_volume(replace(setup, options=None)) as volume:
        volume = replace(volume, setup=replace(volume.setup, options=setup.options))
        volume.fill(rng)
        # Only the next mount is short of memory, which is the harder case.
        replace(volume, cgroup=None).remount()
        recorded_bytes = _record_and_crash(volume, streams, seconds, megabytes, rng)
        run("umount", volume.folder)
        volume.drive.drop_cache()
        with volume.drive.timed():
            start = time.monotonic()
            volume.mount()
            mount_seconds = time.monotonic() - start
            run("dd", "if=/dev/zero", f"of={volume.folder}/next", "bs=1M", "count=1", "conv=fsync", "status=none")
            sync_seconds = time.monotonic() - start
            disk = volume.drive.counters()
        recovered_bytes = sum(file.stat().st_size for file in volume.folder.glob("*.ts"))

    print_json(
        kind=setup.kind,
        streams=streams,
        recorded_mb=round(recorded_bytes / 1e6, 1),
        recovered_mb=round(recovered_bytes / 1e6, 1),
        mount_seconds=round(mount_seconds, 2),
        first_sync_seconds=round(sync_seconds, 2),
        disk_seconds=round(disk.busy_seconds, 2),
        read_mb=round(disk.read_bytes / 1e6, 1),
        written_mb=round(disk.written_bytes / 1e6, 1),
        seeks=disk.seeks,
        flushes=disk.flushes,
    )


def _record_and_crash(volume: Volume, streams: int, seconds: int, megabytes: int | None, rng: random.Random) -> int:
    """The daemon dies while the files are open. Returns the bytes that it had accepted."""
    wanted_bytes = megabytes * 1e6 if megabytes else math.inf
    end = time.monotonic() + (wanted_bytes / streams / BYTES_PER_SECOND + TIMEOUT_SECONDS if megabytes else seconds)
    with Workers(math.inf) as workers:
        recorders = Recorders(workers, volume.folder)
        recorders.start("ticked", streams, rng)
        while recorders.written_bytes < wanted_bytes and time.monotonic() < end:
            time.sleep(0.05)
            workers.check()
        if megabytes and recorders.written_bytes < wanted_bytes:
            raise BenchError(f"the streams fell {TIMEOUT_SECONDS} s behind before they had written {megabytes} MB.")
        # From here on the workers are meant to fail.
        volume.kill_daemon()
    return recorders.written_bytes
