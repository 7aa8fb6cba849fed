"""The Python that a message quotes, such as ``missing='drop'`` or ``firth()``, translated into flags.

Only Python's syntax is matched, never the English around it, so a message can be reworded freely.
"""

import ast
import re
import shlex

from lridge.cli.flags import FITTING, READING, flag_for

NAMES = "|".join([*READING, *FITTING, "unknown", "against", "slope", "predict_sheet", "validation_sheet"])
QUOTED = "'[^']*'|" + '"[^"]*"'
VALUE = rf"{QUOTED}|\[(?:{QUOTED}|[^]])*\]|True|False|-?\d+(?:\.\d+)?"
ARGUMENT = re.compile(
    rf"(?<!\w)(?:{QUOTED})(?!\w)"  # the user's own text, which stays as it is
    rf"|(?<![\w.-])(?P<name>{NAMES})(?:=(?P<value>{VALUE})?|(?<=cov_type)|(?<=nbinomial)\b)"
)
CALLS = {  # the Python that messages advise, and what the command offers for it
    r"\bfit\.at\(([-+.\de]+)\)\.params": r"lambdas=\1",
    r"(?:\bfit\.)?\b(firth|profile)\(\)": r"--\1",
    r"\bvalidate\(against=\)": "--validate --against",
    r"\blridge\(\)": "the ridge",
    r"(?<![\w.])at\(\)": "lambdas=",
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
