"""What the workflow's rules run: `python -m aotd_paper COMMAND ARGUMENTS`."""

import pkgutil
import sys

from aotd_paper import InputError

# By name, so that each of some 900 jobs imports only what it needs.
COMMANDS = {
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


def main(command: str, *arguments: str) -> None:
    try:
        pkgutil.resolve_name(f"aotd_paper.{COMMANDS[command]}")(*arguments)
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
