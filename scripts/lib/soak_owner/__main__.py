"""The command line of scripts/soaks/owner."""

import argparse
import sys

from .findings import Findings
from .machine import exit_code_of
from .rounds import MODES, Plan, soak


def main() -> int:
    parser = argparse.ArgumentParser(prog="soaks/owner", add_help=False)
    parser.add_argument("--short", action="store_true")
    parser.add_argument("--seconds", type=natural)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--mode", choices=MODES)
    parser.add_argument("--archive", type=natural)
    parser.add_argument("--keep-going", action="store_true")
    parser.set_defaults(seconds=3600, archive=400_000)
    if parser.parse_args().short:
        parser.set_defaults(seconds=0, archive=20_000)
    given = parser.parse_args()

    findings = Findings()
    modes = [given.mode] if given.mode else MODES
    for mode in modes:
        if given.keep_going or not findings.counts:
            soak(Plan(given.seed, mode, given.seconds / len(modes), given.archive, given.keep_going), findings)
    print(f"Seed {given.seed}: {findings.summary()}")
    return 1 if findings.counts else 0


def natural(text: str) -> int:
    if int(text) < 0:
        raise ValueError(text)
    return int(text)


sys.exit(exit_code_of(main))
