"""What each file was made from, kept beside the results.

Snakemake tracks that in `.snakemake` alone, which stays behind when results are handed on.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from aotd_paper.planning import digests


class Stamps:
    def __init__(self, output: Path, placed: Callable[[Path], str]) -> None:
        """`placed` gives a file's real path, which has a prefix if the workflow is a module."""
        self._output, self._placed = output, placed
        self._digests: dict[Path, str] = {}
        self.stale: set[str] = set()  # the files that were made from something else

    def ask(self, outputs: list[Path], inputs: Iterable[Path], *ingredients: Any) -> list[str]:
        """The arguments with which a job stamps its outputs. Ask for its inputs first."""
        digest = self._digest(inputs, ingredients)
        self._digests |= dict.fromkeys(outputs, digest)
        self.stale.update(self._placed(path) for path in outputs if not self._bears(path, digest))
        return [f"--digest={digest}", *(f"--stamp={self._stamp(path)}" for path in outputs)]

    def is_fresh(self, path: Path, inputs: Iterable[Path], *ingredients: Any) -> bool:
        digest = self._digest(inputs, ingredients)
        return Path(self._placed(path)).exists() and self._bears(path, digest)

    def _digest(self, inputs: Iterable[Path], ingredients: Any) -> str:
        return digests.of_value([[self._digests[path] for path in inputs], ingredients])

    def _bears(self, path: Path, digest: str) -> bool:
        stamp = self._stamp(path)
        return stamp.is_file() and stamp.read_bytes() == digest.encode()

    def _stamp(self, path: Path) -> Path:
        name = str(path.relative_to(self._output)).removeprefix("results/")
        return Path(self._placed(self._output / f"results/stamps/{name}.stamp"))
