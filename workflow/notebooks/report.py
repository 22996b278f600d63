# %%
import os
from pathlib import Path

from IPython.display import HTML, display

from aotd_paper.report.pages import Report

report = Report(Path(os.getenv("AOTD_OUTPUT", ".")), Path(os.getenv("AOTD_RESOURCES", "resources")))

# %% [markdown]
# # AOTD: reproduction report
#
# This report checks *An Adaptive, Parallel, and Inexact Newton Method for Large-scale Nonlinear
# Optimal Control* (Bhan, Mahoney and Na) with an independent implementation. **As run** means with
# the settings that produced the paper's tables. **As printed** means with those that its text
# describes. Other terms are explained after the summary.

# %%
if os.environ.get("AOTD_ORIGIN") == "archive":
    display(HTML('<p class="notice">Made from archived records: no solver ran.</p>'))

# %%
HTML(report.summary() + "<nav></nav>" + report.own_problems())

# %% [markdown]
# ## Terms
#
# - The paper solves two problems: frequency control of a power grid (**swing**), and control of the
#   **Burgers** equation. Each has **N** time steps, called stages. A **seed** draws an initial
#   state.
# - The stages are split into **M** **windows**, and each reaches **b** stages into its neighbours.
#   That is the **overlap**. A **pass** solves every window once.
# - **AOTD** adapts the overlaps, and how exactly it solves each window, until the combined step
#   passes an **accuracy test**. It then adapts two penalties, η₁ and η₂, until the step passes a
#   **descent test**. **FOTD** is the same method with all of these fixed.
# - **IPOPT**, **Schwarz**, **MultiShoot** and **ADMM** are the other methods of the comparison.
# - A run has **converged** if its **KKT residual**, the norm of the Lagrangian's gradient, meets
#   the run's tolerance. The paper's is 10⁻⁶, and a table's caption names any other.
# - **FLOPs** are floating-point operations, as the paper's cost model counts them.
# - A **cell** is the five runs of one setting, and a **column** is the cells of one problem,
#   N and M.
# - A claim about times or memory is **implementation-dependent**. We say what happens here, which
#   can neither confirm nor refute what the authors' code did on their machine.
# - A gap is **within the spread** if it is at most the sum of the two standard deviations.

# %% [markdown]
# ## Claims of the abstract and the experiments

# %%
HTML(report.claims("headline", "experiments", "limits"))

# %% [markdown]
# ## Claims of the theory
#
# **These runs do not meet the theorems' conditions as printed.** The paper's accuracy test contains
# two constants, Ψ and Υ, which depend on the problem's matrices. Like the paper's own experiments,
# our runs set both to 1, which makes the test easier to pass. They also use an interface penalty of
# μ = 10, which is not known to reach the theorems' lower bound. So the rows below show whether each
# conclusion holds for the method as it is used. They can neither prove nor disprove a theorem.

# %%
HTML(report.claims("theory") + report.exhibits("theory"))

# %% [markdown]
# ## Settings that differ from the text

# %%
HTML(report.departures())

# %% [markdown]
# ## Audit: the paper as printed
#
# The audit changes one thing at a time to what the text describes. It also searches for FOTD's best
# overlap and tolerance. The rows below ask whether the paper's conclusions carry over. They are in
# our words, and the summary does not count them among the paper's claims.

# %%
HTML(report.claims("audit") + report.exhibits("audit"))

# %% [markdown]
# ## Measured parallelism
#
# The paper's times are idealised. This study runs AOTD on several worker processes.

# %%
HTML(report.scaling())

# %% [markdown]
# ## The order of the methods' times
#
# Each entry is a method's time at its best overlap, over that of AOTD (GMRES). Below 1, the method
# is the faster one. Our baselines compile their derivatives, and our FOTD (LU) uses a Riccati
# solver, so the order says as much about the two implementations as about the methods.

# %%
HTML(report.order_of_times())

# %% [markdown]
# ## Tables
#
# In each cell, the value computed here stands over the published one, as mean ± standard deviation
# over five seeds. A dash means that some seed did not converge.
#
# A value **matches** if it is equal at the printed digits, or if both tables have a dash. It
# **agrees** if its mean is within 2%. The solver sGMRES draws random numbers, so its means agree
# within 15% or two published standard deviations. Anything else **differs**. Times are **not
# judged**.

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
