"""The command's predictions, from a fit or from a saved model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from lridge.cli.flags import PREDICTING, READING
from lridge.model.prediction import prediction_table
from lridge.results.base import Fit
from lridge.results.model import LoadedModel, load_model, model_of
from lridge.support.errors import LRidgeError
from lridge.support.output import to_csv

SCORING = ("file", "model", "predictions", "coefficients", "format", *PREDICTING, *READING)
FLAGS = {"standardize": "no-standardize"}


def open_model(options: Mapping[str, Any]) -> LoadedModel:
    """The model of ``--model``, if the other flags make sense beside it."""
    if "formula" in options:
        raise LRidgeError("A saved model has its own formula. Give FORMULA to fit, or --model to predict, not both.")
    if "predict" in options:
        raise LRidgeError("With --model, FILE is the file to predict for. Leave --predict out.")
    if idle := [f"--{FLAGS.get(name, name).replace('_', '-')}" for name in options if name not in SCORING]:
        raise LRidgeError(f"--model predicts without fitting, so it has no use for {', '.join(idle)}. Leave that out.")
    if options["format"] != "text" and "predictions" not in options:
        raise LRidgeError("--format is for the summary, which --model prints only if --predictions names a file.")
    try:
        return load_model(options["model"])
    except LRidgeError as error:
        if "functions={" not in str(error):
            raise
        raise LRidgeError(f"{error} That takes load_model() in Python, as the command has no such flag.") from None


def predictions_csv(model: Fit | LoadedModel, new: pd.DataFrame, options: Mapping[str, Any]) -> str:
    how = {name: options[name] for name in PREDICTING if name in options}
    table = prediction_table(model_of(model), new, **how)
    table.insert(0, "row", new.index + 1 if isinstance(new.index, pd.RangeIndex) else new.index)
    return to_csv(table)
