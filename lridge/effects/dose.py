"""`effective_dose`: the value of a variable at which the probability is p, with Fieller's limits."""

import bisect
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.display.captioned import Caption, CaptionedFrame, captioned
from lridge.display.parts import figure
from lridge.effects.estimable import CANNOT_TELL
from lridge.effects.grid import Averages, Typical
from lridge.effects.kinds import Number, Time
from lridge.effects.predictors import Predictors, listed
from lridge.effects.wording import bias_notes, key_columns
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.errors import ExtrapolationWarning, LRidgeError, LRidgeWarning, listing, show, warn
from lridge.support.types import Array

COLUMNS = ["p", "estimate", "std_error", "conf_low", "conf_high"]
POINTS = 200  # at which the curve is scanned within the data
# How many times the search doubles its distance from the data. Far out, a spline's powers are lost in round-off.
DOUBLINGS, DOUBLINGS_IF_STRAIGHT = 13, 100


def effective_dose(
    estimate: Estimate,
    variable: str,
    p: object = 0.5,
    by: str | None = None,
    at: Mapping[str, object] | None = None,
    alpha: float = 0.05,
) -> CaptionedFrame:
    critical, predictors = estimate.critical_value(alpha), Predictors(estimate.design)
    shares = np.array([arguments.number("p", value, 0, 1, strict=True) for value in listed(p) or [p]])
    dose, group = predictors.find_pair(variable, by)
    if not isinstance(dose, Number) or isinstance(dose, Time) or dose.count < 2:
        raise LRidgeError(
            f"A dose is a number that varies, and {show(dose.name)} is not. Use predict_table({show(dose.name)})."
        )
    given = predictors.read_at(at, lists=[] if group is None else [group.name])
    if dose.name in given:
        raise LRidgeError(f"at sets {show(dose.name)}, which is the variable to solve for. Leave it out of at.")
    typical = Typical(estimate, predictors, given)
    levels = {} if group is None else {group.name: given.get(group.name, group.tabulated)}
    curves = [Curve(typical, dose, {name: x}) for name, values in levels.items() for x in values]
    curves = curves or [Curve(typical, dose, {})]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LRidgeWarning)  # the search leaves the data's range on purpose
        numbers = pd.DataFrame(np.vstack([curve.solve(shares, critical) for curve in curves]), columns=COLUMNS)
    keys = key_columns(predictors, {name: values.repeat(len(shares)) for name, values in levels.items()}, COLUMNS)

    cautions = _cautions(numbers, dose, [curve.where(share) for curve in curves for share in shares])
    for caution in cautions:
        warn(caution, ExtrapolationWarning)
    held = {name: value for name, value in typical.held.items() if name != dose.name and name not in levels}
    notes = [f"Held at {predictors.settings_text(held)}."] * bool(held) + cautions + bias_notes(estimate)
    title = f"The value of {dose.name} at which the probability is p, with {100 * (1 - alpha):g}% Fieller limits"
    caption = Caption(title, notes, len(levels) + 1, alpha, {name: name for name in keys})
    return captioned(pd.concat([keys, numbers], axis=1), caption)


def _cautions(table: pd.DataFrame, dose: Number, places: list[str]) -> list[str]:
    def among(rows: Array) -> str:
        first, *others = np.array(places)[rows]
        return first + f" and {len(others)} more" * bool(others)

    cautions = []
    if (outside := dose.is_outside(table.estimate.to_numpy())).any():
        cautions.append(
            f"The dose for {among(outside)} lies outside the data, in which {show(dose.name)} runs from "
            f"{dose.range_text}. It is an extrapolation, so it rests on the form of the curve."
        )
    if (unbounded := np.isinf(table[["conf_low", "conf_high"]].to_numpy()).any(axis=1)).any():
        cautions.append(
            f"The limits for {among(unbounded)} are unbounded, because the data do not show clearly enough that "
            f"the probability changes with {show(dose.name)}. Do not rely on the estimate or its standard error."
        )
    return cautions


class Curve:
    """The linear predictor as a function of one number, with every other variable held."""

    def __init__(self, grid: Typical, dose: Number, level: Mapping[str, float]) -> None:
        self._grid, self._dose, self._level = grid, dose, level
        # The data's own values keep the scan fine where doses crowd together, as they do on a log scale.
        observed = np.nanquantile(grid.predictors.observed(dose.name), np.linspace(0, 1, POINTS))
        self._inside = np.union1d(np.linspace(dose.low, dose.high, POINTS), observed)

    def where(self, p: float) -> str:
        return f"p = {p:g}" + f" at {self._grid.predictors.settings_text(self._level)}" * bool(self._level)

    def solve(self, shares: Array, critical: float) -> Array:
        """A row of `COLUMNS` for each probability."""
        if not self._along(self._inside).is_estimable.all():
            raise LRidgeError(f"The dose for {self.where(shares[0])} cannot be estimated, because {CANNOT_TELL}")
        targets, x = self._grid.estimate.link.predictor(shares), self._scanned
        eta, error = self._band(x)
        cell = np.array([self._crossing(eta - target, p) for target, p in zip(targets, shares, strict=True)])
        doses = _roots(lambda points: self._along(points).value.reshape(points.shape) - targets, x[cell], x[cell + 1])

        # The delta method, as in R's MASS::dose.p. The step moves the predictor by about 1e-5.
        secant = np.abs(eta[cell + 1] - eta[cell]) / (x[cell + 1] - x[cell])
        step = np.minimum(1e-5 / secant, 1e-3 * (np.abs(doses) + self._dose.high - self._dose.low))
        (below, reached, above), (_, spread, _) = self._band(np.array([doses - step, doses, doses + step]))
        if (jumps := np.abs(reached - targets) > 1e-6).any():
            raise LRidgeError(
                f"No value of {show(self._dose.name)} gives {self.where(shares[jumps][0])}: the curve jumps past it "
                f"at {figure(doses[jumps][0])}. Fit a continuous term in place of the steps."
            )
        errors = spread * ((doses + step) - (doses - step)) / np.abs(above - below)
        is_clear = np.abs(eta - targets[:, None]) > critical * error
        return np.column_stack([shares, doses, errors, *self._limits(doses, targets, is_clear, critical)])

    def _crossing(self, gap: Array, p: float) -> int:
        """The step of the scan in which `gap` changes sign: within the data if it does so there."""
        x, name = self._scanned, show(self._dose.name)
        signed = np.flatnonzero(gap)
        cells = signed[:-1][np.diff(np.sign(gap[signed])) != 0]
        within = cells[(x[cells] >= self._dose.low) & (x[cells] < self._dose.high)]
        cells = within if len(within) else cells
        if len(cells) > 1:
            raise LRidgeError(
                f"The curve reaches {self.where(p)} more than once, with {name} near "
                f"{listing(float(f'{value:.3g}') for value in x[cells])}, so no one dose gives it. See "
                f"plot_effect({name}), and fit a curve that only rises or only falls."
            )
        if not len(cells):
            link = self._grid.estimate.link
            seen = link.probability(self._along(self._inside).value)
            raise LRidgeError(
                f"The curve never reaches {self.where(p)}. Over the data's range of {name} the probability runs "
                f"from {seen.min():.3g} to {seen.max():.3g}: choose a p between those."
            )
        return int(cells[0])

    def _limits(self, doses: Array, targets: Array, is_clear: Array, critical: float) -> Array:
        """Where the band first leaves each target on either side of its dose: Fieller's limits."""
        x, limits = self._scanned, np.repeat([[-np.inf], [np.inf]], len(doses), axis=1)
        below = np.where(is_clear & (x < doses[:, None]), x, -np.inf).max(axis=1)
        above = np.where(is_clear & (x > doses[:, None]), x, np.inf).min(axis=1)
        outer = np.array([below, above])
        found = np.isfinite(outer)
        if self._is_straight:
            found &= found.all(axis=0) | is_clear[:, [0, -1]].T  # else the set is two rays, which no interval bounds
        which = np.nonzero(found)[1]

        def excess(points: Array) -> Array:
            eta, error = self._band(points)
            return np.abs(eta - targets[which]) - critical * error

        if found.any():
            limits[found] = _roots(excess, outer[found], doses[which])
        return limits

    def _along(self, x: Array) -> Averages:
        settings = {name: np.full(x.size, value) for name, value in self._level.items()} | {self._dose.name: x.ravel()}
        return self._grid.average(settings, lambda eta: (eta, np.ones(eta.shape)))

    def _band(self, x: Array) -> tuple[Array, Array]:
        """The linear predictor and its standard error."""
        averages = self._along(x)
        return averages.value.reshape(x.shape), self._grid.errors([averages]).reshape(x.shape)

    @cached_property
    def _is_straight(self) -> bool:
        """Whether the curve is a straight line in one function of the dose, such as its logarithm."""
        sizes = np.linalg.svd(self._along(self._inside).from_first().own, compute_uv=False)
        return bool((sizes[1:] <= 1e-9 * sizes[:1]).all())

    @cached_property
    def _scanned(self) -> Array:
        """Ascending values of the dose: close together within the data, then ever further out while it is defined."""
        low, high = self._dose.low, self._dose.high
        growth = 2 ** np.arange(-7, DOUBLINGS_IF_STRAIGHT if self._is_straight else DOUBLINGS, 0.5)
        # A logarithm is defined all the way down to 0, so that is approached by halving.
        down = np.concatenate([low - (high - low) * growth, [0], low / (1 + growth)])
        down, up = np.unique(down[down < low])[::-1], high + (high - low) * growth
        return np.unique([*self._while_defined(low, down), *self._inside, *self._while_defined(high, up)])

    def _while_defined(self, start: float, outward: Array) -> list[float]:
        if self._is_defined(outward):
            return list(outward)
        count = bisect.bisect(range(len(outward)), False, key=lambda k: not self._is_defined(outward[: k + 1]))
        points, edge = [start, *outward[:count]], outward[count]
        for _ in range(0 if edge == 0 else 30):  # close in on the edge, as of log(dose + 1) at -1
            middle = (points[-1] + edge) / 2
            points, edge = ([*points, middle], edge) if self._is_defined(np.array([middle])) else (points, middle)
        return points

    def _is_defined(self, x: Array) -> bool:
        try:
            with np.errstate(all="ignore"):
                return bool((np.abs(self._along(x).own) < 1e100).all())
        except LRidgeError:
            return False


def _roots(function: Callable[[Array], Array], start: Array, end: Array) -> Array:
    """For each pair of ends, the first point from `start` at which the function has changed sign.

    A call costs much the same for many points as for one, so each round cuts every bracket into 64 parts.
    """
    each = np.arange(len(start))
    for _ in range(8):
        points = np.linspace(start, end, 65)
        signs = np.sign(function(points))
        changed = signs[1:] != signs[0]
        changed[-1] = True
        first = changed.argmax(axis=0)
        start, end = points[first, each], points[first + 1, each]
    return (start + end) / 2
