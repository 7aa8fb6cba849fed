"""Format 1, as far as it can supply the fields that format 2 added. Its wording is frozen, so it can be relied on."""

import re
from collections.abc import Mapping

from lridge.engine.links import LINKS
from lridge.formula.serialisation import Plain
from lridge.saved.file import Field


def added_fields(file: Field, facts: Mapping[str, str]) -> dict[str, Plain]:
    """The response can be read from new data only if it was a column of labels, with no weights or offset."""
    response = file["response"]
    name, words = response["name"].text(), response["in_words"].text()
    form = "labels" if words.startswith(f"{name} = ") else "proportion" if "whose proportion" in words else "counts"
    is_column = re.fullmatch(r"[\w.]+", name) or f"`{name}`" in file["formula"].text()
    rate = _event_rate(facts) if form == "labels" and is_column and not file["offsets"].entries() else None
    has_groups = any("group" in facts.get(fact, "") for fact in ("Lambda", "Cross-validation", "Covariance"))
    given = None if rate is None else {"groups": None} if has_groups else {}
    return {
        "response": response.value | {"form": form, "given": given},
        "null_intercept": float(LINKS[file["link"].one_of(list(LINKS))].predictor(rate or 0.5)),
        "whole_rows": has_groups,
        "inputs": {"columns": _text_columns(file)},
        "cautions": [],
        "penalties": None,
        "recalibrations": [],
    }


def _event_rate(facts: Mapping[str, str]) -> float | None:
    """In the training data, if each of their rows was one individual."""
    counts = re.search(r": (\d[\d,]*) of (\d[\d,]*) individuals$", facts.get("Event", ""))
    if counts is None or not facts.get("Rows", "").startswith(f"{counts[2]} used"):
        return None
    events, individuals = (int(count.replace(",", "")) for count in counts.groups())
    return events / individuals if 0 < events < individuals else None


def _text_columns(file: Field) -> dict[str, Plain]:
    """The columns that held text, with any levels that are known, so that 250.10 is not read as the number 250.1."""
    found: dict[str, Plain] = {}
    for variable in file["variables"].entries():
        is_computed = "expression" in variable
        columns = variable["expression"]["columns"].members() if is_computed else {variable["name"].text(): variable}
        for name, column in columns.items():
            levels = [level.value for level in column.get("levels", []).entries()]
            if levels and all(isinstance(level, str) for level in levels):
                found[name] = {"kind": "text", "levels": levels}
            elif column.get("kind").value == "text":
                found.setdefault(name, {"kind": "text"})
    return found
