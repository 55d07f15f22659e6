"""The command line. Its help is at the top of scripts/benchmarks/disk."""

import argparse
import math
import subprocess
import sys
from collections.abc import Callable, Collection
from typing import NoReturn

from .host import BenchError, interrupt_once
from .jobs import JOBS
from .most import print_most
from .recorders import CHUNK_BYTES
from .recovery import print_recovery
from .replace import print_replace
from .row import Workload, measure
from .samples import SAMPLES, print_sample
from .scrub import print_scrub
from .table import print_table
from .volume import FORMATTERS, LIMEFS_KINDS, Setup

RUN_SECONDS = 60


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"benchmarks/disk: {message}. See 'scripts/benchmarks/disk --help'.\n")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def amount(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return float(text)


def kinds_of(known: Collection[str]) -> Callable[[str], list[str]]:
    def kinds(text: str) -> list[str]:
        for kind in text.split(","):
            if kind not in known:
                raise argparse.ArgumentTypeError(f"'{kind}' is not one of {', '.join(known)}")
        return text.split(",")

    return kinds


def parse(command: str, words: list[str]) -> argparse.Namespace:
    parser = Parser(add_help=False)
    parser.add_argument("-o", dest="options")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--spool")
    parser.add_argument("--flash")
    parser.add_argument("--memory", type=count)
    if command not in ("scrub", "recovery", "replace", "samples"):
        parser.add_argument("--repeat", type=count, default=1)
    if command == "row":
        parser.add_argument("kinds", type=kinds_of(FORMATTERS))
        parser.add_argument("work", choices=CHUNK_BYTES)
        parser.add_argument("streams", type=count)
        parser.add_argument("seconds", type=count, nargs="?", default=RUN_SECONDS)
        parser.add_argument("--beside", choices=JOBS)
        parser.add_argument("--plain", type=count)
        parser.add_argument("--rate", type=amount, default=1)
        parser.add_argument("--standby", type=amount, default=0)
        parser.add_argument("--stall", type=amount, default=0)
    elif command == "scrub":
        parser.add_argument("kinds", type=kinds_of(LIMEFS_KINDS), nargs="?", default="extent")
    elif command == "replace":
        parser.add_argument("kinds", type=kinds_of(LIMEFS_KINDS), nargs="?", default="extent")
        parser.add_argument("--streams", type=count, default=0)
    elif command == "samples":
        parser.add_argument("kinds", type=kinds_of(FORMATTERS), nargs="?", default="log,extent,ext2,ext4,xfs,btrfs")
        parser.add_argument("--sample", choices=SAMPLES)
        parser.add_argument("--sync", action="store_true")
        parser.add_argument("--warm", action="store_true")
    elif command == "recovery":
        parser.add_argument("kinds", type=kinds_of(LIMEFS_KINDS), nargs="?", default="extent")
        parser.add_argument("--streams", type=count, default=16)
        length = parser.add_mutually_exclusive_group()
        length.add_argument("--seconds", type=count, default=RUN_SECONDS)
        length.add_argument("--megabytes", type=count)
    else:
        if command == "most":
            parser.add_argument("work", choices=CHUNK_BYTES)
            parser.add_argument("--between", type=count, nargs=2, default=(16, 128))
            parser.add_argument("--within", type=count, default=1)
        parser.add_argument("kinds", type=kinds_of(FORMATTERS), nargs="?", default="extent,xfs")
        parser.add_argument("--seconds", type=count, default=RUN_SECONDS)

    given = parser.parse_intermixed_args(words)
    if command == "most" and given.between[0] >= given.between[1]:
        parser.error("--between takes the lower count first")
    return given


def main(words: list[str]) -> None:
    commands = ("table", "most", "recovery", "scrub", "replace", "samples")
    command = words.pop(0) if words and words[0] in commands else "row"
    given = parse(command, words)
    setups = [Setup(kind, given.options, given.seed, given.spool, given.memory, given.flash) for kind in given.kinds]
    if command == "table":
        print_table(setups, given.seconds, given.repeat)
        return
    for setup in setups:
        if command == "most":
            low, high = given.between
            print_most(setup, given.work, low, high, given.within, given.seconds, given.repeat)
        elif command == "scrub":
            print_scrub(setup)
        elif command == "replace":
            print_replace(setup, given.streams)
        elif command == "samples":
            for sample in [given.sample] if given.sample else SAMPLES:
                print_sample(setup, sample, given.sync, given.warm)
        elif command == "recovery":
            print_recovery(setup, given.streams, given.seconds, given.megabytes)
        else:
            workload = Workload(
                given.work, given.streams, given.beside, given.plain, given.rate, given.standby, given.stall
            )
            measure(setup, workload, given.seconds, given.repeat)


if __name__ == "__main__":
    interrupt_once()
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
    except (BenchError, OSError, subprocess.SubprocessError) as error:
        sys.exit(f"benchmarks/disk: {error}")
