"""Bases of several columns: polynomials and splines. Each is learnt as plain numbers, then computed from them."""

from collections.abc import Callable

import numpy as np
import scipy  # it loads interpolate, which is slow to import, on first use
from formulaic import transforms

from lridge.formula.vectors import Learnt, Misuse, Value, flag, numbers, single, unwrapped, warn_in_term, whole
from lridge.support.errors import show
from lridge.support.types import Array

HIGHEST_POWER = 50
HEAP = 0.05  # the share of the rows at one value from which rms treats that value as a heap


def _column(x: Value) -> Array:
    values = numbers(x)
    if values.shape[1:] not in ((), (1,)) or not values.ndim:
        raise ValueError("it needs one column")
    return values.ravel()


def _finite(x: Value) -> Array:
    values = _column(x)
    if not np.isfinite(values).any():
        raise ValueError("it has no finite values")
    return values[np.isfinite(values)]


def _on_finite(x: Value, basis: Callable[[Array], Value]) -> Array:
    """A basis with NaN in the rows that have no finite value."""
    values = _column(x)
    known = np.isfinite(values)
    columns = basis(np.where(known, values, values[known][0] if known.any() else 0))
    return np.where(known[:, None], unwrapped(columns), np.nan)


def _sorted(knots: Value) -> list[float]:
    values = np.sort(numbers(knots).ravel())
    if not np.isfinite(values).all():
        raise ValueError("every knot must be a finite number")
    return values.tolist()


def powers(x: Value, degree: Value = 1) -> Array:
    return _column(x)[:, None] ** np.arange(1, whole(degree, "the degree", 1, HIGHEST_POWER) + 1)


def learn_poly(x: Value, degree: Value = 1, raw: Value = False) -> Learnt:
    degree = whole(degree, "the degree", 1, HIGHEST_POWER)
    if flag(raw, "raw"):
        return {"degree": degree}
    if degree >= len(np.unique(_finite(x))):
        raise ValueError("the degree must be less than the number of distinct values")
    state: Learnt = {}
    transforms.poly(_finite(x), degree, _state=state)
    return {"degree": degree} | {name: [float(state[name][k]) for k in sorted(state[name])] for name in state}


def poly(x: Value, degree: int, alpha: list[float] | None = None, norms2: list[float] | None = None) -> Array:
    """Raw powers; or ``P[k+1] = (x - alpha[k]) P[k] - norms2[k] / norms2[k-1] P[k-1]``, each over its norm."""
    if alpha is None:
        return powers(x, degree)
    state = {"alpha": alpha, "norms2": norms2}
    return _on_finite(x, lambda values: transforms.poly(values, whole(degree, "the degree", 1), _state=state))


def _place_knots(x: Array, df: Value, knots: Value, boundary: Value, fixed: int) -> Learnt:
    """The inner knots are given, or are at equal quantiles. `fixed` columns exist even with none."""
    ends = [float(x.min()), float(x.max())] if boundary is None else _sorted(boundary)
    if len(ends) != 2 or ends[0] == ends[1]:
        raise ValueError("a spline needs two different boundary knots, and so a column that varies")
    if df is not None and knots is not None:
        raise ValueError("give df or knots, not both")
    if df is not None:
        inside = x[(ends[0] <= x) & (x <= ends[1])]
        if not len(inside):
            raise ValueError("no value lies between the boundary knots")
        knots = np.quantile(inside, np.linspace(0, 1, whole(df, "df", max(fixed, 1)) - fixed + 2)[1:-1])
    inner = [] if knots is None else _sorted(knots)
    if inner and not ends[0] <= inner[0] <= inner[-1] <= ends[1]:
        raise ValueError(f"the knots must lie from {show(ends[0])} to {show(ends[1])}")
    return {"knots": inner, "boundary": ends}


def learn_bs(
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = 3,
    intercept: Value = False,
    lower_bound: Value = None,
    upper_bound: Value = None,
    extrapolation: str | None = None,
    *,
    boundary_knots: Value = None,
) -> Learnt:
    x, degree, intercept = _finite(x), whole(degree, "the degree", 0, HIGHEST_POWER), flag(intercept, "intercept")
    if lower_bound is not None or upper_bound is not None:
        if boundary_knots is not None:
            raise ValueError("give Boundary.knots or the two bounds, not both")
        lower = x.min() if lower_bound is None else lower_bound
        boundary_knots = [lower, x.max() if upper_bound is None else upper_bound]
    # formulaic, when told to extend, places its knots among all the values, and R among those within the bounds.
    if extrapolation == "extend" and df is not None and knots is None:
        knots, df = _place_knots(x, df, None, None, degree + intercept)["knots"], None
    placed = _place_knots(x, df, knots, boundary_knots, degree + intercept)
    return placed | {"degree": degree, "intercept": intercept, "extrapolation": extrapolation}


def bs(
    x: Value, knots: list[float], boundary: list[float], degree: int, intercept: bool, extrapolation: str | None
) -> Array:
    """B-splines on the inner `knots`, with each boundary knot repeated. Without `intercept`, the first is left out."""
    lower, upper = boundary
    if extrapolation is None and ((_column(x) < lower) | (_column(x) > upper)).any():
        warn_in_term(
            f"some values lie beyond the range {lower:.6g} to {upper:.6g}, where the spline's end pieces are "
            "extended and can swing widely. Treat those rows with care, or use ns(), which goes on in a straight line."
        )
    settings = (None, knots, whole(degree, "the degree", 0), intercept, lower, upper, extrapolation or "extend")
    return _on_finite(x, lambda values: transforms.basis_spline(values, *settings))


def learn_ns(
    x: Value, df: Value = None, knots: Value = None, intercept: Value = False, boundary_knots: Value = None
) -> Learnt:
    intercept = flag(intercept, "intercept")
    placed = _place_knots(_finite(x), df, knots, boundary_knots, 1 + intercept)
    if placed["boundary"][1] in placed["knots"]:
        raise Misuse("so many values are the greatest that a knot falls there; lower df, or give knots")
    return placed | {"intercept": intercept}


def ns(x: Value, knots: list[float], boundary: list[float], intercept: bool) -> Array:
    """Cubic B-splines, straight beyond the boundary, and rotated onto those with no curvature at it."""
    padded = np.r_[[boundary[0]] * 4, knots, [boundary[1]] * 4]
    splines = scipy.interpolate.BSpline(padded, np.eye(len(knots) + 4)[:, 0 if intercept else 1 :], 3)
    rotation = np.linalg.qr(splines(boundary, 2).T, mode="complete")[0][:, 2:]

    def basis(values: Array) -> Array:
        inside = np.clip(values, boundary[0], boundary[1])
        return (splines(inside) + (values - inside)[:, None] * splines(inside, 1)) @ rotation

    return _on_finite(x, basis)


def learn_rcs(x: Value, parms: Value = 5) -> Learnt:
    given = numbers(parms).size > 1
    knots = np.unique(_sorted(parms) if given else _harrell_knots(_finite(x), whole(parms, "the number of knots", 3)))
    if len(knots) < 3:
        raise Misuse("it needs 3 distinct knots, and so more distinct values; use the column as it is, or factor()")
    if not given and len(knots) != parms:
        warn_in_term(
            f"ties in the values give {len(knots)} knots, not {show(parms)}. To choose them, list them in c()."
        )
    return {"knots": knots.tolist()}


def _harrell_knots(x: Array, count: int) -> Array:
    """Harrell's (2015, section 2.4.6) quantiles, with the allowances that rms makes for ties and small samples."""
    distinct, tally = np.unique(x, return_counts=True)
    if len(distinct) <= count + 2:
        return distinct[1:-1]
    # A heap at one end, such as many zeros, gets a knot at the next value, and the others are placed beyond that.
    heaped = tally / len(x) >= HEAP
    low, high = (heaped[0], heaped[-1]) if not heaped[1:-1].any() else (False, False)
    beside_heaps = distinct[[1, -2]][[low, high]]
    rest = np.sort(x[(x > (distinct[1] if low else -np.inf)) & (x < (distinct[-2] if high else np.inf))])
    wanted, tail = count - len(beside_heaps), 0.1 if count == 3 else 0.05 if count < 7 else 0.025
    if wanted == 1:
        return np.r_[beside_heaps, np.median(rest)]
    knots = np.quantile(rest, np.linspace(0.5 if wanted == 2 else tail, 1 - tail, wanted))
    if len(np.unique(knots)) < min(wanted, 3):
        knots = np.quantile(rest, np.linspace(tail, 1 - tail, 2 * wanted))
    if 5 <= len(rest) < 100:
        knots[0], knots[wanted - 1] = knots[0] if low else rest[4], knots[wanted - 1] if high else rest[-5]
    return np.r_[beside_heaps, knots]


def rcs(x: Value, knots: list[float]) -> Array:
    """x, then Harrell's (2015) equation 2.25 for each knot but the last two, over the squared span of the knots."""
    values, at = _column(x)[:, None], np.array(knots)
    cubes = np.maximum(values - at, 0) ** 3 / (at[-1] - at[0]) ** 2
    tails = cubes[:, [-1]] * (at[-2] - at[:-2]) - cubes[:, [-2]] * (at[-1] - at[:-2])
    return np.column_stack([values, cubes[:, :-2] + tails / (at[-1] - at[-2])])


def learn_cubic(cyclic: bool) -> Callable[..., Learnt]:
    def learn(
        x: Value,
        df: Value = None,
        knots: Value = None,
        lower_bound: Value = None,
        upper_bound: Value = None,
        constraints: Value = None,
        *,
        extrapolation: str = "extend",
    ) -> Learnt:
        state: Learnt = {}
        df, knots = None if df is None else whole(df, "df", 1), None if knots is None else _sorted(knots)
        bounds = (None if bound is None else single(bound, "a bound") for bound in (lower_bound, upper_bound))
        transforms.natural_cubic_spline(
            _finite(x), df, knots, *bounds, constraints, cyclic=cyclic, extrapolation=extrapolation, _state=state
        )
        constraints = None if constraints is None else state["constraints"].tolist()
        return {"knots": state["knots"], "constraints": constraints, "cyclic": cyclic, "extrapolation": extrapolation}

    return learn


def cubic(x: Value, knots: list[float], constraints: Value, cyclic: bool, extrapolation: str) -> Array:
    """Wood's (2017, section 5.3) cubic regression splines, whose coefficients are the values at the knots."""
    state = {"knots": knots, "lower_bound": knots[0], "upper_bound": knots[-1], "cyclic": cyclic}
    state["constraints"] = None if constraints is None else np.array(constraints)
    return _on_finite(x, lambda v: transforms.natural_cubic_spline(v, extrapolation=extrapolation, _state=state))
