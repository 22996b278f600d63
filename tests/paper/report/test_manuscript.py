"""The committed tables, in a document of two columns as the paper has."""

import re
import shutil
import subprocess

import pytest
from projects import ROOT

from aotd_paper.report import latex
from aotd_paper.tables.common import escaped

TABLES = ROOT / "tables"
LABELS = "highlight_swing burgers_highlight experiment-config rate_ablation appendix-timing"
PREAMBLE = r"""\documentclass[twocolumn]{article}\usepackage{booktabs}
\usepackage[textwidth=510pt, columnsep=18pt, textheight=680pt]{geometry}"""
AWKWARD = r"[a]_b & 50% #1 $x^2$ {~} \input|<é>"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


def macros():
    text = (TABLES / "numbers.tex").read_text()
    return dict(re.findall(r"\\newcommand\{\\aotd(\w+)\}\{\\ensuremath\{(.*)\}\}  %", text))


def compiled(folder, body):
    (folder / "paper.tex").write_text(rf"{PREAMBLE}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    for _ in range(2):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="ignore")
    assert done.returncode == 0, done.stdout
    return done.stdout


@needs_latex
def test_every_table_fits_and_the_papers_references_resolve(tmp_path):
    body = "\\clearpage\n".join(path.read_text() for path in sorted(TABLES.glob("*.tex")))
    body += "".join(rf"\ref{{tab:{name}}} " for name in [*LABELS.split(), "burgers_appendix"])
    body += "".join(rf"\aotd{name} $\aotd{name}$\par" for name in macros())
    body += r"{\scriptsize\noindent " + (TABLES / "bare/table1_swing_flops.tex").read_text() + "}"
    log = compiled(tmp_path, rf"{body}\par {escaped(AWKWARD)} {escaped('μ-solver')}")
    assert not re.search("Overfull|undefined|multiply", log), log


def test_the_macros_give_the_papers_numbers():
    printed = {
        **{"SavingOverFotd": "2.5", "BurgersLeastSaving": "1.9", "BurgersGreatestSaving": "2.8"},
        **{"SwingFlops": r"33.7\times10^{7}", "RateRuns": "80", "EtaRuns": "36"},
        **{"SlowRateUpdates": r"35.6\pm3.5", "FastRateIterations": r"4.6\pm0.5"},
        **{"FirstRates": "(32,1)", "FirstRatesFlops": r"(8.1\pm0.9)\times10^{7}"},
    }
    assert printed.items() <= macros().items() and "??" not in macros().values()


def test_table_3_gives_the_coefficients_exactly():
    assert "0.94162537, 1.15464676" in (TABLES / "bare/table3_configuration.tex").read_text()


def test_a_users_words_stay_text():
    assert latex.pieces(escaped(AWKWARD)) == [(AWKWARD, ())]
