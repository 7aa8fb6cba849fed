"""The command's flags."""

import argparse
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NoReturn, TypeAlias

from lridge.data.files.options import MissingCodes, read_names
from lridge.data.spellings import composed
from lridge.formula.parser import split
from lridge.support.errors import LRidgeError
from lridge.version import __version__

EXAMPLES = """examples:
  lridge frogs.csv "present ~ altitude + log(distance)"
  lridge frogs.xlsx "present ~ ." --sheet survey --report frogs.html
  lridge beetles.csv "killed ~ dose" --nbinomial exposed --link cloglog --lambdas 0
  lridge survey.sav "ill ~ age + bmi" --na bmi=-999 --groups clinic --cov-type robust
  lridge old.csv "y ~ a*b" --cv loo --coefficients b.csv --predict new.csv --predictions p.csv
  lridge old.csv "y ~ s(age) + (1 | site)" --validate --against "y ~ age" --save model.json
  lridge genes.csv "y ~ ." --blocks "genes=gene_*" --criterion reml
  lridge trial.csv "y ~ treated + age" --firth --profile
  lridge new.csv --model model.json --predictions p.csv
  lridge new.csv --model model.json --validate --recalibrate --save ours.json

Calls in a formula run as Python code, so use only formulas that you trust."""

Flags: TypeAlias = dict[str, Any]  # those that were given, by the names of the arguments that they stand for

READING = ("sheet", "encoding", "sep", "decimal", "header", "row_names", "na", "names", "trim")
RIDGE_ONLY = (
    "lambdas", "cv", "folds", "holdout", "repeats", "validation", "criterion", "rule", "seed", "penalty", "blocks",
    "coding", "standardize",
)  # fmt: skip
FITTING = (
    *RIDGE_ONLY,
    "link",
    "nbinomial",
    "event",
    "weights",
    "groups",
    "factorial",
    "dispersion",
    "cov_type",
    "missing",
)
WITH_A_FORMULA = (*FITTING, "firth", "profile", "report", "show", "predict_sheet", "validation_sheet")
NEGATED = ("standardize", "trim")  # their flags start with --no-
NEEDS = {  # a flag, and those of which it needs one
    "predictions": ("predict", "model"),
    "unknown": ("predict", "model"),
    "profile": ("firth",),
    "against": ("validate",),
    "recalibrate": ("model",),
    "slope": ("recalibrate",),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise LRidgeError(f"{message}. See lridge --help.")


def flag_for(argument: str) -> str:
    """``--cov-type`` for ``cov_type``, and ``--no-trim`` for ``trim``."""
    return ("--no-" if argument in NEGATED else "--") + argument.replace("_", "-")


def read_flags(argv: Sequence[str]) -> Flags:
    """Parse the command line, and refuse any flag that would have no effect."""
    # argparse would take the codes -9,-99 for a flag, but not after a space.
    words = [f" {word}" if re.match(r"-[\d.]+,", word) else word for word in argv]
    flags = vars(build_parser(scoring=any(word.partition("=")[0] == "--model" for word in words)).parse_args(words))
    joined: dict[str, Callable[[Any], object]] = {
        "lambdas": lambda lists: list(chain(*lists)),
        "names": lambda lists: read_names(chain(*lists)),
        "penalty": dict,
        "blocks": _blocks,
        "na": _missing_codes,
    }
    flags |= {name: join(flags[name]) for name, join in joined.items() if name in flags}
    _check_together(flags)
    return flags


def _check_together(flags: Flags) -> None:
    def refuse(names: Sequence[str], reason: str) -> None:
        if unused := [flag_for(name) for name in flags if name in names]:
            raise LRidgeError(f"{reason}, so it has no use for {', '.join(unused)}. Leave that out.")

    if "model" in flags:
        if "formula" in flags:
            raise LRidgeError(
                "A saved model has its own formula. Give FORMULA to fit, or --model to predict, not both."
            )
        if "predict" in flags:
            raise LRidgeError("With --model, FILE is the file to predict for. Leave --predict out.")
        refuse(WITH_A_FORMULA, "--model fits nothing")
        if "recalibrate" not in flags:
            refuse(["save"], "Without --recalibrate, --model changes nothing")
        if flags.get("format", "text") != "text" and not flags.keys() & {"predictions", "validate", "recalibrate"}:
            raise LRidgeError("--format is for the summary, which --model prints only if --predictions names a file.")
    if "firth" in flags:
        refuse(RIDGE_ONLY, "--firth has no ridge penalty")
    for name, needed in NEEDS.items():
        if name in flags and not flags.keys() & needed:
            raise LRidgeError(f"--{name} works only with {' or '.join(map(flag_for, needed))}. Add that flag.")


def _blocks(words: list[str]) -> dict[str, list[str]]:
    blocks: dict[str, list[str]] = {}
    for word in words:
        name, _, terms = word.partition("=")
        if not (name and terms):
            raise LRidgeError(f"--blocks takes NAME=TERM,TERM, as in clinical=age,stage, and not {word!r}.")
        blocks.setdefault(name.strip(), []).extend(term for term, _ in split(terms, [","]))
    return blocks


def _missing_codes(words: list[str]) -> MissingCodes:
    codes: dict[str, frozenset[str]] = defaultdict(frozenset)
    for word in words:
        column, _, listed = word.rpartition("=") if re.match(r"[^<>=]+=", word) else ("", "", word)
        codes[composed(column.strip())] |= set(_words(composed(listed)))
    return MissingCodes(codes.pop("", frozenset()), dict(codes))


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def number_or_word(text: str) -> Any:
    """A number if the text spells one. Otherwise the text, for the function that takes it to judge."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


def _numbers(text: str) -> list[Any]:
    return [number_or_word(part) for part in text.replace(",", " ").split()]


def _cv(text: str) -> Any:
    return False if text.lower() in ("no", "none", "false") else number_or_word(text)


def _multiplier(text: str) -> tuple[str, Any]:
    term, equals, value = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} should read TERM=MULTIPLIER")
    return term, number_or_word(value)


def build_parser(scoring: bool = False) -> argparse.ArgumentParser:
    """Every flag, with its help. `scoring` makes FORMULA optional, as it is beside ``--model``."""
    parser = _Parser(
        prog="lridge",
        usage="lridge FILE FORMULA [options]\n       lridge FILE --model M.json [options]",
        description="Fit a cross-validated logistic ridge regression, and print its summary.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,  # the defaults are lridge()'s own
        allow_abbrev=False,  # so that a new flag can never break a script
    )
    parser.add_argument("file", metavar="FILE", help="a text table, a workbook, or a file of SPSS, Stata, SAS or R")
    parser.add_argument(
        "formula",
        metavar="FORMULA",
        nargs="?" if scoring else None,  # argparse would not look for an optional one after a flag
        help='as in R or Genstat, in quotes: "y ~ a + b"',
    )
    parser.add_argument("--model", metavar="M.json", help="in place of FORMULA: use this saved model on FILE")
    parser.add_argument("--version", action="version", version=f"lridge {__version__}")

    add = parser.add_argument_group("output").add_argument
    add("--report", metavar="OUT.html", help="write a self-contained report")
    add("--save", metavar="M.json", help="write the model, without the data, for --model or load_model()")
    add("--coefficients", metavar="OUT.csv", help="write the table of coefficients")
    add("--predict", metavar="FILE", help="predict for the rows of this file")
    add("--predictions", metavar="OUT.csv", help="write those predictions here (default: print them)")
    add("--unknown", help="for a level that the fit never saw: raise (default), or nan to pass over its row")
    add("--show", metavar="WORDS", help="any of correlation,crossvalidation,ridge,scaledridge,standarderrors")
    add("--format", choices=["text", "markdown", "latex", "html"], help="of the summary (default text)")

    add = parser.add_argument_group("validating").add_argument
    add("--validate", action="store_true", help="by nested cross-validation; with --model, on FILE")
    add("--against", metavar="OTHER", help="compare with another formula; with --model, with another saved model")
    add("--recalibrate", action="store_true", help="with --model: fit a new intercept to FILE, for --save")
    add("--slope", action="store_true", help="with --recalibrate: fit a new scale too")

    add = parser.add_argument_group("model").add_argument
    add("--firth", action="store_true", help="Firth's fit in place of the ridge, for tests and intervals")
    add("--profile", action="store_true", help="with --firth: add profile likelihood limits and tests")
    add("--link", help="logit (default), probit or cloglog")
    add("--nbinomial", metavar="COLUMN", help="the trials in each row: a column, or one number")
    add("--event", metavar="LABEL", help="the response label to model")
    add("--weights", metavar="COLUMN", help="frequency weights")
    add(
        "--penalty",
        metavar="TERM=M",
        type=_multiplier,
        action="append",
        help="multiply a term's penalty by M; may be repeated",
    )
    add("--blocks", metavar="NAME=TERMS", nargs="+", action="extend", help="terms with a penalty of their own: a=x,z")
    add("--coding", help="of factors: reference (default) or full")
    add("--no-standardize", dest="standardize", action="store_false", help="penalise coefficients in their own units")
    add("--factorial", metavar="N", type=int, help="the most variables in a term (default 3)")
    add("--dispersion", type=number_or_word, help="a number (default 1), estimate or pearson")
    add("--cov-type", help="posterior (default), sandwich, or robust (by rows, or by --groups)")
    add("--missing", help="drop (default), raise, or impute the median or commonest level")

    add = parser.add_argument_group("choosing lambda").add_argument
    add("--lambdas", metavar="L", type=_numbers, nargs="+", help="one value or several (default: a grid for the data)")
    add("--cv", type=_cv, help="a number of folds (default 10), loo, aloo or none")
    add("--folds", metavar="COLUMN", help="each row's fold")
    add("--groups", metavar="COLUMN", help="each row's group, whose rows are held out together")
    add("--holdout", help="individuals, or rows to keep each row's trials and weight in one fold")
    add("--repeats", metavar="N", type=int, help="average over this many random assignments to folds (default 1)")
    add("--validation", metavar="FILE", help="independent data, in place of folds")
    add("--criterion", help="deviance (default), squared, counting, auc, ssle, aic, bic, gcv, acv or reml")
    add("--rule", help="min (default) or 1se")
    add("--seed", type=int, help="for the folds (default 0)")

    add = parser.add_argument_group("reading files (each is worked out from the file unless given)").add_argument
    add("--sheet", help="the name of FILE's sheet, or of one of the tables that it holds")
    add("--predict-sheet", metavar="SHEET", help="the same for the file of --predict")
    add("--validation-sheet", metavar="SHEET", help="the same for the file of --validation")
    add("--encoding", help="such as cp1250")
    add(
        "--sep",
        type=lambda text: "\t" if text in ("tab", r"\t") else text,
        help="the character between columns, or tab",
    )
    add("--decimal", help="the decimal mark: . or ,")
    add("--header", metavar="LINE", type=int, help="the line with the column names, from 1")
    add("--row-names", action="store_true", help="the first column holds row names")
    add("--na", metavar="CODE", nargs="+", action="extend", help="more missing codes: -999, or bmi=-999 for one column")
    add("--names", metavar="NAME", type=_words, nargs="+", help="the columns' names, for a file with no header")
    add("--no-trim", dest="trim", action="store_false", help="keep rows that look like totals or notes")
    return parser
