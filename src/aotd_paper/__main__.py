"""The command line: `aotd-paper`, or `python -m aotd_paper`."""

import argparse
import inspect
import itertools
import os
import pkgutil
import sys
from pathlib import Path

from aotd_paper import InputError, layout
from aotd_paper.records.output import write_text

# By name, so that each of some 900 jobs imports only what it needs.
JOBS = {
    "kernels": "running.solve:compile_kernels",
    "instance": "running.instances:build",
    "solve": "running.solve:main",
    "directions": "running.directions:main",
    "asymptotics": "running.asymptotics:main",
    "guarantees": "running.guarantees:main",
    "backtracking": "running.backtracking:main",
    "factorisation": "running.factorisation:main",
    "config": "planning.reading:transcode",
    "bundle": "records.store:bundle",
    "runs": "records.cells:write_runs",
    "exhibit": "planning.exhibits:make",
    "provenance": "running.provenance:write",
    "judge": "judging.verdicts:write",
    "verify": "judging.gate:enforce",
    "claims": "judging.summary:write",
    "report": "report.notebook:write",
    "booklet": "report.booklet:write",
    "text": "records.output:write_text",
    "numbers": "tables.numbers:write",
    "restore": "records.archive:restore",
    "reuse": "records.archive:reuse",
    "archive": "records.archive:refresh",
}
EXAMPLES = """examples:
  aotd-paper run                              the whole paper, into the current folder
  aotd-paper run --configfile quick           a small grid, into build/quick
  aotd-paper run verify --configfile quick    the same, checked against the paper and the archive
  aotd-paper run --configfile archived        the report from stored records, with no solving
"""


def main() -> None:
    parser = _parser()
    given, others = parser.parse_known_args()
    if others and given.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        if given.command == "run":
            _run_workflow(given.configfile, others)
        elif given.command == "snakefile":
            print(layout.PROJECT / "Snakefile")
        else:
            _run_job(given.name, given.arguments, given.stamp or [], given.digest)
    except ModuleNotFoundError as error:
        if given.command != "run":
            raise
        sys.exit(f"Error: {error.name} is missing. Install aotd with its `workflow` extra.")
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="aotd-paper",
        description="Reproduce the figures, tables and claims of the AOTD paper.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    run = commands.add_parser(
        "run",
        help="run the workflow in the current folder",
        description="Run the workflow on all cores. Targets and other options go to Snakemake.",
        allow_abbrev=False,
    )
    run.add_argument(
        "--configfile",
        "--configfiles",
        action="append",
        nargs="+",
        default=[],
        metavar="FILE",
        help="your own config, or one of: quick, archived, custom, sweep. Later ones win.",
    )
    commands.add_parser("snakefile", help="print the path of the workflow's Snakefile")
    job = commands.add_parser("job", help="do one step of the workflow, as its rules do")
    job.add_argument("name", choices=JOBS, metavar="NAME", help=", ".join(JOBS))
    job.add_argument("arguments", nargs="*", help="as in workflow/rules")
    job.add_argument("--stamp", type=Path, action="append", help="gets the digest on success")
    job.add_argument("--digest", help="of all that the job's output is made from")
    return parser


def _run_workflow(groups: list[list[str]], others: list[str]) -> None:
    import snakemake  # noqa: F401  Its absence gets our message, which names the remedy.

    from aotd_paper.planning import reading

    configs: list[str] = []
    for first, *rest in groups:  # Targets may follow the files.
        more = list(itertools.takewhile(layout.is_config, rest))
        configs, others = [*configs, first, *more], [*rest[len(more) :], *others]
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(layout.PROJECT / "Snakefile")]
    command += [*others]
    if not any(word.startswith(("--cores", "-c")) for word in others):
        command += ["--cores", "all"]
    if files := [reading.in_utf8(layout.config_file(name), "build/configs") for name in configs]:
        command += ["--configfile", *map(str, files)]
    os.execv(sys.executable, command)


def _run_job(name: str, arguments: list[str], stamps: list[Path], digest: str) -> None:
    job = pkgutil.resolve_name(f"aotd_paper.{JOBS[name]}")
    try:
        inspect.signature(job).bind(*arguments)
    except TypeError:
        raise InputError(f"{name} takes {', '.join(inspect.signature(job).parameters)}") from None
    for stamp in stamps:
        stamp.unlink(missing_ok=True)
    job(*arguments)
    for stamp in stamps:
        stamp.parent.mkdir(parents=True, exist_ok=True)
        write_text(stamp, digest)


if __name__ == "__main__":
    main()
