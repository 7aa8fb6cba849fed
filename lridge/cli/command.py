"""Running the command: it fits or loads a model, then writes all the files asked for or none."""

import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lridge.cli.flags import FITTING, READING, Flags, number_or_word, read_flags
from lridge.cli.messages import as_flags
from lridge.data.files.options import Options
from lridge.data.files.read import DataFile
from lridge.display.markup import one_line
from lridge.firth_fit import FirthFit, firth
from lridge.formula.tokens import FormulaSyntaxError
from lridge.model.prediction import prediction_table
from lridge.report.page import render_report
from lridge.results.model import ModelResult, load_model, saved_text
from lridge.ridge import lridge
from lridge.ridge_fit import RidgeResult
from lridge.support.errors import LRidgeError, divert_warnings, show
from lridge.support.output import output_path, to_csv, write_files

BAD_INPUT, INTERRUPTED = 2, 130
INPUTS = ("file", "validation", "predict", "model", "against")
OUTPUTS = ("report", "save", "coefficients", "predictions")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``lridge`` command.

    Parameters
    ----------
    argv : sequence of str, optional
        The words after ``lridge``. By default, those of the command line.

    Returns
    -------
    int
        The exit status: 0, or 2 for bad input, or 130 if interrupted.
    """
    try:
        with divert_warnings(as_flags) as warnings:
            flags = read_flags(sys.argv[1:] if argv is None else argv)
            targets = _targets(flags)
            printed, files = _use_saved_model(flags) if "model" in flags else _fit_model(flags)
        write_files({target: files[name] for name, target in targets.items()})
        for message in dict.fromkeys(map(str, warnings)):
            print(f"lridge: warning: {one_line(message)}", file=sys.stderr)
        _print("\n\n".join(printed))
    except LRidgeError as error:
        message = error.in_one_line if isinstance(error, FormulaSyntaxError) else str(error)
        print(f"lridge: error: {as_flags(one_line(message))}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("lridge: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _fit_model(flags: Flags) -> tuple[list[str], dict[str, str]]:
    """``lridge FILE FORMULA``. It returns the texts to print, and those of the files by their flags."""
    data = _data_file(flags, "file").read()
    options = _given(flags, FITTING)
    if "nbinomial" in options and options["nbinomial"] not in data:
        options["nbinomial"] = number_or_word(options["nbinomial"])
    if "validation" in options:
        options["validation"] = _data_file(flags, "validation")

    def fit_formula(formula: str) -> RidgeResult | FirthFit:
        return firth(formula, data, **options) if "firth" in flags else lridge(formula, data, **options)

    fit = fit_formula(flags["formula"])
    printed, files, profile = [_formatted(fit.summary(flags.get("show")), flags)], {}, None
    if isinstance(fit, FirthFit) and "profile" in flags:
        profile = fit.profile()
        printed.append(_formatted(profile, flags))
    if "coefficients" in flags:
        table = fit.tidy()
        if profile is not None:
            table = table.join(profile.drop(columns="estimate").add_prefix("profile_"), on="term")
        files["coefficients"] = to_csv(table)
    if "validate" in flags:
        options = {name: options[name] for name in options.keys() - {"blocks", "penalty"}}  # they name FORMULA's terms
        other = fit_formula(flags["against"]) if "against" in flags else None
        printed.append(_formatted(fit.validate(against=other).summary(), flags))
    if "predict" in flags:
        files["predictions"] = _predictions(fit, _data_file(flags, "predict"), flags)
        if "predictions" not in flags:
            printed.append(files["predictions"].rstrip())
    if "save" in flags:
        files["save"] = saved_text(fit)
    if "report" in flags:
        files["report"] = render_report(fit._estimate, None)
    return printed, files


def _use_saved_model(flags: Flags) -> tuple[list[str], dict[str, str]]:
    """``lridge FILE --model M.json``. The file is handed over unread, so that the model's description reads it."""
    model, data, unknown = load_model(flags["model"]), _data_file(flags, "file"), _given(flags, ["unknown"])
    printed, files = [], {}
    if "validate" in flags:  # before any recalibration, which would be judged on the data that made it
        other = load_model(flags["against"]) if "against" in flags else None
        printed.append(_formatted(model.validate(data, against=other, **unknown).summary(), flags))
    if "recalibrate" in flags:
        model = model.recalibrate(data, slope="slope" in flags, **unknown)
        printed.append(_formatted(model.summary(), flags))
        files["save"] = saved_text(model)
    if "coefficients" in flags:
        files["coefficients"] = to_csv(model.tidy())
    if "predictions" in flags:
        files["predictions"] = _predictions(model, data, flags)
        return printed or [_formatted(model.summary(), flags)], files
    return printed or [_predictions(model, data, flags).rstrip()], files


def _given(flags: Flags, names: Iterable[str]) -> Flags:
    return {name: flags[name] for name in names if name in flags}


def _data_file(flags: Flags, role: str) -> DataFile:
    """The flags for reading serve every file, but each has its own sheet, and may lack columns that FILE has."""
    options = Options(**_given(flags, READING))
    if role != "file":
        sheet = f"{role}_sheet"
        options = replace(options, sheet=flags.get(sheet), sheet_argument=sheet, na=replace(options.na, strict=False))
    return DataFile(flags[role], options)


def _predictions(result: ModelResult, data: DataFile, flags: Flags) -> str:
    table = prediction_table(result._model, data, **_given(flags, ["unknown"]))
    table.insert(0, "row", table.index + 1 if isinstance(table.index, pd.RangeIndex) else table.index)
    return to_csv(table)


def _formatted(summary: Any, flags: Flags) -> str:
    form = flags.get("format", "text")
    return str(summary) if form == "text" else getattr(summary, f"to_{form}")()


def _print(text: str) -> None:
    """A pipe or a file gets UTF-8 whatever the locale, and a terminal gets what it can show."""
    if not hasattr(sys.stdout, "buffer"):
        print(text)
        return
    sys.stdout.flush()
    encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
    sys.stdout.buffer.write(f"{text}\n".encode(encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def _targets(flags: Flags) -> dict[str, Path]:
    """The files to write, checked before any slow work."""
    taken = {Path(os.path.realpath(os.path.expanduser(path))) for path in _given(flags, INPUTS).values()}
    targets = {}
    for name, path in _given(flags, OUTPUTS).items():
        targets[name] = output_path(path)
        if targets[name] in taken:
            raise LRidgeError(f"--{name} would overwrite {show(path)}, which this run also uses. Name another file.")
        taken.add(targets[name])
    return targets
