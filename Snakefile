"""The paper's figures, tables and verdicts. See docs/workflow.md."""

from pathlib import Path

from snakemake.utils import min_version

min_version("9.0")


ROOT = Path(str(workflow.current_basedir))  # this file's folder, even if it is used as a module
DEFAULT_CONFIG = ROOT / "config/config.yaml"
IS_MODULE = len(workflow.included_stack) > 1
PARENTS_TARGET = workflow.default_target


configfile: DEFAULT_CONFIG


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/archive.smk" if "archive" in config else "workflow/rules/runs.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/review.smk"
include: "workflow/rules/console.smk"


# The records are named too: a fresh clone has the exhibits already, and must still compute them.
rule all:
    default_target: True
    input:
        RECORDS,
        RESULTS / "config.json",
        EXHIBIT_FILES,
        NUMBERS,
        RESULTS / "runs.csv",
        RESULTS / "report.html",
        RESULTS / "exhibits.pdf",


if IS_MODULE:
    workflow.default_target = PARENTS_TARGET or Fallback(workflow.default_target)


onstart:
    begin()


onsuccess:
    print_summary(log)
