# %%
import os
from pathlib import Path

from IPython.display import HTML, display

from aotd_paper.report.pages import Report

report = Report(Path(os.getenv("AOTD_OUTPUT", ".")), Path(os.getenv("AOTD_RESOURCES", "resources")))

# %% [markdown]
# # AOTD: reproduction report
#
# An independent implementation of *An Adaptive, Parallel, and Inexact Newton Method for Large-scale
# Nonlinear Optimal Control* (Bhan, Mahoney and Na). **As run** means the settings behind its
# tables, and **as printed** those that its text describes.

# %%
if os.environ.get("AOTD_ORIGIN") == "archive":
    display(HTML('<p class="notice">Made from archived records: no solver ran.</p>'))

# %%
HTML(report.summary() + "<nav></nav>" + report.own_problems())

# %% [markdown]
# ## Settings that differ from the text

# %%
HTML(report.departures())

# %% [markdown]
# ## Audit: the paper as printed
#
# The same solver, with one thing at a time changed to what the text describes, and a fixed-overlap
# baseline that is given a search over its settings. The rows below test whether the paper's
# conclusions carry over; they are not its own wording.

# %%
HTML(report.claims("audit") + report.exhibits("audit"))

# %% [markdown]
# ## Claims of the experiments

# %%
HTML(report.claims("experiments", "limits"))

# %% [markdown]
# ## Claims of the theory

# %%
HTML(report.claims("theory") + report.exhibits("theory"))

# %% [markdown]
# ## Tables
#
# In each cell, the value computed here stands over the published one, as mean ± standard deviation
# over five seeds. A dash: some seed did not reach a KKT residual of 10⁻⁶.
#
# A value **matches** if it is equal at the printed digits, or if both tables have a dash. It
# **agrees** if its mean is within 2%; for sGMRES, whose sketches are random, within 15% or two
# published standard deviations. Anything else **differs**. Times depend on the machine, so they are
# **not judged**, though their ranking is.

# %%
HTML(report.differences() + report.paper_exhibits("tables"))

# %% [markdown]
# ## Figures

# %%
HTML(report.paper_exhibits("figures"))

# %% [markdown]
# ## Provenance

# %%
HTML(report.provenance())
