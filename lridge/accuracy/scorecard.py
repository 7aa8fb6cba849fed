"""The five measures of a validation, side by side."""

import numpy as np
import pandas as pd

from lridge.accuracy import measures, recalibration
from lridge.accuracy.measures import Measured
from lridge.accuracy.scored import Scored

NAMES = {
    "auc": "Area under the ROC curve",
    "deviance": "Deviance",
    "brier": "Brier score",
    "calibration_intercept": "Calibration intercept",
    "calibration_slope": "Calibration slope",
}
INTERVALS = {"auc": measures.auc_interval, "deviance": measures.loss_interval, "brier": measures.loss_interval}
NO_PAIRS = Measured(np.nan, reason="no fold holds an event and a non-event to compare. Use fewer folds")


def measure(scored: Scored, *, is_cross_validated: bool) -> dict[str, Measured]:
    auc = measures.auc(scored).measured(scored)
    return {
        "auc": NO_PAIRS if np.isnan(auc.value) else auc,
        "deviance": measures.deviance(scored).measured(scored),
        "brier": measures.brier(scored).measured(scored),
        "calibration_intercept": recalibration.intercept(scored),
        "calibration_slope": recalibration.slope(scored, beyond_null=is_cross_validated),
    }


def table(apparent: Scored, scored: Scored, found: dict[str, Measured], alpha: float) -> pd.DataFrame:
    """`found` holds the measures of `scored`."""
    before, null = (
        measure(other, is_cross_validated=scored.fold is not None)
        for other in (apparent, measures.of_null_model(scored))
    )
    rows = {}
    for name, held in found.items():
        low, high = INTERVALS.get(name, measures.interval)(scored, held, alpha)
        rows[name] = (before[name].value, held.value, low, min(high, 1) if name == "brier" else high, null[name].value)
    return pd.DataFrame.from_dict(rows, "index", columns=["apparent", "estimate", "conf_low", "conf_high", "null"])
