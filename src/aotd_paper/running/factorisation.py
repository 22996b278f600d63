"""How the ranking by time depends on FOTD's exact solver. One job, so that the times compare."""

import json
from typing import Any

from aotd_paper.records.output import write_text
from aotd_paper.records.run import Run
from aotd_paper.records.store import sealed
from aotd_paper.running import provenance
from aotd_paper.running.solve import solved


def main(path: str, runs_json: str, *instance_paths: str) -> None:
    rows: list[dict[str, Any]] = []
    for text, instance in zip(json.loads(runs_json), instance_paths, strict=True):
        run = Run(**json.loads(text))
        result = solved(run, instance, workers=1)
        rows.append(
            {"N": run.N, "M": run.M, "solver": run.settings["local_solver"], "method": run.method}
            | {name: result[name] for name in ("converged", "parallel_time", "wall_time", "load")}
        )
    write_text(path, sealed({"runs": rows, "origin": provenance.origin()}))
