"""Whether a model predicts better than another, or than the null model: paired differences, and a verdict."""

import textwrap
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from lridge.accuracy import intervals
from lridge.engine import measures
from lridge.engine.predictions import Predictions

MEASURES = {"auc": measures.auc, "deviance": measures.deviance, "brier": measures.brier}
ENDS = ["estimate", "conf_low", "conf_high"]
LONGEST_FORMULA = 80
ROUND_OFF = 1e-7  # by which two fits of the same model can differ in deviance

Finding = Literal["better", "ranks better", "unclear", "no better", "worse"]

WORDS = {
    "better": "The model predicts better than {rival}: {figures}.",
    "ranks better": "The model ranks individuals better than {ranker}, but its probabilities are no better than those "
    "of {rival}: {figures}. Recalibrate them, or shrink the model more, before they are used as risks.",
    "unclear": "There is no clear evidence that the model {claim}. It does not beat {rival} by more than chance "
    "could: {figures}.",
    "no better": "There is no evidence that the model {claim}. It does no better than {rival}: {figures}.",
    "worse": "The model predicts worse than {rival}: {figures}.",
}


@dataclass(frozen=True)
class Verdict:
    finding: Finding
    text: str

    @property
    def predicts(self) -> bool:
        """Whether the model is better than whatever it was set against."""
        return self.finding == "better"

    def __str__(self) -> str:
        return self.text


def differences(own: Predictions, other: Predictions, alpha: float) -> pd.DataFrame:
    """For each measure: its value under each model, and their difference with its interval."""
    rows = {}
    for name, measure in MEASURES.items():
        first, second = measure(own), measure(other)
        difference = measures.paired_difference(own, first, second)
        if name == "auc" and np.isclose(second.value, 0.5) and second.error < 1e-12:  # the other score is constant
            low, high = np.subtract(intervals.for_auc(own, first, alpha), 0.5)
        else:
            low, high = intervals.wald(own, difference, alpha)
        rows[name] = (first.value, second.value, difference.value, low, high)
    return pd.DataFrame.from_dict(rows, "index", columns=["own", "other", *ENDS])


def against_null(found: pd.DataFrame, null_model: str, has_offset: bool, unpenalised: str) -> Verdict:
    """`unpenalised` lists the terms that the null model lacks although no lambda would shrink them."""
    claim, ranker = ("adds to its offset", "its offset does") if has_offset else ("predicts", "chance")
    finding = _finding(found)
    if finding == "worse":  # as noise often is, and all that matters then is that the model is of no use
        finding = "no better"
    text = WORDS[finding].format(
        rival=f"the null model ({null_model})", figures=_figures(found), claim=claim, ranker=ranker
    )
    if unpenalised and finding in ("better", "ranks better"):
        text += (
            f" The null model lacks the unpenalised {unpenalised}, so this does not show that the penalised terms add "
            "anything. To see whether they do, fit the model without them and use validate(against=)."
        )
    return Verdict(finding, text)


def against_another(found: pd.DataFrame, formula: str) -> Verdict:
    finding, rival = _finding(found), f"the other ({textwrap.shorten(formula, LONGEST_FORMULA, placeholder=' ...')})"
    words = {"claim": "is an improvement", "ranker": "the other does"}
    return Verdict(finding, WORDS[finding].format(rival=rival, figures=_figures(found), **words))


def _finding(found: pd.DataFrame) -> Finding:
    """A model is better if its deviance is lower, and it leads by more than chance in that or in the AUC."""
    auc, deviance = found.loc["auc"], found.loc["deviance"]
    is_lower = deviance.estimate < -ROUND_OFF
    if is_lower and (auc.conf_low > 0 or deviance.conf_high < 0):
        return "better"
    if auc.conf_low > 0:
        return "ranks better"
    if deviance.estimate > ROUND_OFF and (auc.conf_high < 0 or deviance.conf_low > 0):
        return "worse"
    return "unclear" if is_lower else "no better"


def _figures(found: pd.DataFrame) -> str:
    auc, deviance = found.loc["auc"], found.loc["deviance"]
    figures = f"its deviance is {deviance.own:#.4g} against {deviance.other:#.4g}"
    return figures if np.isnan(auc.estimate) else f"its AUC is {auc.own:.3f} against {auc.other:.3f}, and {figures}"
