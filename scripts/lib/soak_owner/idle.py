"""With nothing to do, the daemon must do nothing, and give back what the busy spell took."""

import time
from collections import deque
from dataclasses import dataclass

from .daemon import Daemon, limefs
from .findings import mib
from .rules import MIB
from .site import Site
from .waiting import PATIENCE_SECONDS, wait_until

QUIET_SECONDS = 5

# Beyond a fresh mount's: threads that only a first rule or write starts, and garbage too little to be collected.
SPARE_THREADS = 4
SPARE_BYTES = 32 * MIB


@dataclass(frozen=True)
class Usage:
    ticks: int
    device_bytes: int
    calls: int
    """Reads and writes of any kind."""
    threads: int
    memory_bytes: int


def usage_of(daemon: Daemon) -> Usage:
    """From /proc, since asking the daemon would wake it."""
    lines = [line.split() for name in ("status", "io") for line in (daemon.proc / name).read_text().splitlines()]
    fields = {words[0].rstrip(":"): int(words[1]) for words in lines if words[1:] and words[1].isdigit()}
    user_ticks, system_ticks = (daemon.proc / "stat").read_text().rpartition(")")[2].split()[11:13]
    return Usage(
        ticks=int(user_ticks) + int(system_ticks),
        device_bytes=fields["read_bytes"] + fields["write_bytes"],
        calls=fields["syscr"] + fields["syscw"],
        threads=fields["Threads"],
        memory_bytes=fields["RssAnon"] * 1024)


def await_idle(site: Site, fresh: Usage) -> None:
    counters = limefs("info", site.root)["counters"]
    most_bytes = fresh.memory_bytes + counters["cache_bytes"] + counters["buffered_bytes"] + SPARE_BYTES
    most_threads = fresh.threads + SPARE_THREADS
    samples: deque[Usage] = deque(maxlen=QUIET_SECONDS + 1)

    def is_idle() -> bool:
        samples.append(usage_of(site.machine.daemon))
        first, last = samples[0], samples[-1]
        is_still = (first.ticks, first.device_bytes, first.calls) == (last.ticks, last.device_bytes, last.calls)
        is_small = last.threads <= most_threads and last.memory_bytes <= most_bytes
        return len(samples) > QUIET_SECONDS and is_still and is_small

    start = time.monotonic()
    has_rested = wait_until(is_idle, pause_seconds=1)
    first, last = samples[0], samples[-1]
    held = f"{last.threads} threads and {mib(last.memory_bytes)}"
    if has_rested:
        print(f"  idle after {time.monotonic() - start - QUIET_SECONDS:.0f} s, with {held}", flush=True)
        return
    site.findings.report(
        "idle",
        f"within {PATIENCE_SECONDS} s, {QUIET_SECONDS} s without processor time or I/O, "
        f"with at most {most_threads} threads and {mib(most_bytes)}",
        f"{last.ticks - first.ticks} ticks of processor time, {last.calls - first.calls} reads and writes, "
        f"{last.device_bytes - first.device_bytes} bytes of the device's, with {held}")
