"""`effective_dose`: the value of a variable at which the probability is p, with Fieller's limits."""

import bisect
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.display.numbers import figure
from lridge.display.summary import Caption, CaptionedFrame, captioned
from lridge.effects.grid import CANNOT_TELL, Averages, Typical, bias_notes
from lridge.effects.predictors import At, Predictors
from lridge.effects.variables import Number, Time, is_outside
from lridge.engine.arrays import dense
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.arguments import listed
from lridge.support.errors import ExtrapolationWarning, LRidgeError, collect_warnings, listing, show, warn
from lridge.support.types import Array

COLUMNS = ["p", "estimate", "std_error", "conf_low", "conf_high"]
FACTS = ["is_outside", "is_unbounded"]
POINTS = 200  # at which the curve is scanned within the data
# How many times the search doubles its distance from the data. Far out, a spline's powers are lost in round-off.
DOUBLINGS, DOUBLINGS_IF_STRAIGHT = 13, 100
MOST_SHRUNK_LEVELS = 100  # each needs a search of its own


def effective_dose(estimate: Estimate, name: str, p: object, by: str | None, at: At, alpha: float) -> CaptionedFrame:
    curves, table = _solve(estimate, name, p, by, at, alpha)
    estimate.warn_of_standard_errors()
    cautions = _cautions(table, [curve for curve in curves for _ in range(len(table) // len(curves))])
    for caution in cautions:
        warn(caution, ExtrapolationWarning)

    grid, name, level = curves[0].grid, curves[0].dose.name, curves[0].level
    held = {other: value for other, value in grid.held.items() if other not in (name, *level)}
    notes = grid.predictors.held_notes(held) + cautions + bias_notes(estimate)
    title = f"The value of {name} at which the probability is p, with {100 * (1 - alpha):g}% Fieller limits"
    headings = {key: key for key in table.columns[: len(level)]}
    return captioned(table.drop(columns=FACTS), Caption(title, notes, len(level) + 1, alpha, headings))


def solve_doses(estimate: Estimate, name: str, p: object = 0.5, by: str | None = None, at: At = None) -> pd.DataFrame:
    """The numbers of `effective_dose`, with the columns `FACTS` in place of its warnings."""
    return _solve(estimate, name, p, by, at, alpha=0.05)[1]


def _solve(
    estimate: Estimate, variable: str, p: object, by: str | None, at: At, alpha: float
) -> tuple[list["Curve"], pd.DataFrame]:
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
    levels = {}
    if group is not None:
        most = MOST_SHRUNK_LEVELS if group.is_shrunk else np.inf
        levels[group.name] = predictors.levels_of(group, given, most, f"a table of doses can have {most}")
    typical = Typical(estimate, predictors, given)
    settings = [{name: x} for name, values in levels.items() for x in values] or [{}]
    curves = [Curve(typical, dose, level, given) for level in settings]
    with collect_warnings(silent=True):  # the search leaves the data's range on purpose
        numbers = pd.concat([curve.solve(shares, critical) for curve in curves], ignore_index=True)
    keys = {name: values.repeat(len(shares)) for name, values in levels.items()}
    return curves, pd.concat([predictors.key_columns(keys, numbers.columns), numbers], axis=1)


def _cautions(table: pd.DataFrame, curves: list["Curve"]) -> list[str]:
    """`curves` has that of each row."""

    def among(rows: Array) -> str:
        first = curves[rows[0]].where(table.p[rows[0]])
        return f"{first} and {len(rows) - 1} more" if len(rows) > 1 else first

    name, cautions = show(curves[0].dose.name), []
    if len(outside := np.flatnonzero(table.is_outside)):
        tried = curves[outside[0]].range_text(table.estimate[outside[0]])
        cautions.append(
            f"The dose for {among(outside)} lies outside the data, in which {name} runs from {tried}. "
            "It is an extrapolation, so it rests on the form of the curve."
        )
    if len(unbounded := np.flatnonzero(table.is_unbounded)):
        cautions.append(
            f"The limits for {among(unbounded)} are unbounded, because the data do not show clearly enough that "
            f"the probability changes with {name}. Do not rely on the estimate or its standard error."
        )
    return cautions


class Curve:
    """The linear predictor as a function of one number, with every other variable held."""

    def __init__(self, grid: Typical, dose: Number, level: Mapping[str, float], at: Collection[str]) -> None:
        self.grid, self.dose, self.level, self._named = grid, dose, level, {*level, *at}
        # The data's own values keep the scan fine where doses crowd together, as they do on a log scale.
        observed = np.nanquantile(grid.predictors.observed(dose.name), np.linspace(0, 1, POINTS))
        self._inside = np.union1d(np.linspace(dose.low, dose.high, POINTS), observed)

    def where(self, p: float) -> str:
        return f"p = {p:g} at {self.grid.predictors.settings_text(self.level)}" if self.level else f"p = {p:g}"

    def range_text(self, dose: float) -> str:
        """The first range of the data that this dose lies outside."""
        group, (low, high) = next(item for item in self._ranges.items() if is_outside(np.array(dose), *item[1]))
        tried = f"{self.dose.text(low)} to {self.dose.text(high)}"
        return f"{tried} where {group}" if group else tried

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        """The doses that were tried: within each group that the curve is for, such as ``sex = f``, and in all.

        A group that the user did not name counts only if it was dosed unlike the rest.
        """
        predictors, ranges = self.grid.predictors, {}
        observed = predictors.observed(self.dose.name)
        for name, value in {**self.grid.held, **self.level}.items():
            group = predictors[name]
            is_group = group.is_group or (group.is_discrete and name in self._named)
            if is_group and name != self.dose.name:
                (low,), (high,) = predictors.range_within(self.dose.name, name, np.array([value]))
                if name in self._named or is_outside(observed, low, high).mean() > 0.2:
                    ranges[predictors.settings_text({name: value})] = low, high
        return ranges | {"": (self.dose.low, self.dose.high)}

    def _is_outside(self, doses: Array) -> Array:
        return np.any([is_outside(doses, low, high) for low, high in self._ranges.values()], axis=0)

    def solve(self, shares: Array, critical: float) -> pd.DataFrame:
        """A row of `COLUMNS` and `FACTS` for each probability."""
        if not self._along(self._inside).is_estimable.all():
            raise LRidgeError(f"The dose for {self.where(shares[0])} cannot be estimated, because {CANNOT_TELL}")
        targets, x = self.grid.estimate.link.predictor(shares), self._scanned
        eta, error = self._band(x)
        cell = np.array([self._crossing(eta - target, p) for target, p in zip(targets, shares, strict=True)])
        doses = _roots(lambda points: self._along(points).value.reshape(points.shape) - targets, x[cell], x[cell + 1])

        # The delta method, as in R's MASS::dose.p. The step moves the predictor by about 1e-5.
        secant = np.abs(eta[cell + 1] - eta[cell]) / (x[cell + 1] - x[cell])
        step = np.minimum(1e-5 / secant, 1e-3 * (np.abs(doses) + self.dose.high - self.dose.low))
        (below, reached, above), (_, spread, _) = self._band(np.array([doses - step, doses, doses + step]))
        if (jumps := np.abs(reached - targets) > 1e-6).any():
            raise LRidgeError(
                f"No value of {show(self.dose.name)} gives {self.where(shares[jumps][0])}: the curve jumps past it "
                f"at {figure(doses[jumps][0])}. Fit a continuous term in place of the steps."
            )
        errors = spread * ((doses + step) - (doses - step)) / np.abs(above - below)
        is_clear = np.abs(eta - targets[:, None]) > critical * error
        low, high = self._limits(doses, targets, is_clear, critical)
        is_unbounded = np.isinf(low) | np.isinf(high)
        values = shares, doses, errors, np.maximum(low, self._floor), high, self._is_outside(doses), is_unbounded
        return pd.DataFrame(dict(zip(COLUMNS + FACTS, values, strict=True)))

    def _crossing(self, excess: Array, p: float) -> int:
        """The step of the scan in which `excess` changes sign: within the group's own data, or all, if it can be."""
        x, name = self._scanned, show(self.dose.name)
        signed = np.flatnonzero(excess)
        cells = signed[:-1][np.diff(np.sign(excess[signed])) != 0]
        within = cells[(x[cells] >= self.dose.low) & (x[cells] < self.dose.high)]
        own = within[~self._is_outside(x[within])]
        cells = next((found for found in (own, within) if len(found)), cells)
        if len(cells) > 1:
            raise LRidgeError(
                f"The curve reaches {self.where(p)} more than once, with {name} near "
                f"{listing(float(f'{value:.3g}') for value in x[cells])}, so no one dose gives it. See "
                f"plot_effect({name}), and fit a curve that only rises or only falls."
            )
        if not len(cells):
            link = self.grid.estimate.link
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
        settings = {name: np.full(x.size, value) for name, value in self.level.items()} | {self.dose.name: x.ravel()}
        return self.grid.average(settings, lambda eta: (eta, np.ones(eta.shape)))

    def _band(self, x: Array) -> tuple[Array, Array]:
        """The linear predictor and its standard error."""
        averages = self._along(x)
        return averages.value.reshape(x.shape), self.grid.errors([averages]).reshape(x.shape)

    @cached_property
    def _is_straight(self) -> bool:
        """Whether the curve is a straight line in one function of the dose, such as its logarithm."""
        sizes = np.linalg.svd(dense(self._along(self._inside).from_first().own), compute_uv=False)
        return bool((sizes[1:] <= 1e-9 * sizes[:1]).all())

    @cached_property
    def _scanned(self) -> Array:
        """Ascending values of the dose: close together within the data, then ever further out while it is defined."""
        low, high = self.dose.low, self.dose.high
        growth = 2 ** np.arange(-7, DOUBLINGS_IF_STRAIGHT if self._is_straight else DOUBLINGS, 0.5)
        # A logarithm is defined all the way down to 0, so that is approached by halving.
        down = np.concatenate([low - (high - low) * growth, [0], low / (1 + growth)])
        down, up = np.unique(down[down < low])[::-1], high + (high - low) * growth
        return np.unique([*self._while_defined(low, down), *self._inside, *self._while_defined(high, up)])

    @cached_property
    def _floor(self) -> float:
        """The least dose that the terms allow, as a logarithm allows none below 0."""
        lowest, span = self._scanned[0], self.dose.high - self.dose.low
        if self._is_defined(np.array([lowest - 1e-6 * span]), largest=np.inf):
            return -np.inf
        return float(np.round(lowest, 6 - int(np.log10(span)))) + 0.0

    def _while_defined(self, start: float, outward: Array) -> list[float]:
        if self._is_defined(outward):
            return list(outward)
        count = bisect.bisect(range(len(outward)), False, key=lambda k: not self._is_defined(outward[: k + 1]))
        points, edge = [start, *outward[:count]], outward[count]
        for _ in range(0 if edge == 0 else 30):  # close in on the edge, as of log(dose + 1) at -1
            middle = (points[-1] + edge) / 2
            points, edge = ([*points, middle], edge) if self._is_defined(np.array([middle])) else (points, middle)
        return points

    def _is_defined(self, x: Array, largest: float = 1e100) -> bool:
        try:
            with np.errstate(all="ignore"):
                return bool(abs(self._along(x).own).max() < largest)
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
