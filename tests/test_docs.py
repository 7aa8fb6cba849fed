"""The README, the manual and the examples run, and print what they say."""

import re
import runpy
import shlex

import jupytext
import pytest

import lridge
from docs import refresh
from lridge.cli import main
from tests.support import ROOT

STALE = "stale: run python -m docs.refresh"
EXERCISES = sorted(ROOT.glob("examples/exercises/*.py"))


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", refresh.PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_prints_what_it_shows(page):
    text = page.read_text("utf-8")
    assert refresh.run_page(text, {}) == text, STALE
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for command in re.findall(r"^lridge (.*)", block, re.MULTILINE):
            assert main(shlex.split(command)) == 0


def test_the_reference_is_current_and_complete():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    assert text == refresh.reference(), STALE
    assert all(f"### `{name}`" in text for name in set(lridge.__all__) - {"datasets"})


def test_the_readmes_links_lead_somewhere():
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert targets
    assert all((ROOT / target).exists() for target in targets)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_an_example_prints_and_saves_its_plots(script, tmp_path, capsys):
    runpy.run_path(str(script))
    assert capsys.readouterr().out
    assert list(tmp_path.glob("output/*.png"))


@pytest.mark.parametrize("script", EXERCISES, ids=lambda script: script.name)
def test_an_exercise_runs_and_opens_as_a_notebook(script, capsys):
    runpy.run_path(str(script))
    assert capsys.readouterr().out
    cells = jupytext.read(script).cells
    assert cells[0].source.startswith("# Exercise")
    assert sum(cell.cell_type == "code" for cell in cells) > 3
