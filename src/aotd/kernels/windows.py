"""The Riccati sweeps of many windows, which are ranges in one set of stage arrays.

A row of `windows` is (start, next knot, end, first row of its factors, whether it is cut off).
Stages are counted from the arrays' first. Either `code` is the address of an unrolled sweep, or
`tiled` has the work space of the tiled ones. The other is None, and its branches are not compiled.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from aotd.base.arrays import Floats, Integers
from aotd.kernels import riccati_tiled
from aotd.kernels.dense import free_start
from aotd.kernels.jit import strict_kernel
from aotd.kernels.products import first_row, terminal_value
from aotd.kernels.seams import CURVATURE, DRIFT, GRAMIAN, GUESS, SLOPE, START, TRANSITION

AT_START = -2  # in place of a failing stage: the free entries of x₀ have no minimum
CUT_PENALTY_GROWTH = 1e4
STIFFENINGS = 0.0, 1e2, 1e6  # times a guess's diagonal, until the pivots are positive


class Factors(NamedTuple):
    jacobian: Floats
    constant: Floats
    gains: Floats  # a stage's rows give its controls from the later ones, x and 1
    values: Floats  # a stage's rows start with [P | p], such that λ = −(P x + p)
    scratch: Floats  # (n_x, 2 n_x + 1)
    kept: Floats  # (2, n_x)


@intrinsic
def _call(typing: Any, address: Any, arguments: Any) -> Any:
    """Of a function of integers."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.IntType(64)] * len(arguments))
        values = [builder.extract_value(given[1], i) for i in range(len(arguments))]
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), values)

    return types.int64(types.int64, arguments), emit


@strict_kernel
def _unrolled(
    code: int,
    loop: tuple[int, int, int],
    f: Factors,
    hessian: Floats,
    gradient: Floats,
    out: Floats,
) -> int:
    blocks = f.jacobian.ctypes.data, f.constant.ctypes.data, hessian.ctypes.data
    factors = f.gains.ctypes.data, f.values.ctypes.data
    arrays = blocks + factors + (gradient.ctypes.data, out.ctypes.data)
    return _call(code, loop + arrays)  # type: ignore[no-any-return, call-arg]


@strict_kernel
def _part(f: Factors, start: int, stop: int, row: int) -> Factors:
    gains, values = f.gains[row : row + stop - start], f.values[row : row + stop - start + 1]
    return Factors(f.jacobian[start:stop], f.constant, gains, values, f.scratch, f.kept)


@strict_kernel
def _backward(f: Factors, code: Any, tiled: Any, hessian: Floats, gradient: Floats) -> int:
    if code is not None:
        return _unrolled(code, (len(f.gains) - 1, -1, -1), f, hessian, gradient, gradient)
    if tiled is not None:
        jacobian_moves, hessian_moves, start, work = tiled
        for at in range(len(work)):
            work[at] = start[at]
        return riccati_tiled.backward(
            f.jacobian, jacobian_moves, hessian, hessian_moves, gradient, f.gains, f.values, work
        )
    return -1


@strict_kernel
def _penalise(value: Floats, penalties: tuple[float, float], attempt: int) -> None:
    """A window that fails with the first penalty may lack only the curvature that was cut off."""
    (first, scale), nx = penalties, len(value)
    for i in range(nx):
        value[i, i] += first
        for j in range(nx):
            scale = max(scale, abs(value[i, j]))
    for i in range(nx * attempt):
        value[i, i] += CUT_PENALTY_GROWTH * scale


@strict_kernel
def _stiffen(value: Floats, guess: Floats, attempt: int) -> None:
    for i in range(len(value)):
        for j in range(len(value)):
            value[i, j] = guess[i, j]
        value[i, i] += STIFFENINGS[attempt] * max(abs(guess[i, i]), 1.0)
        value[i, len(value)] = 0.0


@strict_kernel
def factorise(
    windows: Integers,
    whole: Factors,
    code: Any,
    tiled: Any,
    hessian: Floats,
    index: Integers,
    gradient: Floats,
    guesses: Floats,
    penalties: tuple[float, float],
    free: Integers,
) -> tuple[int, int]:
    """The first window whose reduced Hessian is not positive definite, and its stage; or −1.

    A window that is cut off ends with its guess of the curvature beyond, or else with a penalty.
    """
    nx, is_coupled = len(whole.constant), len(guesses) > 0
    for w in range(len(windows)):
        start, end, is_cut = windows[w, 0], windows[w, 2], windows[w, 4]
        f, H, g = (
            _part(whole, start, end, windows[w, 3]),
            hessian[start:],
            gradient[start : end + 1],
        )
        stage = -1
        for attempt in range(1 if not is_cut else len(STIFFENINGS) if is_coupled else 2):
            terminal_value(H[: len(g)], index, g, f.values)
            if is_cut and is_coupled:
                _stiffen(f.values[-1], guesses[w], attempt)
            elif is_cut:
                _penalise(f.values[-1], penalties, attempt)
            stage = _backward(f, code, tiled, H, g)
            if stage == -1 and start == 0 and not is_coupled:
                P = f.values[0]
                stage = -1 if free_start(P, P[:, nx], f.kept[0], free, f.scratch) else AT_START
            if stage == -1:
                break
        if stage != -1:
            return w, stage
    return -1, -1


@strict_kernel
def respond(
    windows: Integers,
    whole: Factors,
    code: Any,
    tiled: Any,
    gradient: Floats,
    responses: Floats,
    offsets: Floats,
    reaches: Integers,
) -> None:
    """What the seams' recursion needs of each core. It comes straight after `factorise`.

    A core's reach is how many of its last stages feel the slope beyond its end.
    """
    nx, carried = len(whole.constant), whole.scratch
    for w in range(len(windows)):
        start, end = windows[w, 0], windows[w, 2]
        f, g = _part(whole, start, end, windows[w, 3]), gradient[start : end + 1]
        for i in range(nx):
            for j in range(2 * nx + 1):
                carried[i, j] = i == j
        faded = end - start - 1
        if windows[w, 4]:
            if code is not None:
                faded = _unrolled(code, (end - start - 1, -1, -1), f, g, g, carried)
            if tiled is not None:
                faded = riccati_tiled.carry(f.jacobian, tiled[0], g, f.gains, tiled[3], carried)
        reaches[w] = end - start - 1 - faded
        for i in range(nx):
            offsets[w, START, i], offsets[w, SLOPE, i] = -g[0, i], f.values[0, i, nx]
            offsets[w, DRIFT, i] = carried[i, 2 * nx]
            for j in range(nx):
                responses[w, GUESS, i, j] = f.values[-1, i, j]
                responses[w, CURVATURE, i, j] = f.values[0, i, j]
                responses[w, TRANSITION, i, j] = carried[i, j]
                responses[w, GRAMIAN, i, j] = carried[i, nx + j]


@strict_kernel
def substitute(
    windows: Integers, whole: Factors, code: Any, tiled: Any, gradient: Floats, boundaries: Floats
) -> None:
    """The factors' last columns for this gradient, and for the slopes of any boundaries."""
    nx = len(whole.constant)
    for w in range(len(windows)):
        start, end = windows[w, 0], windows[w, 2]
        f, g = _part(whole, start, end, windows[w, 3]), gradient[start : end + 1]
        is_given = len(boundaries) and windows[w, 4]
        for i in range(nx):
            f.values[-1, i, nx] = boundaries[w, SLOPE, i] if is_given else g[-1, nx + i]
        if code is not None:
            _unrolled(code, (end - start - 1, -1, -1), f, g, g, g)
        if tiled is not None:
            riccati_tiled.substitute(f.jacobian, tiled[0], g, f.gains, f.values, tiled[3])


@strict_kernel
def forward(
    windows: Integers,
    whole: Factors,
    code: Any,
    tiled: Any,
    gradient: Floats,
    boundaries: Floats,
    free: Integers,
    step: Floats,
    knot_steps: Floats,
) -> None:
    """Each window's step up to its next knot, where its own row goes to `knot_steps`.

    The last window comes first, so that each overwrites the overlap of the one that follows it.
    """
    nx, defect, x = len(whole.constant), whole.kept[0], whole.kept[1]
    for w in range(len(windows) - 1, -1, -1):
        start, stop = windows[w, 0], windows[w, 1]
        f = _part(whole, start, stop, windows[w, 3])
        g, own = gradient[start : stop + 1], step[start : stop + 1]
        for i in range(nx):
            defect[i] = g[0, i]
            x[i] = boundaries[w, START, i] if len(boundaries) else 0.0 if start else -g[0, i]
        if start == 0 and not len(boundaries):
            free_start(f.values[0], f.values[0, :, nx], x, free, f.scratch)
        for i in range(nx):
            g[0, i] = -x[i]
        for j in range(step.shape[1]):
            knot_steps[w, j] = own[-1, j]
        if code is not None:
            first_row(f.values, g, own)
            _unrolled(code, (0, stop - start, 1), f, g, g, own)
        if tiled is not None:
            riccati_tiled.forward(f.jacobian, tiled[0], g, f.gains, f.values, tiled[3], own)
        for j in range(step.shape[1]):
            following, knot_steps[w, j] = knot_steps[w, j], own[-1, j]
            own[-1, j] = following if w < len(windows) - 1 else own[-1, j]
        for i in range(nx):
            g[0, i] = defect[i]
    for i in free:  # They have no multiplier, though rounding error would give them one.
        step[0, i] = 0.0
