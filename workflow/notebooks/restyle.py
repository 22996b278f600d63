# %% [markdown]
# # A figure for a talk
#
# This notebook redraws Figure 5 in another style. Run `make archived` first, or let `AOTD_OUTPUT`
# name another output folder.

# %%
import os
from pathlib import Path

from aotd_paper import open_results

output = Path(os.getenv("AOTD_OUTPUT", "build/archived"))
results = open_results(output)
results.runs.query("study == 'rates'").pivot_table("flops", index="rho_b", columns="rho_eps")

# %% [markdown]
# The style holds Matplotlib's `rcParams` for this figure alone. What comes back is an ordinary
# `Figure`, whose parts can be changed too.

# %%
style = {"font.family": "sans-serif", "mathtext.fontset": "dejavusans", "axes.grid": True}
style |= {"font.size": 12, "axes.labelsize": 12, "lines.linewidth": 2}
figure = results.figure("figure5_rates", style)
figure.set_size_inches(10, 4)
for axes, title in zip(figure.axes, ["Growing the overlap", "Tightening the solves"], strict=True):
    axes.set_title(title, fontfamily="sans-serif", fontsize=14)
figure.savefig(output / "rates_for_a_talk.png", dpi=150)
