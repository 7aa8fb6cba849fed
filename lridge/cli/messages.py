"""The package's messages, reworded for someone who types flags and not Python."""

import ast
import re
import shlex

from lridge.cli.flags import FITTING, READING, flag_for
from lridge.display.markup import one_line

NAMES = "|".join([*READING, *FITTING, "unknown", "against", "slope", "predict_sheet", "validation_sheet"])
QUOTED = "'[^']*'|" + '"[^"]*"'
VALUE = rf"{QUOTED}|\[(?:{QUOTED}|[^]])*\]|True|False|-?\d+(?:\.\d+)?"
ARGUMENT = re.compile(
    rf"(?<!\w)(?:{QUOTED})(?!\w)"  # the user's own text, which stays as it is
    rf"|(?<![\w.-])(?P<name>{NAMES})(?:=(?P<value>{VALUE})?|(?<=cov_type)|(?<=nbinomial)\b)"
)
CALLS = {  # the Python that messages advise, and what the command offers for it
    r"with at\(\), as in fit\.at\((.*?)\)\.params": r"as in lambdas=\1",
    r"(?:\bfit\.)?\b(firth|profile)\(\)": r"--\1",
    r"\bvalidate\(against=\)": "--validate --against",
    r"\blridge\(\)": "the ridge",
    r"as (functions=\{.*?\})": r"by load_model() in Python, with \1",
    r"\bcv=False": "cv='none'",
}


def as_flags(message: str) -> str:
    """``missing='drop'`` becomes ``--missing drop``."""
    for call, instead in CALLS.items():
        message = re.sub(call, instead, message)
    return ARGUMENT.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    if match["name"] is None:
        return match[0]
    flag = flag_for(match["name"])
    try:
        value = ast.literal_eval(match["value"])
    except (ValueError, SyntaxError):
        return f"{flag} {match['value'] or ''}".rstrip()
    if isinstance(value, bool):
        return flag
    words = [str(word) for word in (value if isinstance(value, list) else [value])]
    return " ".join([flag, *(f"'{word}'" if word in ",." else shlex.quote(word) for word in words)])


def flatten(message: str) -> str:
    """One line. A syntax error's caret, which sits under its excerpt, becomes a mark inside it."""
    complaint, *pointer = message.split("\n")
    if len(pointer) == 2 and pointer[1].strip() == "^":
        at = pointer[1].index("^")
        return one_line(f"{complaint} At '>>': {pointer[0][:at].lstrip()}>>{pointer[0][at:]}")
    return one_line(message)
