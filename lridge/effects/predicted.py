"""`predict_table`: the probability at each combination of some variables, averaged over the others."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from lridge.display.summary import Caption, CaptionedFrame, captioned
from lridge.effects.grid import Combinations, Individuals, ReferenceGrid, bias_notes, cross, warn_of_inestimable
from lridge.effects.predictors import At, Predictors
from lridge.effects.variables import Category
from lridge.engine.links import Link
from lridge.model.estimate import Estimate
from lridge.support import arguments
from lridge.support.arguments import listed
from lridge.support.errors import LRidgeError, listing
from lridge.support.types import Array

COLUMNS = ["estimate", "std_error", "conf_low", "conf_high"]
MOST_COMBINATIONS = 100_000


def predict_table(estimate: Estimate, variables: object, at: At, others: str, alpha: float) -> CaptionedFrame:
    others = arguments.option("others", others, ("observed", "marginal", "equal"))
    predictors = Predictors(estimate.design)
    named = [predictors.find(name).name for name in listed(variables)]
    given = predictors.read_at(at, lists=None)
    shown = {name: given[name] if name in given else predictors.tabulated(name) for name in named}
    shown |= {name: values for name, values in given.items() if len(values) > 1}
    if (rows := math.prod(map(len, shown.values()))) > MOST_COMBINATIONS:
        raise LRidgeError(
            f"The values of {listing(shown)} make {rows:,} combinations, and a table can have "
            f"{MOST_COMBINATIONS:,}. Name fewer variables, or choose some of their values with at."
        )
    estimate.warn_of_standard_errors()
    settings = cross(shown | given)
    if others == "observed":
        grid: ReferenceGrid = Individuals(estimate, predictors)
    else:
        grid = Combinations.of_factors(estimate, predictors, settings, equal=others == "equal")
    keys = predictors.key_columns({name: settings[name] for name in shown}, COLUMNS)
    table = pd.concat([keys, probabilities(grid, settings, alpha)], axis=1)

    held = {name: values[0] for name, values in given.items() if name not in shown}
    notes = predictors.held_notes(held) + _averaging_notes(predictors, settings, others)
    if untried := predictors.untried(settings):
        notes.append(f"In {untried[0]:,} of the {len(table):,} rows {untried[1]}. Those are extrapolations.")
    notes += warn_of_inestimable(table.estimate.notna().to_numpy())
    title = f"Predicted probabilities, with {100 * (1 - alpha):g}% intervals"
    headings = {name: name for name in keys} | {"estimate": "Probability"}
    return captioned(table, Caption(title, notes + bias_notes(estimate), len(shown), alpha, headings))


def probabilities(grid: ReferenceGrid, settings: Mapping[str, Array], alpha: float) -> pd.DataFrame:
    """The average probability at each setting, with an interval made on the logit scale; NaN if not estimable."""
    critical = grid.estimate.critical_value(alpha)
    averages = grid.average(settings, partial(_both_outcomes, grid.estimate.link))
    error, (hit, miss) = grid.errors([averages]), np.maximum(averages.value, 1e-300)
    log_odds, margin = np.log(hit) - np.log(miss), critical * error / (hit * miss)
    ends = special.expit(log_odds - margin), special.expit(log_odds + margin)
    table = np.column_stack([special.expit(log_odds), error, *ends])
    return pd.DataFrame(np.where(averages.is_estimable[:, None], table, np.nan), columns=COLUMNS)


def _both_outcomes(link: Link, eta: Array) -> tuple[Array, Array]:
    # One less the probability would lose a non-event's in round-off, and the interval with it.
    return np.stack([link.probability(eta), np.exp(link.log_likelihood(eta, -1.0))]), link.density(eta)


def _averaging_notes(predictors: Predictors, settings: Mapping[str, Array], others: str) -> list[str]:
    rest = [name for name in predictors.names if name not in settings]
    if others == "observed":
        return ["Averaged over the individuals, whose other variables stay as observed."] if rest else []
    shrunk = {name: predictors[name].typical for name in rest if predictors[name].is_shrunk}
    factors = [name for name in rest if isinstance(predictors[name], Category) and name not in shrunk]
    notes = predictors.held_notes(shrunk)
    if len(factors) + len(shrunk) < len(rest):
        notes.append("The other numbers are at their means.")
    if factors:
        how = "equally" if others == "equal" else "by their shares of the individuals"
        notes.append(f"Averaged over the levels of {listing(factors)}, {how}.")
    return notes
