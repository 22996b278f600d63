"""A line of progress with the time left, in place of Snakemake's paragraph per job."""

import logging
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from aotd_paper import InputError
from aotd_paper.records.run import Run
from aotd_paper.records.store import read_bundles

JOB_SECONDS = 1.0  # what any job costs beside its solve
UNKNOWN_STAGE_SECONDS = 5e-4
LINES_WHEN_PIPED = 20


def expected_seconds(runs: Iterable[Run], archive: Path) -> dict[str, float]:
    """By name, the core seconds that each run took in the archive, or a guess from its size."""
    try:
        records = read_bundles(*archive.glob("*.gz"))
    except InputError:
        records = []
    known = {record.run: (record.ended - record.began) * record.workers for record in records}
    return {run.name: known.get(run, UNKNOWN_STAGE_SECONDS * run.N) for run in runs}


def mute(logger: logging.Logger, is_muted: Callable[[logging.LogRecord], bool]) -> bool:
    """Keep such records from the terminal. False if a logger plugin has taken that over."""
    terminals = [handler for handler in logger.handlers if handler.name == "DefaultStreamHandler"]
    for handler in terminals:
        handler.addFilter(lambda record: not is_muted(record))
    return bool(terminals)


class Progress(logging.Handler):
    """Given each job's expected cost by its number. Only their proportions matter."""

    def __init__(self, costs: dict[int, float]) -> None:
        super().__init__()
        self._left = {job: JOB_SECONDS + seconds for job, seconds in costs.items()}
        self._jobs, self._cost = len(costs), sum(self._left.values())
        self._began, self._lines = time.monotonic(), 0
        self._is_line_open = False

    def take_over(self, logger: logging.Logger) -> None:
        """Warnings and errors still reach the terminal, and everything reaches the log file."""
        if mute(logger, self._is_routine):
            logger.addHandler(self)
            print(f"{self._jobs} jobs to run.", file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "event", "") != "job_finished":
            return
        self._left.pop(getattr(record, "job_id", -1), None)
        share, seconds = 1 - sum(self._left.values()) / self._cost, time.monotonic() - self._began
        line = f"{self._jobs - len(self._left)} of {self._jobs} jobs, {share:.0%} of the work"
        line += f", in {_duration(seconds)}"
        if self._left and share:
            line += f"; about {_duration(seconds * (1 - share) / share)} left"
        if sys.stderr.isatty():
            self._is_line_open = bool(self._left)
            end = "" if self._is_line_open else "\n"
            print(f"\r{line}\x1b[K", end=end, file=sys.stderr, flush=True)
        elif (lines := int(share * LINES_WHEN_PIPED)) > self._lines:
            self._lines = lines
            print(line, file=sys.stderr, flush=True)

    def _is_routine(self, record: logging.LogRecord) -> bool:
        is_loud = record.levelno >= logging.WARNING
        if is_loud and self._is_line_open:
            self._is_line_open = False
            print(file=sys.stderr)
        return not is_loud


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
