"""`effects`: what a change in one variable does to the odds and to the risk."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from lridge.display.summary import Caption, CaptionedFrame, captioned
from lridge.effects.grid import Individuals, Typical, bias_notes, warn_of_inestimable
from lridge.effects.predictors import At, Predictors, names_in
from lridge.effects.variables import Number, Predictor
from lridge.engine.links import Link
from lridge.model.estimate import Estimate
from lridge.support.arguments import listed
from lridge.support.errors import LRidgeError, listing, show
from lridge.support.types import Array

KEYS = ["variable", "from_value", "to_value"]
ODDS, RISK = ([name, f"{name}_low", f"{name}_high"] for name in ("odds_ratio", "risk_difference"))


def effects(estimate: Estimate, changes: object, at: At, alpha: float, *, explain_odds: bool = True) -> CaptionedFrame:
    """A page that shows only the risk differences need not `explain_odds`."""
    critical, link, predictors = estimate.critical_value(alpha), estimate.link, Predictors(estimate.design)
    fixed, compared = predictors.read_at(at), _read_changes(predictors, changes)
    # A level of (1 | a:b) has an effect only at some level of its partner, and not at their average.
    nested = [name for name in compared if _is_nested(predictors, name, fixed)]
    compared = {name: values for name, values in compared.items() if name not in nested}
    estimate.warn_of_standard_errors()
    typical, everyone = Typical(estimate, predictors, fixed), Individuals(estimate, predictors)
    keys, odds, risks = [], [], []
    for name, values in compared.items():
        start, *ends = predictors[name].labels(values).tolist()
        keys += [(name, start, end) for end in ends]
        odds.append(typical.average({name: values}, partial(_log_odds, link)).from_first())
        settings = {other: value.repeat(len(values)) for other, value in fixed.items()} | {name: values}
        risks.append(everyone.average(settings, lambda eta: (link.probability(eta), link.density(eta))).from_first())

    table = pd.DataFrame(keys, columns=KEYS)
    is_estimable = np.ones(len(keys), dtype=bool)
    for columns, grid, averages in ((ODDS, typical, odds), (RISK, everyone, risks)):
        value = np.concatenate([np.empty(0), *(np.where(part.is_estimable, part.value, np.nan) for part in averages)])
        is_estimable &= ~np.isnan(value)
        margin = critical * grid.errors(averages)
        ends = np.column_stack([value, value - margin, value + margin])
        with np.errstate(over="ignore"):
            table[columns] = np.exp(ends) if grid is typical else np.clip(ends, -1, 1)

    level = f"with {100 * (1 - alpha):g}% intervals"
    panels = {f"Odds ratios, {level}": ODDS, f"Risk differences, {level}": RISK}
    setting = predictors.settings_text({name: typical.held[name] for name in fixed})
    notes = _odds_notes(typical, compared, table) if explain_odds else []
    notes.append("Risk differences are averaged over the individuals" + (f", with {setting}." if fixed else "."))
    notes += _left_out_notes(predictors, compared, nested)
    notes += _extrapolation_notes(typical, compared) + warn_of_inestimable(is_estimable) + bias_notes(estimate)
    return captioned(table, Caption("Effects of the variables", notes, len(KEYS), alpha, panels=panels))


def _read_changes(predictors: Predictors, changes: object) -> dict[str, Array]:
    """For each variable, the value to start from and then those to go to."""
    if not isinstance(changes, Mapping):
        changes = dict.fromkeys(predictors.in_terms if changes is None else map(str, listed(changes)))
    found = [(predictors.find(name), pair) for name, pair in changes.items()]
    return {
        variable.name: predictors.comparison(variable.name) if pair is None else _read_pair(variable, pair)
        for variable, pair in found
    }


def _is_nested(predictors: Predictors, name: str, fixed: Mapping[str, Array]) -> bool:
    """Whether every term of a shrunk factor holds another that stays at its average level."""
    return predictors[name].is_shrunk and all(
        any(predictors[other].is_shrunk and other not in (name, *fixed) for other in names_in(term))
        for term in predictors.coded[name]
    )


def _read_pair(variable: Predictor, pair: object) -> Array:
    if len(listed(pair)) != 2 or isinstance(pair, set | frozenset | Mapping):
        raise LRidgeError(f"changes must give {show(variable.name)} two values, as (from, to), not {show(pair)}.")
    return variable.read(listed(pair))


def _log_odds(link: Link, eta: Array) -> tuple[Array, Array]:
    if link.name == "logit":
        return eta, np.ones(eta.shape)
    log_odds = link.log_likelihood(eta, 1.0) - link.log_likelihood(eta, -1.0)
    return log_odds, link.derivatives(eta, 1.0)[0] - link.derivatives(eta, -1.0)[0]


def _odds_notes(typical: Typical, compared: Mapping[str, Array], table: pd.DataFrame) -> list[str]:
    """Where the other variables were held, for those that make a difference."""
    predictors, link = typical.predictors, typical.estimate.link.name
    if link == "logit":
        matter = {other for name in compared for other in predictors.partners(name)}
        reason = "Where variables share a term, an odds ratio"
    else:
        matter = set(predictors.names) - set(compared if len(compared) == 1 else ())
        reason = f"With the {link} link, an odds ratio"
    held = {name: value for name, value in typical.held.items() if name in matter}
    notes = [f"{reason} depends on the others. They are held at {predictors.settings_text(held)}."] if held else []
    is_masked = table.odds_ratio_low.eq(1) & table.odds_ratio_high.eq(1) & table.risk_difference.abs().gt(1e-12)
    if is_masked.any():
        notes.append(
            f"The odds ratio for {listing(table.variable[is_masked].unique())} is 1 only because of where the others "
            "are held. Hold them elsewhere with at."
        )
    return notes


def _extrapolation_notes(typical: Typical, compared: Mapping[str, Array]) -> list[str]:
    """Where a number interacts with a factor, each level's curve is known only over that level's own range."""
    for name, values in compared.items():
        held = {other: np.full(len(values), typical.held[other]) for other in typical.predictors.partners(name)}
        if untried := typical.predictors.untried(held | {name: values}):
            return [f"Some of these effects are extrapolations, because {untried[1]}."]
    return []


def _left_out_notes(predictors: Predictors, compared: Mapping[str, Array], nested: list[str]) -> list[str]:
    """What a reader could wrongly take the table to cover."""
    numbers = [name for name in compared if name in predictors.coded and isinstance(predictors[name], Number)]
    unchanged = [label for name in numbers for label in predictors.unchanged_terms(name, *compared[name])]
    notes = []
    if unchanged:
        notes.append(
            f"These changes make no difference to {listing(dict.fromkeys(unchanged))}, so the table says nothing of "
            "that part of the model. Choose other values with changes."
        )
    if nested:
        notes.append(
            f"There are no rows for {listing(nested)}, whose levels lie within those of another shrunk factor. "
            "Give that one a level with at."
        )
    return notes
