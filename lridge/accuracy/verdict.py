"""Whether a model predicts at all, in plain words."""

from dataclasses import dataclass

import numpy as np

from lridge.accuracy import measures
from lridge.accuracy.measures import Measured
from lridge.accuracy.scored import Scored


@dataclass(frozen=True)
class Verdict:
    predicts: bool
    text: str


def judge(scored: Scored, alpha: float) -> Verdict:
    """A model predicts if its deviance is below the null model's, and it leads by more than chance in that or in
    the area. Both comparisons are paired."""
    null, reach = measures.of_null_model(scored), measures.margin(scored, alpha)
    auc, null_auc = measures.auc(scored), measures.auc(null)
    deviance, null_deviance = measures.deviance(scored), measures.deviance(null)
    gain = (null_deviance - deviance).measured(scored)
    low = measures.auc_interval(scored, auc.measured(scored), alpha)[0]
    lead = (auc - null_auc).measured(scored)
    ranks = low > null_auc.value if np.isclose(null_auc.value, 0.5) else lead.value > reach * lead.error
    is_lower = gain.value > 1e-7  # two fits of the same model differ by round-off
    figures = f"its deviance is {deviance.value:#.4g} against {null_deviance.value:#.4g}"
    if not np.isnan(auc.value):
        figures = f"its area is {auc.value:.3f} against {null_auc.value:.3f}, and {figures}"

    if is_lower and (ranks or gain.value > reach * gain.error):
        return Verdict(True, f"The model predicts better than the null model: {figures}.")
    if ranks:
        return Verdict(
            False,
            f"The model ranks individuals better than chance, but its probabilities are no better than the null "
            f"model's: {figures}. Recalibrate them, or shrink the model more, before they are used as risks.",
        )
    if is_lower:
        return Verdict(
            False,
            f"There is no clear evidence that the model predicts. It does not beat the null model by more than "
            f"chance could: {figures}.",
        )
    return Verdict(
        False, f"There is no evidence that the model predicts. It does no better than the null model: {figures}."
    )


def calibration_faults(intercept: Measured, slope: Measured, reach: float) -> list[str]:
    """A sentence for each of the two whose interval leaves out its ideal value."""
    faults = []
    if abs(intercept.value) > reach * intercept.error:
        faults.append(
            f"The predicted risks are too {'low' if intercept.value > 0 else 'high'} on the whole: the calibration "
            f"intercept is {intercept.value:.2f}, where 0 is ideal."
        )
    if abs(slope.value - 1) > reach * slope.error:
        fault = (
            "are too timid"
            if slope.value > 1
            else "are too extreme"
            if slope.value > 0
            else "do not follow the outcomes"
        )
        faults.append(f"The predictions {fault}: the calibration slope is {slope.value:.2f}, where 1 is ideal.")
    return faults
