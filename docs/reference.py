"""The reference, made from the docstrings. ``python -m docs.reference [PATH...]`` lists those that are not whole."""

import inspect
import pkgutil
import re
import sys
import textwrap
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from itertools import groupby
from pathlib import Path

from numpydoc.docscrape import NumpyDocString, get_doc_object
from numpydoc.validate import validate

import lridge
import lridge.sklearn

# A class brings those of its members that have no place of their own. "fit" stands for any fit that has the member.
EVERYDAY = {
    "Fit a model": "lridge firth read_data",
    "Read it": "fit.summary fit.tidy fit.effects fit.plot_effect fit.plot_trace fit.firth fit.anova fit.report",
    "Judge it": "fit.validate",
    "Use it": "fit.predict fit.predict_interval fit.save load_model",
}
THE_REST = {
    "More about a fit": "Fit RidgeResult FirthFit Summary compare differences",
    "Validation": "Validation fit.stability Stability",
    "Saved models": "LoadedModel",
    "Data sets": " ".join(lridge.datasets.__all__),
    "scikit-learn": "LRidgeClassifier",
    "Errors and warnings": "LRidgeError SeparationError LRidgeWarning DataWarning FormulaWarning ConvergenceWarning "
    "CrossValidationWarning InferenceWarning ExtrapolationWarning",
    "Papers: ROC curves and calibration": "fit.roc fit.plot_roc Roc fit.calibration fit.plot_calibration Calibration "
    "fit.classification",
    "Papers: collinearity": "fit.collinearity Collinearity fit.compare_criteria fit.marginal_effects schaefer_ridge "
    "SchaeferFit principal_components ComponentsFit stein SteinFit",
    "Papers: shrinkage": "shrink_levels ShrunkLevels shrink_cells ShrunkCells block_correlation AreaComparison",
}
PREFACE = """# Reference

This page is made from the docstrings. The everyday calls come first, and the methods of the papers last.

Import the functions, `RidgeResult` and the errors from `lridge`, the data sets from `lridge.datasets`, and the
estimator from `lridge.sklearn`. The other classes are only what those return: their attributes are public, but their
names and constructors are not. A member of `Fit` belongs to every kind of fit."""

# numpydoc's checks that do not apply: an extended summary may be left out, and a summary may be a noun phrase.
NEVER_CHECKED = {"ES01", "SS05"}
ONLY_FOR_EVERYDAY_CALLS = {"SA01", "EX01"}  # See Also and Examples
ONLY_FOR_CALLS = {"PR01", "PR02", "PR03"}  # the parameters match the signature
LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")
LIBRARIES = ("formulaic.", "matplotlib.", "numpy.", "pandas.", "scipy.", "sklearn.")
WIDTH = 80  # of a signature


@dataclass(frozen=True)
class Entry:
    name: str  # such as lridge or Fit.tidy
    thing: object
    section: str
    placed: bool = True  # False for a member that follows its class

    @property
    def is_property(self):
        return isinstance(self.thing, property | cached_property)

    @property
    def is_called(self):
        return inspect.isfunction(self.thing) or self.thing is lridge.sklearn.LRidgeClassifier

    @property
    def anchor(self):
        return f"#{self.name.replace('.', '').lower()}"

    @cached_property
    def doc(self):
        return NumpyDocString(inspect.getdoc(self.thing) or "")


@cache
def classes():
    """Every class of the package by its name, since those of results are not exported."""
    names = [module.name for module in pkgutil.walk_packages(lridge.__path__, "lridge.")]
    modules = [import_module(name) for name in names if not name.endswith("__main__")]
    found = {}
    for module in modules:
        for name, cls in inspect.getmembers(module, inspect.isclass):
            if cls.__module__ == module.__name__:
                found.setdefault(name, []).append(cls)
    return found


def find(name):
    for module in (lridge, lridge.datasets):
        if name in module.__all__:
            return getattr(module, name)
    (cls,) = classes().get(name, [None])
    return cls


def members(cls):
    """The public methods and properties of a class, without those that it only inherits from `Fit`."""
    fit = find("Fit")
    inherited = fit.__mro__ if cls is not fit and issubclass(cls, fit) else ()
    owners = [owner for owner in cls.__mro__ if owner.__module__.startswith("lridge.") and owner not in inherited]
    found = {}
    for owner in owners:
        for name, member in vars(owner).items():
            is_public = not name.startswith(("_", "set_"))  # scikit-learn makes the set_ methods
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_public and is_code and (member.__doc__ or not any(name in vars(base) for base in owner.__mro__[1:])):
                found.setdefault(name, member)
    return found


@cache
def entries():
    """Everything in the reference, in order."""
    sections = {section: names.split() for section, names in (EVERYDAY | THE_REST).items()}
    of_fits = {
        f"fit.{name}": (f"{cls}.{name}", member)
        for cls in ("RidgeResult", "Fit")
        for name, member in members(find(cls)).items()
    }
    shown = {of_fits[name][1] for names in sections.values() for name in names if name in of_fits}
    found = []
    for section, names in sections.items():
        for name in names:
            title, thing = of_fits.get(name) or (name, find(name))
            if thing is None:
                raise LookupError(f"{name} is not in the package")
            found.append(Entry(title, thing, section))
            if inspect.isclass(thing):
                own = [Entry(f"{name}.{key}", m, section, False) for key, m in members(thing).items() if m not in shown]
                shown.update(entry.thing for entry in own)
                found += sorted(own, key=lambda entry: not entry.is_property)
    return found


def reference():
    """The whole page, as Markdown."""
    everyday = [entry for entry in entries() if entry.section in EVERYDAY]
    rows = [f"| [`{entry.name}`]({entry.anchor}) | {inline(entry.doc['Summary'])} |" for entry in everyday]
    blocks = [PREFACE, "\n".join(["| call | what it is for |", "| --- | --- |", *rows])]
    for section, group in groupby(entries(), lambda entry: entry.section):
        blocks.append(f"## {section}")
        for entry in group:
            blocks += render(entry)
    return "\n\n".join(filter(None, blocks)) + "\n"


def render(entry):
    doc = entry.doc
    blocks = [f"{'###' if entry.placed else '####'} `{entry.name}`"]
    if entry.is_called:
        blocks.append(f"```python\n{signature(entry)}\n```")
    blocks += [inline(doc["Summary"]), prose(doc["Extended Summary"])]
    if inspect.isclass(entry.thing):
        blocks.append(members_elsewhere(entry))
    for heading in LISTS:
        items = [item(parameter, entry) for parameter in doc[heading]]
        if len(items) == 1 and not doc[heading][0].name:
            blocks.append(f"**{heading}** {items[0]}")
        elif items:
            blocks += [f"**{heading}**", "\n".join(f"- {text}" for text in items)]
    for heading in ("Warnings", "Notes"):
        if doc[heading]:
            blocks += [f"**{heading}**", prose(doc[heading])]
    if doc["See Also"]:
        blocks += ["**See also**", "\n".join(see_also(names, text, entry) for names, text in doc["See Also"])]
    if doc["References"]:
        blocks += ["**References**", citations(doc["References"])]
    if doc["Examples"]:
        blocks += ["**Examples**", prose(doc["Examples"])]
    return blocks


def members_elsewhere(entry):
    """Links to the members of a class that are described in another place."""
    has = set(members(entry.thing).values())
    others = [e for e in entries() if e.thing in has and (e.placed or not e.name.startswith(f"{entry.name}."))]
    links = [f"[`{other.name.partition('.')[2]}`]({other.anchor})" for other in others]
    if entry.name != "Fit" and issubclass(entry.thing, find("Fit")):
        links.append("everything of [`Fit`](#fit)")
    return f"Besides what follows, it has {', '.join(links)}." if links else ""


def signature(entry):
    parameters = inspect.signature(entry.thing).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])
    name = entry.name.rpartition(".")[2]
    return textwrap.fill(f"{name}{bare}", WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def item(parameter, entry):
    """A parameter, an attribute, a returned value or an error, with a link for each of our own classes."""
    kind = re.sub(r"(?<![`\"'\w.])[A-Z]\w+", lambda word: linked(word[0], entry) or word[0], inline([parameter.type]))
    head = f"`{parameter.name}` (*{kind}*)" if parameter.name and kind else kind or f"`{parameter.name}`"
    return ": ".join(filter(None, [head, textwrap.indent(prose(parameter.desc), "    ").strip()]))


def see_also(names, text, entry):
    links = ", ".join(linked(name, entry) or f"`{name}`" for name, _ in names)
    return f"- {links}: {inline(text)}" if text else f"- {links}"


def linked(name, entry):
    """A link to what a name means in the docstring of `entry`, or None if that is not on this page."""
    name = re.sub(r"^lridge\.(datasets\.|sklearn\.)?", "", name)
    owner, _, member = name.rpartition(".")
    owners = [owner] if owner in classes() else [entry.name.partition(".")[0], "RidgeResult"]
    meant = [vars(base).get(member) for cls in owners for base in getattr(find(cls), "__mro__", ())]
    meant.insert(0, None if owner else next((other.thing for other in entries() if other.name == name), None))
    found = (other for thing in meant for other in entries() if other.thing is thing)
    return next((f"[`{name}`]({other.anchor})" for other in found), None)


def citations(lines):
    papers = re.split(r"^\.\. \[\w+\] |\n\n", "\n".join(lines), flags=re.MULTILINE)
    return "\n".join(f"- {inline(paper.splitlines())}" for paper in papers if paper.strip())


def prose(lines):
    """Paragraphs, lists and doctests."""
    blocks = []
    for paragraph in re.split(r"\n\n+", "\n".join(lines).strip("\n")):
        words, prompt, code = paragraph.partition(">>> ")
        if words.startswith("    "):
            blocks.append(f"```text\n{textwrap.dedent(words)}\n```")
        elif words:
            blocks.append("\n".join(inline(part.splitlines()) for part in re.split(r"\n(?=[-*|] )", words)))
        if prompt:
            blocks.append(f"```pycon\n{prompt}{code}\n```")
    return "\n\n".join(blocks).replace("\n```\n\n```pycon\n", "\n\n")


def inline(lines):
    """Some lines of reStructuredText as one of Markdown."""
    text = " ".join(line.strip() for line in lines).strip()
    text = re.sub(r":\w+:`~?", "`", text).replace("``", "`")
    return re.sub(r" ?\[\w+\]_|(?<=:):$", "", text)


def faults(entry):
    """What numpydoc's validator finds wanting in a docstring, and the names in it that lead nowhere."""
    skipped = set(NEVER_CHECKED)
    if entry.section not in EVERYDAY:
        skipped |= ONLY_FOR_EVERYDAY_CALLS
    if not entry.is_called:
        skipped |= ONLY_FOR_CALLS
    thing = getattr(entry.thing, "func", entry.thing)  # the validator knows a property, but not a cached one
    errors = validate(get_doc_object(property(thing) if thing is not entry.thing else thing))["errors"]
    found = [f"{code} {text}" for code, text in errors if code not in skipped]
    returned = re.findall(r"(?<![\w.])\w+", " ".join(value.type for value in entry.doc["Returns"]))
    ours = [name for name in returned if name in classes()]
    ours += [name for names, _ in entry.doc["See Also"] for name, _ in names if not name.startswith(LIBRARIES)]
    return found + [f"{name} is named, but is not in the reference" for name in ours if not linked(name, entry)]


def source_of(entry):
    thing = getattr(entry.thing, "func", getattr(entry.thing, "fget", entry.thing))
    return Path(inspect.getfile(inspect.unwrap(thing))).relative_to(Path(lridge.__file__).parent.parent).as_posix()


def main(paths):
    found = [
        f"{source_of(entry)}: {entry.name}: {fault}"
        for entry in entries()
        if any(path in source_of(entry) for path in paths or [""])
        for fault in faults(entry)
    ]
    print("\n".join(sorted(found)) or "Every docstring is whole.")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
