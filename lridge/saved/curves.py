"""The columns of polynomials and splines, as explicit formulas."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise

import numpy as np
import scipy  # it loads interpolate, which is slow to import, on first use

from lridge.formula.functions import FUNCTIONS
from lridge.formula.vectors import Learnt
from lridge.saved.notation import NA, RCode, call, first_true, join, less, number, weighted_sum
from lridge.support.types import Array

DIGITS = 12
ROUND_OFF = 1e-12  # of a basis whose values are about 1


def power(x: RCode, exponent: int) -> RCode:
    return x if exponent == 1 else join("^", x, number(exponent))


def powers(x: RCode, degree: int) -> list[RCode]:
    return [power(x, exponent) for exponent in range(1, degree + 1)]


def orthogonal(x: RCode, learnt: Learnt, define: Callable[[int, RCode], RCode]) -> list[RCode]:
    """The three-term recurrence of `lridge.formula.splines.poly`, on the columns once they have unit length."""
    alpha, norms, columns = learnt["alpha"], np.sqrt(learnt["norms2"]), list[RCode]()
    for k in range(learnt["degree"]):
        parts = [((norms[k] if k else 1) / norms[k + 1], [less(x, alpha[k]), *columns[-1:]])]
        if k:
            parts.append((-(norms[k] ** 2) / norms[k + 1] / norms[k - 1] / (norms[0] if k == 1 else 1), columns[-2:-1]))
        columns.append(define(k, weighted_sum(parts, DIGITS)))
    return columns


def restricted(x: RCode, knots: list[float]) -> list[RCode]:
    """Harrell's (2015) equation 2.25, as in `lridge.formula.splines.rcs`."""
    *_, before, last = knots
    span, columns = (last - knots[0]) ** 2, [x]
    for knot in knots[:-2]:
        weights = {knot: 1, before: (knot - last) / (last - before), last: (before - knot) / (last - before)}
        parts = [(weight, [power(call("pmax", less(x, at), number(0)), 3)]) for at, weight in weights.items()]
        columns.append(join("/", weighted_sum(parts), number(span)))
    return columns


def natural_cubic(x: RCode, knots: Array, heights: Array) -> RCode:
    """The natural cubic spline through these points, level beyond the outer ones."""
    branches = [(join("<", x, number(knots[0])), number(heights[0], DIGITS))]
    cubics = scipy.interpolate.CubicSpline(knots, heights, bc_type="natural").c[::-1].T
    for (start, end), weights in zip(pairwise(knots), cubics, strict=True):
        factors = [[], *([part] for part in powers(less(x, start), 3))]
        branches.append((join("<", x, number(end)), weighted_sum(zip(weights, factors, strict=True), DIGITS)))
    return first_true(branches, number(heights[-1], DIGITS))


def all_knots(learnt: Learnt) -> list[float]:
    return sorted({*learnt["knots"], *learnt.get("boundary", ())})


def repeats(learnt: Learnt) -> bool:
    return bool(learnt.get("cyclic")) and learnt["extrapolation"] == "extend"


def in_period(x: RCode, knots: list[float]) -> RCode:
    return less(join("%%", less(x, knots[0]), number(knots[-1] - knots[0])), -knots[0])


def piecewise(function: str, x: RCode, learnt: Learnt) -> list[RCode]:
    """A polynomial between each pair of knots, and beyond the ends. Each is read off the basis itself."""
    knots, beyond = all_knots(learnt), learnt.get("extrapolation")
    pieces = partial(_polynomials, partial(FUNCTIONS[function].compute, **learnt), x, learnt.get("degree", 3))
    is_bounded = beyond in ("raise", "na") or repeats(learnt)
    tests = [join("<", x, number(knot)) for knot in knots]
    if is_bounded or beyond == "zero":
        tests[-1] = join("<=", x, number(knots[-1]))
    rows = [list(pieces(start, end - start)) for start, end in pairwise(knots)]
    if repeats(learnt):
        return [
            first_true(list(zip(tests[1:-1], inner, strict=True)), last) for *inner, last in zip(*rows, strict=True)
        ]
    ends = (knots[0], knots[0] - knots[1]), (knots[-1], knots[-1] - knots[-2])
    below, above = ([NA] * len(rows[0]) if is_bounded else list(pieces(*end)) for end in ends)
    columns = zip(below, *rows, above, strict=True)
    return [first_true(list(zip(tests, values, strict=True)), last) for *values, last in columns]


def _polynomials(basis: Callable[[Array], Array], x: RCode, degree: int, start: float, step: float) -> Iterator[RCode]:
    """Each column in powers of ``x - start``, from its values at Chebyshev's points within `step` of there."""
    exponents = np.arange(degree + 1)
    points = start + step * (1 + np.cos(np.pi * (exponents + 0.5) / (degree + 1))) / 2
    weights = np.linalg.solve(((points - start) / step)[:, None] ** exponents, basis(points))
    weights[np.abs(weights) < ROUND_OFF] = 0
    factors = [[power(less(x, start), exponent)] if exponent else [] for exponent in range(degree + 1)]
    for column in weights.T / step**exponents:
        yield weighted_sum(zip(column, factors, strict=True), DIGITS)
