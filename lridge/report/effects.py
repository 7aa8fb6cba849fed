"""Which variables matter, and by how much: their effects and plots, the tests of the terms, and effective doses."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lridge.display.numbers import NONE, decimals_for, fixed, ratio, significant, value_text, with_interval
from lridge.display.parts import TextTable
from lridge.effects.anova import anova
from lridge.effects.dose import solve_doses
from lridge.effects.odds_ratios import ODDS, RISK, effects
from lridge.effects.plots import plot_effect
from lridge.effects.predictors import At
from lridge.effects.variables import Category, Number, Predictor
from lridge.report.analyses import ALPHA, MOST_VARIABLES, Analyses, Unavailable, attempt
from lridge.report.pictures import Draw, Picture, picture
from lridge.report.wording import p_text, series, values_text, when
from lridge.support.types import Array

HEADLINED = 5
LEVELS_HEADLINED, LEVELS_LISTED = 3, 40  # a factor with more has one line, and no comparisons
FEWEST_PLOTS, MOST_PLOTS, MOST_LINES = 3, 6, 4
STRONG_CORRELATION, ROWS_FOR_CORRELATION = 0.9, 10_000
WIDEST_RATIO = 1000  # of the limits of an odds ratio, for the risk to be nearly linear between them
NOT_TESTS = "The intervals are not tests: the penalty narrows them, and shares an effect among correlated variables."
SHARES = (0.1, 0.5, 0.9)


class Forest(NamedTuple):
    """A table with a bar beside each row: the places of 0, the lower limit, the estimate and the upper limit, in %."""

    table: TextTable
    bars: list[list[float]]


def headline(found: Analyses) -> Forest | Unavailable:
    names = (found.significant or found.leading)[:HEADLINED]
    which = " that move the predictions most" if found.p_values is None else " with the strongest evidence"
    return _forest(found, "The variables" + when(len(names) < len(found.predictors.in_terms), which), names, brief=True)


def in_full(found: Analyses) -> Forest | Unavailable:
    order = "those that move the predictions most" if found.p_values is None else "strongest evidence"
    return _forest(found, f"Effects of the variables, {order} first", found.varying, brief=False)


def tests_of_terms(found: Analyses) -> TextTable | None:
    """None where it would only repeat the tests of the variables."""
    terms = found.fit.encoding.formula.terms
    repeats = len(terms) == len(found.predictors.in_terms) and all(len(term) == 1 for term in terms)
    if repeats or len(terms) > MOST_VARIABLES or isinstance(found.tested, Unavailable):
        return None
    tests = anova(found.tested)
    table = tests._caption.table(tests)
    return replace(table, caption=table.caption + _source(found))


def _source(found: Analyses) -> str:
    """To end the caption of a table that could be of either fit."""
    if isinstance(found.tested, Unavailable):
        return when(found.fit.is_biased, ", in the penalised model")
    return when(found.tested is not found.fit, ", from Firth's fit")


def _forest(found: Analyses, caption: str, names: Sequence[str], *, brief: bool) -> Forest | Unavailable:
    """A variable's p-value shares a line with an interval only if they are about the same comparison."""
    fit, p_values = found.fit if isinstance(found.tested, Unavailable) else found.tested, found.p_values
    most_levels = LEVELS_HEADLINED if brief else LEVELS_LISTED
    compared = [name for name in names if _is_compared(found.predictors[name], most_levels)]
    has_odds = fit.link.name == "logit"  # under another link an odds ratio changes with every other variable
    table = attempt(lambda: effects(fit, compared, None, ALPHA, explain_odds=has_odds))
    if isinstance(table, Unavailable):
        return table
    points = 100 * table[RISK].to_numpy(dtype=float)
    is_vague = (table.odds_ratio_high > WIDEST_RATIO * table.odds_ratio_low).to_numpy()
    points[is_vague, 1:] = np.nan
    decimals = int(np.clip(decimals_for(np.abs(np.nan_to_num(points)).max(initial=0), 2), 1, 5))
    low, high = np.nanmin(points, initial=0), np.nanmax(points, initial=0)
    places = 3 + 94 * (np.column_stack([np.zeros(len(points)), points[:, [1, 0, 2]]]) - low) / ((high - low) or 1)

    lines: list[tuple[dict[str, str], list[float]]] = []
    for name in names:
        own, form = np.flatnonzero(table.variable == name), _form(found, name)
        start = {"name": name, "p": "" if p_values is None else p_text(p_values[name])}
        if form or not len(own):
            lines.append((start | {"change": form}, []))
            start = {}
        for at in own:
            row = table.iloc[at]
            width = row.odds_ratio_high - row.odds_ratio_low
            cells = {
                "change": " \N{RIGHTWARDS ARROW} ".join(values_text(found.predictors[name], row.iloc[1:3])),
                "odds": with_interval(*(ratio(value, width) for value in row[ODDS])),
                "risk": with_interval(*(fixed(value, decimals) for value in points[at])),
            }
            lines.append((start | cells, places[at].round(1).tolist() if np.isfinite(places[at]).all() else []))

    header = {"name": "Variable", "change": "Change"}
    if compared and has_odds:
        header["odds"] = "Odds ratio\n(95% CI)"
    if compared:
        header |= {"risk": "Risk difference,\n% points (95% CI)", "bar": ""}
    if p_values is not None:
        header["p"] = "p"
    rows = [[cells.get(column, "") for column in header] for cells, _ in lines]
    notes = [
        *([when(fit.is_biased and compared, NOT_TESTS)] if brief else table._caption.notes),
        *_notes(found, names, compared),
        when(is_vague.any(), "A very uncertain risk difference has no interval, as the delta method fails there."),
        when(not brief, found.cut_note),
    ]
    return Forest(TextTable(caption + _source(found), [*header.values()], rows, 2, notes), [bar for _, bar in lines])


def _is_compared(variable: Predictor, most_levels: int) -> bool:
    return not isinstance(variable, Category) or (variable.count <= most_levels and not variable.is_shrunk)


def _form(found: Analyses, name: str) -> str:
    """Why no one comparison describes a variable; empty if one does."""
    variable = found.predictors[name]
    if isinstance(variable, Category) and variable.is_shrunk:
        return f"{variable.count:,} levels, shrunk"
    if partners := found.predictors.partners(name):
        return f"depends on {series(partners, 2)}"
    if isinstance(variable, Category):
        return when(variable.count > 2, f"{variable.count:,} levels")
    return when(not found.predictors.is_one_column(name), "nonlinear term")


def _notes(found: Analyses, names: Sequence[str], compared: Sequence[str]) -> Iterator[str]:
    predictors = found.predictors
    numbers = [name for name in found.varying if isinstance(predictors[name], Number)]
    if any(predictors[name].count > 2 for name in names if name in numbers):
        yield "A number goes from its lower to its upper quartile, or further if its terms are the same at both."
        if any(column.filled and column.column in names for column in found.fit.design.missing_values):
            yield "Those quartiles include the imputed values."
    if bent := [name for name in compared if name in numbers and _form(found, name)]:
        yield f"No one comparison describes {series(bent, 5)}: plot_effect() shows the whole effect."
    if found.p_values is not None and any(_form(found, name) for name in names):
        yield "A p-value on a line of its own is for all the terms that use the variable."
    if len(numbers) > 1:
        step = -(-len(found.fit.eta) // ROWS_FOR_CORRELATION)
        sizes = pd.DataFrame({name: predictors.observed(name)[::step] for name in numbers}).corr().abs()
        if tied := [name for name in names if name in numbers and sizes[name].drop(name).max() > STRONG_CORRELATION]:
            yield (
                f"Take care with {series(tied, 5)}: {'each' if len(tied) > 1 else 'it'} has a correlation above "
                f"{STRONG_CORRELATION} with another variable, so the data say little of a change in it alone."
            )


def panels(found: Analyses) -> dict[frozenset[str], Draw]:
    """The plots of the leading variables, by the variables that each shows."""
    chosen: dict[frozenset[str], Draw] = {}
    for name in found.leading:
        if len(chosen) < (MOST_PLOTS if name in found.significant or found.p_values is None else FEWEST_PLOTS):
            shown, by = _axis_and_lines(found, name)
            at = {by.name: list(by.labels(by.compared))} if by and len(by.tabulated) > MOST_LINES else None
            chosen.setdefault(frozenset(one.name for one in (shown, by) if one), _plot(found, shown, by, at))
    return chosen


def plots(chosen: dict[frozenset[str], Draw]) -> Picture | Unavailable:
    columns, height = (2, 3.2) if len(chosen) in (1, 2, 4) else (3, 2.7)
    return attempt(lambda: picture(*chosen.values(), columns=columns, height=height, common_scale=True))


def caption_of_plots(found: Analyses, chosen: dict[frozenset[str], Draw]) -> str:
    is_all = len(set().union(*chosen)) == len(found.predictors.in_terms)
    return (
        f"The probability under {'the penalised' if found.fit.is_biased else 'this'} model against "
        f"{'each variable' if is_all else 'the leading variables'}, with 95% intervals, averaged over the individuals. "
        f"Open marks are observed proportions{when(len(found.predictors.names) > 1, ', adjusted for the others')}."
    )


def _plot(found: Analyses, shown: Predictor, by: Predictor | None, at: At = None) -> Draw:
    return lambda ax: plot_effect(ax, found.fit, shown.name, by.name if by else None, at, ALPHA)


def _axis_and_lines(found: Analyses, name: str) -> tuple[Predictor, Predictor | None]:
    """What to put on the axis, and the variable, if it interacts with any, that gets a line for each level."""
    variable, partners = found.predictors[name], found.predictors.partners(name)
    for other in (found.predictors[other] for other in found.varying if other in partners):
        shown, by = sorted((variable, other), key=lambda one: (isinstance(one, Category), -one.count, one.name))
        if isinstance(by, Number) or by.count <= MOST_LINES:
            return shown, by
    return variable, None


def dose_response(found: Analyses, dose: Number, by: Predictor | None) -> Picture:
    return picture(_plot(found, dose, by), height=3.1 if by is None or by.count < 3 else 4.2, width=0.5)


def doses(found: Analyses, dose: Number, by: Predictor | None) -> TextTable:
    settings: list[dict[str, object]] = [{by.name: level} for level in by.labels(by.tabulated)] if by else [{}]
    rows, is_unbounded = [], False
    for at, share in itertools.product(settings, SHARES):
        ends = _solve(found, dose, share, at)
        level = [when(share == SHARES[0], value_text(value)) for value in at.values()]
        cell = with_interval(*(significant(value, 3, ends[2] - ends[1]) for value in ends))
        rows.append([*level, f"ED{100 * share:g}", cell])
        is_unbounded |= bool(np.isinf(ends).any())
    has_dash = any(row[-1] == NONE for row in rows)
    notes = [
        f"ED50 is the value of {dose.name} at which the probability is 50%, and likewise the others.",
        when(has_dash, "A dash means that no single dose within the range tried gives that probability."),
        when(is_unbounded, "Limits are unbounded where the slope is in doubt: do not rely on that dose."),
        when(found.fit.is_biased, "The penalty flattens the curve, and lambdas=0 gives the classical doses."),
    ]
    header = [*settings[0], "", "Estimate (95% limits)"]
    return TextTable("Effective doses, with Fieller limits", header, rows, len(header) - 1, notes)


def _solve(found: Analyses, dose: Number, share: float, at: dict[str, object]) -> Array:
    """A dose and its limits, or NaN if there is none within the range that this preparation was given."""
    table = attempt(lambda: solve_doses(found.fit, dose.name, share, at=at))
    if isinstance(table, Unavailable) or table.is_outside.any():
        return np.full(3, np.nan)
    return table[["estimate", "conf_low", "conf_high"]].to_numpy(dtype=float)[0]
