"""How fast a volume moves to a second modelled drive, alone and beside recorders."""

import contextlib
import json
import random
import time

from .drive import attach
from .host import TIMEOUT_SECONDS, run
from .recorders import Recorders
from .row import milliseconds, print_json
from .scrub import DRIVE_BYTES_PER_SECOND, write_footage
from .volume import LIMEFS, SIZE_BYTES, Setup, new_volume
from .workers import Workers

# The recorders go on through the switch of disks, and for so long after it.
CATCH_UP_SECONDS = 2


def print_replace(setup: Setup, streams: int) -> None:
    rng = random.Random(setup.seed)
    with new_volume(setup) as volume, contextlib.ExitStack() as undo:
        image = volume.folder.with_name("second") / "image"
        image.parent.mkdir()
        run("truncate", "--size", SIZE_BYTES, image)
        second = attach(image, undo)
        undo.callback(volume.release)
        volume.fill(rng)
        write_footage(volume.folder)
        volume.remount()
        with Workers(TIMEOUT_SECONDS) as workers, volume.drive.timed(), second.timed():
            recorders = Recorders(workers, volume.folder, 1)
            recorders.start("synced", streams, rng)
            start = time.monotonic()
            report = run(LIMEFS, "replace", "--yes", "--json", volume.folder, second.device)
            taken = time.monotonic() - start
            seconds = workers.end_in(CATCH_UP_SECONDS)
            workers.finish()

    copied_bytes = json.loads(report)["copied_bytes"]
    print_json(
        kind=setup.kind,
        streams=streams,
        copied_mb=round(copied_bytes / 1e6),
        seconds=round(taken, 1),
        share_of_drive_rate=round(copied_bytes / taken / DRIVE_BYTES_PER_SECOND, 2),
        kept_up=round(recorders.written_bytes / (seconds * recorders.bytes_per_second), 2) if streams else None,
        sync_median_ms=milliseconds(recorders.sync_seconds, 0.5),
        sync_p99_ms=milliseconds(recorders.sync_seconds, 0.99),
        sync_worst_ms=milliseconds(recorders.sync_seconds, 1),
    )
