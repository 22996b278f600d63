"""docs/gallery.md and its plots, from the scripts in docs/gallery."""

import contextlib
import runpy

import matplotlib.pyplot as plt

from aotd.base.files import write_atomically
from benchmarks.markdown import table, write_page
from benchmarks.tables import FOLDER

SCRIPTS = sorted(FOLDER.with_name("gallery").glob("*.py"))
JOBS = sorted(FOLDER.with_name("gallery").glob("jobs/*.py"))
JOBS_INTRODUCTION = """\
These scripts need pandas too. The tests check each against IPOPT at a small size, and the
[benchmarks](benchmarks.md#everyday-jobs) time them."""
INTRODUCTION = """\
Each of these published problems is a short script that states an [`Ocp`](api.md#ocp), and gives no
mesh. The models, data and values are their sources'. To run one, use `python docs/gallery/NAME.py`,
which needs the `plots` extra. The tests run them all, and `make benchmark PARTS=gallery` writes
this page. The difference is relative, and includes the rounding of the published value. A negative
cost is a quantity that is maximised."""


def main() -> None:
    rows, sections = [], []
    for script in SCRIPTS:
        names = runpy.run_path(str(script))
        result, published, title = names["ocp"].solve(), names["PUBLISHED"], script.stem
        if not result.success:
            raise RuntimeError(f"{title}: {result.message}")
        with write_atomically(script.with_suffix(".png")) as stream:
            result.plot().savefig(stream, format="png", dpi=80)
        plt.close()
        costs = f"{published:.10g}", f"{result.cost:.8g}", f"{abs(result.cost / published - 1):.0e}"
        link = f"[{title}](gallery/{script.name})"
        rows.append((link, names["SOURCE"], *costs, f"{result.error:.0e}", result.stages))
        sections += [f"## {title}", names["__doc__"].strip(), f"![{title}](gallery/{title}.png)"]
    head = "Script", "Source", "Published", "aotd", "Difference", "Estimated error", "Stages"
    sections += ["## Everyday jobs", JOBS_INTRODUCTION]
    for script in JOBS:
        with contextlib.chdir(script.parent):
            (names := runpy.run_path(str(script)))["main"]()
        plt.close()
        title, path = script.stem.replace("_", " "), f"gallery/jobs/{script.stem}"
        sections += [
            f"### [{title}]({path}.py)",
            names["__doc__"].strip(),
            f"![{title}]({path}.png)",
        ]
    write_page("gallery.md", "Gallery", INTRODUCTION, table(head, rows), *sections)
