# %%
import os
from pathlib import Path

from IPython.display import HTML

from aotd_paper.report.pages import Report

report = Report(Path(os.getenv("AOTD_OUTPUT", ".")), Path(os.getenv("AOTD_RESOURCES", "resources")))

# %% [markdown]
# # Solvers compared on your problem
#
# A run has converged if its KKT residual, recomputed from the model, meets its tolerance.

# %%
HTML(report.tolerance() + report.summary() + "<nav></nav>" + report.own_problems())

# %% [markdown]
# ## Provenance

# %%
HTML(report.provenance())
