"""What the workflow's rules run: `python -m aotd_paper COMMAND ARGUMENTS`."""

import pkgutil
import sys

from aotd_paper import InputError

# By name, so that each of some 900 jobs imports only what it needs.
COMMANDS = {
    "kernels": "solve:compile_kernels",
    "instance": "instances:build",
    "solve": "solve:main",
    "directions": "directions:main",
    "bundle": "records:bundle",
    "runs": "cells:write_runs",
    "exhibit": "exhibits:make",
    "provenance": "provenance:write",
    "judge": "verdicts:write",
    "verify": "summary:enforce",
    "claims": "summary:write",
    "report": "report:write",
    "text": "output:write_text",
    "archive": "output:replace_folder",
}


def main(command: str, *arguments: str) -> None:
    try:
        pkgutil.resolve_name(f"aotd_paper.{COMMANDS[command]}")(*arguments)
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
