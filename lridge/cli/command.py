"""Running the command: reading, fitting, and writing all the files asked for or none."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lridge.cli.flags import FITTING, READING, number_or_word, read_flags
from lridge.cli.messages import as_flags, flatten
from lridge.cli.scoring import open_model, predictions_csv
from lridge.data.files.options import Options
from lridge.data.files.read import read_file
from lridge.display.markup import one_line
from lridge.report.page import render_report
from lridge.result import RidgeResult
from lridge.results.base import estimate_of
from lridge.results.model import LoadedModel, saved_text
from lridge.ridge import lridge
from lridge.support.errors import LRidgeError, divert_warnings, show
from lridge.support.output import output_path, to_csv, write_files

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        with divert_warnings(as_flags) as warnings:
            options = read_flags(sys.argv[1:] if argv is None else argv)
            printed = _score(options) if "model" in options else _run(options)
        for message in dict.fromkeys(map(str, warnings)):
            print(f"lridge: warning: {one_line(message)}", file=sys.stderr)
        encoding = sys.stdout.encoding or "utf-8"
        print(printed.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except LRidgeError as error:
        print(f"lridge: error: {as_flags(flatten(str(error)))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("lridge: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _run(options: dict[str, Any]) -> str:
    """Write the files asked for, all or none, and return the text to print."""
    targets = _targets(options)
    frames: dict[str, pd.DataFrame] = {
        name: _read(options, name) for name in ("file", "validation", "predict") if name in options
    }
    fit = _fit(options, frames)
    printed, contents = _summary(fit, options), {}
    if "coefficients" in targets:
        contents[targets["coefficients"]] = to_csv(fit.tidy())
    if "predict" in frames:
        predictions = predictions_csv(fit, frames["predict"], options)
        if "predictions" in targets:
            contents[targets["predictions"]] = predictions
        else:
            printed += "\n\n" + predictions.rstrip()
    if "save" in targets:
        contents[targets["save"]] = saved_text(fit)
    if "report" in targets:
        contents[targets["report"]] = render_report(estimate_of(fit), None)
    write_files(contents)
    return printed


def _score(options: dict[str, Any]) -> str:
    """The same with a saved model. Predictions that go to no file are printed alone, so that they can be piped."""
    model, targets = open_model(options), _targets(options)
    tables = {
        "predictions": predictions_csv(model, _read(options, "file"), options),
        "coefficients": to_csv(model.tidy()),
    }
    write_files({target: tables[name] for name, target in targets.items()})
    return _summary(model, options) if "predictions" in targets else tables["predictions"].rstrip()


def _given(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _read(options: dict[str, Any], role: str) -> pd.DataFrame:
    """The flags for reading serve every file, but each has its own sheet, and may lack columns that FILE has."""
    reading = Options(**_given(options, READING))
    if role == "file":
        return read_file(options[role], reading)
    reading = replace(reading, sheet=options.get(f"{role}_sheet"), na=replace(reading.na, strict=False))
    try:
        return read_file(options[role], reading)
    except LRidgeError as error:
        raise LRidgeError(as_flags(str(error)).replace("--sheet", f"--{role}-sheet")) from None


def _fit(options: dict[str, Any], frames: dict[str, pd.DataFrame]) -> RidgeResult:
    fitting = _given(options, FITTING) | _given(frames, ["validation"])
    if "nbinomial" in fitting and fitting["nbinomial"] not in frames["file"]:
        fitting["nbinomial"] = number_or_word(fitting["nbinomial"])
    return lridge(options["formula"], frames["file"], **fitting)


def _summary(fit: RidgeResult | LoadedModel, options: dict[str, Any]) -> str:
    summary = fit.summary(**_given(options, ["show"]))
    return str(summary) if options["format"] == "text" else getattr(summary, f"to_{options['format']}")()


def _targets(options: dict[str, Any]) -> dict[str, Path]:
    predicts = "predict" in options or "model" in options
    if "predictions" in options and not predicts:
        raise LRidgeError("--predictions names the output. Name the file to predict for with --predict.")
    if "unknown" in options and not predicts:
        raise LRidgeError("--unknown concerns predictions. Name the file to predict for with --predict.")
    inputs = _given(options, ("file", "validation", "predict", "model")).values()
    taken = {Path(os.path.realpath(os.path.expanduser(path))) for path in inputs}
    targets: dict[str, Path] = {}
    for name in ("report", "save", "coefficients", "predictions"):
        if name in options:
            targets[name] = output_path(options[name])
            if targets[name] in taken:
                raise LRidgeError(
                    f"--{name} would overwrite {show(options[name])}, which this run also uses. Name another file."
                )
            taken.add(targets[name])
    return targets
