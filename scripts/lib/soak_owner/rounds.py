"""One volume's life: rounds of filling up, a busy spell that may end in a kill, audits, and rest."""

import functools
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import actors, archive
from .actors import cameras, imports, previews, reservations, upkeep
from .audit import audit, await_rules, read_all
from .crew import Crew, DaemonEnded
from .daemon import CommandFailed, limefs
from .findings import Findings
from .idle import Usage, await_idle, usage_of
from .machine import new_machine
from .rules import MIB, STANDING_RULES
from .site import Site

MODES = ("extent", "log")
FOOTAGE_BYTES = 256 * MIB
SPELL_SECONDS = 6
FEWEST_ROUNDS = 2
KILL_CHANCE = 0.4
MOST_DEATHS = 3


@dataclass(frozen=True)
class Plan:
    seed: int
    mode: str
    seconds: float
    archive_files: int
    keeps_going: bool


def soak(plan: Plan, findings: Findings) -> None:
    with new_machine() as machine:
        site = Site(machine, findings)
        Life(plan, site).run()
        print(f"{plan.mode}: " + ", ".join(f"{count} {what}" for what, count in sorted(site.tally.items())), flush=True)


class Life:
    def __init__(self, plan: Plan, site: Site) -> None:
        self._plan, self._site, self._daemon = plan, site, site.machine.daemon
        self._round = 0
        self._fresh: Usage | None = None
        self._has_rules = False

        # Each mount changes this. The modes start unlike, so that the fewest rounds try everything with and without.
        site.is_burst = (plan.seed + MODES.index(plan.mode)) % 2 == 1

    def run(self) -> None:
        plan, site = self._plan, self._site
        size_bytes = FOOTAGE_BYTES + plan.archive_files * archive.BYTES_PER_FILE
        site.machine.format(plan.mode, size_bytes // MIB * MIB, self._fill)
        site.model.start_period()
        end, deaths = time.monotonic() + plan.seconds, 0
        while deaths < MOST_DEATHS and (plan.keeps_going or not site.findings.counts):
            self._round += 1
            is_last = self._round > FEWEST_ROUNDS and time.monotonic() > end
            try:
                if not self._daemon.is_alive:
                    self._mount()
                if is_last:
                    self._end()
                    return
                self._play_round()
            except DaemonEnded:
                site.findings.report("death", "the daemon lives", self._daemon.last_words())
                deaths += 1
                self._clear_away()

    def _fill(self, source: Path) -> None:
        archive.make_archive(source / "archive", self._plan.archive_files)
        imports.seed_footage(source, self._site.model, self._rng("mkfs"))
        for folder in ("evidence", previews.FOLDER, reservations.FOLDER, *(each.folder for each in cameras.CAMERAS)):
            (source / folder).mkdir(parents=True)
        for path in ("cameras/street/.keep", "imports/.stignore"):
            file = self._site.model.add(path)
            file.size_bytes = file.offered_bytes = (source / path).write_bytes(file.content(0, 10))

    def _play_round(self) -> None:
        site, rng = self._site, self._rng("round")
        ends_in_kill = self._round == 1 or (self._round > FEWEST_ROUNDS and rng.random() < KILL_CHANCE)
        print(f"{self._where()}{', ending in a kill' if ends_in_kill else ''}", flush=True)
        self._step("tidying", lambda: self._tidy(rng))
        self._step("filling up", lambda: imports.refill(site, rng))
        self._busy_spell(rng, ends_in_kill)
        if ends_in_kill:
            site.tally["kills"] += 1
            self._clear_away()
            self._mount()
        elif self._round % 2 == 0:
            self._step("the audit before the outages", lambda: None)
            self._outage_spell(rng)
            self._step("the outages' audit", lambda: None)
            self._crash_spell(rng)
        self._step("the busy spell's audit", lambda: None)
        self._step("reading everything", lambda: read_all(site))
        self._step("previews on a quiet volume", lambda: previews.try_every_kind(site, rng))

        # With burst=, files may outstay their age until the disk is woken for something else.
        if not site.is_burst:
            self._step("ageing", lambda: await_rules(site, list(STANDING_RULES)))
        self._step("resting", self._rest)
        site.tally["rounds"] += 1

    def _busy_spell(self, rng: random.Random, ends_in_kill: bool) -> None:
        self._site.findings.where = f"{self._where()}, busy spell"
        with Crew(self._site) as crew:
            threads = {name: crew.start(name, functools.partial(actor, self._site, self._rng(name)))
                       for name, actor in (actors.STEADY | actors.ERRANDS).items()}
            time.sleep(SPELL_SECONDS * (rng.uniform(0.3, 1.2) if ends_in_kill else 1))
            if ends_in_kill:
                crew.kill_daemon()
            else:
                crew.await_threads([threads[name] for name in actors.ERRANDS])
            crew.finish()

    def _outage_spell(self, rng: random.Random) -> None:
        """Outages that cost nothing."""
        self._site.findings.where = f"{self._where()}, outages"
        with Crew(self._site) as crew:
            self._start_steady_actors(crew, "outages")
            crew.await_threads([crew.start("outages", lambda: upkeep.ride_out(self._site, rng))])
            crew.finish()

    def _crash_spell(self, rng: random.Random) -> None:
        """A crash that the mount outlives."""
        site = self._site
        site.findings.where = f"{self._where()}, crash"
        with Crew(site) as crew:
            self._start_steady_actors(crew, "crash")
            time.sleep(rng.uniform(0.5, 2))
            crew.crash_daemon()
            crew.finish()
        site.tally["crashes"] += 1
        site.model.note_kill()

    def _start_steady_actors(self, crew: Crew, spell: str) -> None:
        for name, actor in actors.STEADY.items():
            crew.start(name, functools.partial(actor, self._site, self._rng(f"{name} {spell}")))

    def _step(self, name: str, work: Callable[[], None]) -> None:
        """Does one thing while nothing else runs, and audits the volume."""
        def work_and_audit() -> None:
            work()
            audit(self._site)

        self._alone(name, work_and_audit)

    def _alone(self, name: str, work: Callable[[], None]) -> None:
        self._site.findings.where = f"{self._where()}, {name}"
        with Crew(self._site) as crew:
            crew.await_threads([crew.start(name, work)])
            crew.finish()

    def _tidy(self, rng: random.Random) -> None:
        for tidy in actors.TIDYING:
            tidy(self._site, rng)

    def _rest(self) -> None:
        assert self._fresh
        await_idle(self._site, self._fresh)

    def _mount(self) -> None:
        site = self._site
        site.is_burst = not site.is_burst
        self._daemon.mount(self._options())
        self._alone("mounting", self._greet)

    def _greet(self) -> None:
        site = self._site
        site.space()
        self._fresh = usage_of(self._daemon)
        if not self._has_rules:
            for rule in STANDING_RULES:
                limefs("retain", site.root / rule.folder, *rule.options(), "--yes")
            self._has_rules = True

    def _clear_away(self) -> None:
        """After the daemon's end, meant or not."""
        self._daemon.clear()
        self._site.model.note_kill()
        self._check_image()

    def _end(self) -> None:
        self._step("counting the archive", self._count_archive)
        try:
            self._daemon.unmount()
        except CommandFailed as failure:
            self._site.findings.report("failure", "umount works", str(failure))
            self._daemon.clear()
        self._check_image()

    def _count_archive(self) -> None:
        if (found := archive.count_files(self._site.root / "archive")) != self._plan.archive_files:
            self._site.findings.report("lost", f"the archive keeps its {self._plan.archive_files} files", str(found))

    def _check_image(self) -> None:
        try:
            limefs("fsck", "-n", self._daemon.image)
        except CommandFailed as failure:
            self._site.findings.report("fsck", "the volume is clean", str(failure))

    def _options(self) -> str:
        return "seeks=yes,burst=24M,commit=10m" if self._site.is_burst else "seeks=yes"

    def _where(self) -> str:
        return f"seed {self._plan.seed}, {self._plan.mode} mode, round {self._round}, {self._options()}"

    def _rng(self, purpose: str) -> random.Random:
        return random.Random(f"{self._plan.seed} {self._plan.mode} {self._round} {purpose}")
