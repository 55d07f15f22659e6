"""The search for the most streams that a filesystem holds."""

from collections.abc import Callable

from .row import Workload, measure, print_json
from .volume import Setup

KEPT_UP = 0.99
# Recorders' buffers last this long.
STALL_MS = 20_000


def print_most(setup: Setup, work: str, low: int, high: int, within: int, seconds: int, runs: int) -> None:
    def holds(streams: int) -> bool:
        row = measure(setup, Workload(work, streams), seconds, runs)
        return row.kept_up >= KEPT_UP and (row.write_worst_ms or 0) <= STALL_MS

    held, failed = search(holds, low, high, within)
    print_json(kind=setup.kind, work=work, most_streams=held, failed_streams=failed)


def search(holds: Callable[[int], bool], low: int, high: int, within: int) -> tuple[int, int]:
    """Returns a count that holds, or 0, and one at most `within` above it that does not. None is tried twice.

    >>> [search(lambda streams: streams <= most, 16, 128, 1) for most in (0, 5, 16, 70, 128, 300)]
    [(0, 1), (5, 6), (16, 17), (70, 71), (128, 129), (300, 301)]
    >>> search(lambda streams: streams <= 70, 64, 96, 8)
    (64, 72)
    """
    if holds(low):
        while holds(high):
            low, high = high, 2 * high
    else:
        low, high = 0, low
    while high - low > within:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
