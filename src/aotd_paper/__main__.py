"""The command line: `aotd-paper`, or `python -m aotd_paper`."""

import argparse
import inspect
import os
import pkgutil
import sys

from aotd_paper import InputError, layout

# By name, so that each of some 900 jobs imports only what it needs.
JOBS = {
    "kernels": "running.solve:compile_kernels",
    "instance": "running.instances:build",
    "solve": "running.solve:main",
    "directions": "running.directions:main",
    "asymptotics": "running.asymptotics:main",
    "guarantees": "running.guarantees:main",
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
    "archive": "records.output:replace_folder",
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
            _run_job(given.name, given.arguments)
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
        action="append",
        default=[],
        metavar="FILE",
        help="your own config, or one of: quick, archived, custom. It may be given several times.",
    )
    commands.add_parser("snakefile", help="print the path of the workflow's Snakefile")
    job = commands.add_parser("job", help="do one step of the workflow, as its rules do")
    job.add_argument("name", choices=JOBS, metavar="NAME", help=", ".join(JOBS))
    job.add_argument("arguments", nargs="*", help="as in workflow/rules")
    return parser


def _run_workflow(configs: list[str], others: list[str]) -> None:
    import snakemake  # noqa: F401  Its absence gets our message, which names the remedy.

    from aotd_paper.planning import reading

    command = [sys.executable, "-m", "snakemake", "--snakefile", str(layout.PROJECT / "Snakefile")]
    command += ["--cores", "all", *others]
    if files := [reading.in_utf8(layout.config_file(name), "build/configs") for name in configs]:
        command += ["--configfile", *map(str, files)]
    os.execv(sys.executable, command)


def _run_job(name: str, arguments: list[str]) -> None:
    job = pkgutil.resolve_name(f"aotd_paper.{JOBS[name]}")
    try:
        inspect.signature(job).bind(*arguments)
    except TypeError:
        raise InputError(f"{name} takes {', '.join(inspect.signature(job).parameters)}") from None
    job(*arguments)


if __name__ == "__main__":
    main()
