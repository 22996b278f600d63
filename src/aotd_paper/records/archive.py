"""Records on their way out of an archive, and into one."""

import json
from dataclasses import asdict, replace
from pathlib import Path

from aotd_paper.records import store
from aotd_paper.records.output import write_bytes
from aotd_paper.records.run import Run


def restore(target: str, source: str) -> None:
    """One of its files."""
    if source.endswith(".gz"):
        records = store.read_bundles(source)
        store.write_bundle(target, (replace(record, source=store.ARCHIVE) for record in records))
    else:
        write_bytes(target, Path(source).read_bytes())


def reuse(folder: str, *requests: str) -> None:
    """Each request gives a run, the name of the archived run that serves for it, and a path."""
    held = {r.run.name: r for r in store.read_bundles(*sorted(Path(folder).glob("*.gz")))}
    for run, name, path in map(json.loads, requests):
        store.write(path, replace(held[name], run=Run(**json.loads(run)), source=store.ARCHIVE))


def refresh(folder: str, *sources: str) -> None:
    """Make it hold these files, and no others. A record that it holds already stays as it is."""
    Path(folder).mkdir(exist_ok=True)
    targets = {Path(folder, Path(source).name): source for source in sources}
    for target, source in targets.items():
        if target.suffix == ".gz":
            _refresh_bundle(target, store.read_bundles(source))
        else:
            write_bytes(target, Path(source).read_bytes())
    for stale in set(Path(folder).iterdir()) - set(targets):
        stale.unlink()


def _refresh_bundle(target: Path, records: list[store.Record]) -> None:
    stored = store.read_lines(target) if target.exists() else []
    held = {(r.run, r.began): line for line in stored for r in [store.parsed(line, target)]}
    lines = [
        held.get((record.run, record.began))
        or store.sealed(asdict(replace(record, source=store.COMPUTED))).encode()
        for record in records
    ]
    if set(lines) != set(stored):
        store.write_lines(target, lines)
