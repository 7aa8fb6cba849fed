"""The package's shape: what it exports, and which way its imports point."""

import ast
import graphlib
import re

import pytest

import lridge
from tests.support import ROOT

MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "lridge").rglob("*.py")}
# The map of the code lists the layers in order, so it cannot drift from them.
LAYERS = re.findall(r"^\| `(\w+)(?:\.py|/)` \|", (ROOT / "docs/code.md").read_text("utf-8"), re.MULTILINE)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def test_imports_point_one_way():
    graph = {name: set(imports(path)) & set(MODULES) for name, path in MODULES.items()}
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle
    for name, used in graph.items():
        layer = name.split(".")[1]
        if not layer.startswith("__"):
            assert all(LAYERS.index(other.split(".")[1]) <= LAYERS.index(layer) for other in used), name


@pytest.mark.parametrize(("library", "home"), [("formulaic", "formula"), ("sklearn", "sklearn")])
def test_a_library_has_one_home(library, home):
    users = {name for name, path in MODULES.items() if any(used.split(".")[0] == library for used in imports(path))}
    assert {name.split(".")[1] for name in users} == {home}


@pytest.mark.parametrize("name", MODULES)
def test_no_module_reads_anothers_private_attributes(name):
    """The exceptions are the records behind public objects, whose underscore only hides them from users."""
    nodes = list(ast.walk(ast.parse(MODULES[name].read_text("utf-8"))))
    private = [node for node in nodes if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)]
    own = {node.attr for node in private if ast.unparse(node.value) in ("self", "cls")}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    assert {node.attr for node in private} <= own | {"_estimate", "_model", "_findings", "_caption"}


def test_the_exports_are_these():
    assert " ".join(lridge.__all__) == (
        "ConvergenceWarning CrossValidationWarning DataWarning ExtrapolationWarning FormulaWarning InferenceWarning "
        "LRidgeError LRidgeWarning RidgeResult SeparationError block_correlation compare datasets differences firth "
        "load_model lridge principal_components read_data schaefer_ridge shrink_cells shrink_levels stein"
    )
