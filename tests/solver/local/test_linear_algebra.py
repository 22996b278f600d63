"""Kernels and local solvers against dense NumPy."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csc_matrix

from aotd import Options
from aotd.base.arrays import Blocks, Workspace
from aotd.kernels import krylov, products, schur
from aotd.local import local_solver
from aotd.local.curvature import SHIFT_FLOOR, Curvature
from aotd.local.preconditioner import Builder
from aotd.local.sweeps import Sweeps
from aotd.local.system import NO_STATES, LocalSystem

SIZES = [(1, 1), (3, 2), (2, 4), (7, 1), (8, 3), (9, 17), (12, 4), (20, 10), (24, 24)]


def random_system(nx, nu, stages=4, seed=0, convexity=1.0):
    """A system in the solver's layout, with its dense H and G."""
    rng, nz = np.random.default_rng(seed), nx + nu
    varies = rng.random((nx, nz)) < 0.5
    constant = np.where(varies, 0, rng.standard_normal((nx, nz))) / nz**0.5
    J = constant + varies * rng.standard_normal((stages, nx, nz)) / nz**0.5
    roots = rng.standard_normal((stages + 1, nz, nz)) / nz
    W = roots @ roots.transpose(0, 2, 1) + convexity * np.eye(nz)
    W[-1, nx:] = W[-1, :, nx:] = 0
    blocks = Blocks(
        np.ascontiguousarray(J[:, varies]),
        np.array(np.nonzero(varies), np.uint32),
        constant,
        W.reshape(stages + 1, -1),
        np.array(np.nonzero(np.ones((nz, nz))), np.uint32),
    )
    gradient = rng.standard_normal((stages + 1, nx + nz))
    gradient[-1, 2 * nx :] = 0

    H, G = np.zeros(((stages + 1) * nz,) * 2), np.zeros(((stages + 1) * nx, (stages + 1) * nz))
    for k in range(stages + 1):
        H[k * nz : (k + 1) * nz, k * nz : (k + 1) * nz] = W[k]
        G[k * nx : (k + 1) * nx, k * nz : k * nz + nx] = np.eye(nx)
        if k < stages:
            G[(k + 1) * nx : (k + 2) * nx, k * nz : (k + 1) * nz] = -J[k]
    return LocalSystem(blocks, gradient, 0, False), H[:-nu, :-nu], G[:, :-nu]


def kkt_matrix(H, G):
    return np.block([[H, G.T], [G, np.zeros((len(G), len(G)))]])


def stacked(rows, nx, nu):
    return np.append(rows[:, nx:].ravel()[:-nu], rows[:, :nx])


@pytest.mark.parametrize(("nx", "nu"), SIZES)
@pytest.mark.parametrize("solver", ["riccati", "superlu", "gmres", "sgmres"])
def test_local_solvers_equal_a_dense_solve(solver, nx, nu):
    system, H, G = random_system(nx, nu)
    options = Options(local_solver=solver, max_local_iterations=2000, sketch_vectors=8)
    step = local_solver(options).solve(system, None, 1e-10).step
    expected = np.linalg.solve(kkt_matrix(H, G), -stacked(system.gradient, nx, nu))
    np.testing.assert_allclose(stacked(step, nx, nu), expected, atol=1e-7)


@pytest.mark.parametrize(("nx", "nu"), SIZES)
def test_factors_solve_for_other_gradients_without_the_hessian(nx, nu):
    system, H, G = random_system(nx, nu)
    span, step = (0, system.stages, system.stages, False), np.empty_like(system.gradient)
    sweeps = Sweeps(system.blocks, [span], NO_STATES, Workspace())
    assert sweeps.factorise(system.blocks.hessian, system.gradient) is None
    system.blocks.hessian[:-1] = np.nan
    for seed in (1, 2):
        gradient = random_system(nx, nu, seed=seed)[0].gradient
        expected = np.linalg.solve(kkt_matrix(H, G), -stacked(gradient, nx, nu))
        sweeps.substitute(gradient)
        sweeps.forward(gradient, step, step[:1].copy())
        np.testing.assert_allclose(stacked(step, nx, nu), expected, atol=1e-9)


@pytest.mark.parametrize(("nx", "nu"), [(3, 2), (9, 17)])
def test_riccati_refuses_an_indefinite_system(nx, nu):
    system, _, _ = random_system(nx, nu, convexity=-1)
    assert local_solver(Options()).solve(system, None, 0.1).step is None


@pytest.mark.parametrize("solver", ["gmres", "sgmres"])
def test_krylov_solvers_admit_failure_and_spot_a_zero_right_side(solver):
    system, _, _ = random_system(8, 8)
    solve = local_solver(Options(local_solver=solver, max_local_iterations=3)).solve
    assert solve(system, None, 1e-12).step is None
    system.gradient[:] = 0
    assert not solve(system, np.ones_like(system.gradient), 0.1).step.any()


def test_gmres_gives_up_at_its_breakdown_threshold():
    system = random_system(8, 8)[0]
    result = local_solver(Options(local_solver="gmres", breakdown=1e6)).solve(system, None, 1e-8)
    assert result.step is None and result.iterations == 1


@pytest.mark.parametrize("part", ["jacobian", "hessian"])
def test_factors_are_shared_only_while_the_matrices_are_equal(part):
    system, builder = random_system(3, 2)[0], Builder()
    first = builder.build(system)
    assert builder.build(random_system(3, 2)[0]) is first

    getattr(system.blocks, part)[1] *= 2  # in place, as a worker reuses its arrays
    shared, fresh = (each.build(system).apply(system.gradient) for each in (builder, Builder()))
    np.testing.assert_array_equal(shared, fresh)
    assert not np.allclose(shared, first.apply(system.gradient))


@pytest.mark.parametrize(("nx", "nu"), SIZES[:6])
def test_products_and_counts(nx, nu):
    system, H, G = random_system(nx, nu)
    rows, blocks = system.gradient, system.blocks
    vector, primal = stacked(rows, nx, nu), len(H)
    np.testing.assert_allclose(stacked(system.product(rows), nx, nu), kkt_matrix(H, G) @ vector)
    z, y = vector[:primal], vector[primal:]
    assert products.hessian_form(*blocks[3:], nx, rows, rows) == pytest.approx(z @ H @ z)
    flat = rows.ravel()
    found = products.weighted_dots(flat, 2 * flat, 0, nx, np.full(2 * nx + nu, 0.5))
    assert found == pytest.approx((2 * y @ y, 2 * z @ z, 4 * y @ y, 4 * z @ z, vector @ vector))
    assert products.norm(rows) == pytest.approx(np.linalg.norm(vector))
    margins = products.dominance(*blocks[3:]).ravel()[:-nu]
    np.testing.assert_allclose(margins, 2 * np.diag(H) - np.abs(H).sum(axis=1))
    assert system.nonzeros == np.count_nonzero(kkt_matrix(H, G))
    assert system.jacobian_counts[1] == np.sum(np.count_nonzero(G, axis=0) ** 2)


def test_schur_complement():
    system, _, G = random_system(3, 2)
    weights, size = np.random.default_rng(1).uniform(1, 2, (5, 5)), len(G)
    parts = np.zeros(9 * size), np.zeros(9 * size, np.int32), np.zeros(size + 1, np.int32)
    schur.schur_complement(*system.blocks[:3], weights, 0.5, *parts)
    expected = G * weights.ravel()[:-2] @ G.T + 0.5 * np.eye(size)
    np.testing.assert_allclose(csc_matrix(parts, (size, size)).toarray(), expected, atol=1e-14)


def test_krylov_kernels():
    rng = np.random.default_rng(0)
    basis, vector = rng.standard_normal((3, 5000)), rng.standard_normal(5000)
    weights = krylov.project(basis, vector)
    np.testing.assert_allclose(weights, basis @ vector)
    expected = vector + weights @ basis
    krylov.accumulate(basis, weights, vector)
    np.testing.assert_allclose(vector, expected)

    hessenberg, target = np.triu(rng.standard_normal((5, 4)), -1), np.eye(5)[0]
    columns, cosines, sines = hessenberg.T.copy(), np.empty(4), np.empty(4)
    for j in range(4):
        krylov.rotate(columns[j, : j + 2], cosines, sines, target)
    fitted = np.linalg.lstsq(hessenberg, np.eye(5)[0], rcond=None)[0]
    np.testing.assert_allclose(np.linalg.solve(columns.T[:4], target[:4]), fitted)


def test_hessian_modifications_reach_convexity():
    blocks = random_system(3, 2, convexity=-0.3)[0].blocks

    def lowest(curvature):
        return np.linalg.eigvalsh(curvature.apply(blocks, Workspace()).hessian.reshape(-1, 5, 5))[
            :, 0
        ]

    assert (lowest(Curvature()) < 0).all()
    np.testing.assert_allclose(lowest(Curvature(is_shifted=True)), SHIFT_FLOOR)
    assert (lowest(Curvature(convexity=1))[:-1] > 0).all()


@pytest.mark.parametrize(("nx", "nu"), [(3, 2), (9, 17)])
def test_negative_curvature_keeps_to_the_dynamics(nx, nu):
    system, H, G = random_system(nx, nu, convexity=-1)
    sweeps = Sweeps(
        system.blocks, [(0, system.stages, system.stages, False)], NO_STATES, Workspace()
    )
    first, rows = sweeps.descent(*sweeps.factorise(system.blocks.hessian, system.gradient))
    step = stacked(np.pad(rows, ((first, 0), (0, 0))), nx, nu)[: len(H)]
    assert step @ H @ step < 0
    np.testing.assert_allclose(G @ step, 0, atol=1e-12)


def test_the_kernels_on_a_generic_processor():
    """With narrow vectors, the kernels choose other tiles."""
    chosen = "(riccati and not 3-2 and not 2-4) or products or elementary"
    tapes = Path(__file__).parents[1] / "model/test_tape.py"
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        __file__,
        tapes,
        "-k",
        chosen,
    ]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
