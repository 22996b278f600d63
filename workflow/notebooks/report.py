# %%
import os
from pathlib import Path

from IPython.display import HTML, display

from aotd_paper.report.pages import Report

report = Report(Path(os.environ.get("AOTD_OUTPUT", ".")))

# %% [markdown]
# # AOTD: reproduction report
#
# An independent implementation of *An Adaptive, Parallel, and Inexact Newton Method for Large-scale
# Nonlinear Optimal Control* (Bhan, Mahoney and Na), compared with the paper's printed results.

# %%
if os.environ.get("AOTD_ORIGIN") == "archive":
    notice = "Made from archived records: no solver ran. The provenance below is the archive's."
    display(HTML(f'<p class="notice">{notice}</p>'))

# %% [markdown]
# ## Verdict

# %%
HTML(report.summary())

# %% [markdown]
# A value **matches** if its mean and standard deviation are equal at the printed digits, or if both
# tables have a dash. It **agrees** if its mean is within two published standard deviations or 15%,
# whichever is larger. Anything else **differs**. Wall times are **not judged**. A cell is **not
# run** unless the config has it with all five published seeds. A run has converged if the KKT
# residual that the workflow recomputes is at most 1e-6.

# %%
HTML(report.differences())

# %% [markdown]
# ## Exhibits
#
# These use the settings that produced the published tables, some of which differ from the paper's
# text. In each cell, the value computed here stands over the published one. A dash: some seed did
# not converge.

# %%
HTML(report.paper_exhibits())

# %% [markdown]
# ## Claims

# %%
HTML(report.claims("experiments", "limits"))

# %% [markdown]
# ### The theory
#
# The last four rows are over all converged AOTD runs of the paper's studies.

# %%
HTML(report.claims("theory") + report.exhibits("theory"))

# %% [markdown]
# ## Audit: the paper as printed
#
# The same solver, with one thing at a time changed to what the text describes, and a fixed-overlap
# baseline that is given a search over its settings. The rows below test whether the paper's
# conclusions carry over; they are not its own wording.

# %%
HTML(report.claims("audit") + report.exhibits("audit"))

# %% [markdown]
# ## Provenance

# %%
HTML(report.provenance())
