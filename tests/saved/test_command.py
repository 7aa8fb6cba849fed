import io
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import load_model, lridge
from lridge.cli import main
from tests.support import simulate

FORMULA = "y ~ ns(x, 2) + g"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, study):
    monkeypatch.chdir(tmp_path)
    study.to_csv("old.csv", index=False)
    study.head(3).drop(columns="y").assign(x=[9, None, 11]).to_csv("new.csv", index=False, sep=";", decimal=",")
    lridge(FORMULA, study, lambdas=1).save("m.json")


def test_a_saved_model_scores_a_file_as_the_fit_did(capsys):
    fitting = ["old.csv", "--link", "probit", FORMULA, "--lambdas", "2", "--predict", "new.csv"]
    assert main([*fitting, "--predictions", "fit.csv", "--coefficients", "fit_b.csv", "--save", "m.json"]) == 0
    capsys.readouterr()
    assert main(["new.csv", "--model", "m.json", "--predictions", "p.csv", "--coefficients", "b.csv"]) == 0
    assert capsys.readouterr() == (f"{load_model('m.json')}\n", "")
    pd.testing.assert_frame_equal(pd.read_csv("p.csv"), pd.read_csv("fit.csv"), rtol=1e-12)
    assert Path("b.csv").read_text() == Path("fit_b.csv").read_text()
    assert main(["--model=m.json", "new.csv", "--sep", ";"]) == 0
    assert capsys.readouterr().out == Path("p.csv").read_text()


def test_a_file_is_read_as_the_training_file_was_and_keeps_every_row(study, capsys):
    coded = study.assign(
        g=study.g.map({"a": "250.1", "b": "250.10"}).fillna("V10"), x=study.x.mask(study.index < 3, -999)
    )
    coded.to_csv("old.csv", index=False)
    Path("new.csv").write_text("x,g\n9,250.10\n,\n-999,250.10\n11,250.10\n")
    fit = lridge("y ~ x + g", coded.iloc[3:], lambdas=1)
    expected = fit.predict({"x": [9, None, None, 11], "g": ["250.10"] * 4})
    fitting = ["old.csv", fit.formula, "--lambdas", "1", "--na", "-999", "--save", "m.json", "--predict", "new.csv"]
    for command in (fitting, ["new.csv", "--model", "m.json"]):
        assert main([*command, "--predictions", "p.csv"]) == 0
        assert pd.read_csv("p.csv").row.tolist() == [1, 2, 3, 4]
        assert_allclose(pd.read_csv("p.csv").probability, expected)


def test_a_saved_model_is_validated_and_recalibrated(study, capsys):
    model, other = load_model("m.json"), load_model(lridge("y ~ x", study, lambdas=1).save("other.json"))
    assert main(["old.csv", "--model", "m.json", "--validate"]) == 0
    assert capsys.readouterr() == (f"{model.validate(study)}\n", "")
    words = "old.csv --model m.json --validate --against other.json --recalibrate --slope --save ours.json"
    assert main([*words.split(), "--predictions", "p.csv"]) == 0
    ours = model.recalibrate(study, slope=True)
    assert capsys.readouterr().out == f"{model.validate(study, against=other)}\n\n{ours}\n"
    assert_allclose(load_model("ours.json").params, ours.params)
    assert_allclose(pd.read_csv("p.csv").probability, ours.predict(study))


def test_an_unknown_level_may_go_unscored(capsys):
    Path("new.csv").write_text("x,g\n9,a\n9,zz\n")
    assert main(["new.csv", "--model", "m.json"]) == 2
    assert "--unknown nan" in capsys.readouterr().err
    assert main(["new.csv", "--model", "m.json", "--unknown", "nan"]) == 0
    assert capsys.readouterr().out.endswith("\n2,,,,\n")


def test_a_wide_model_scores_without_intervals(capsys):
    data = simulate(12, 20)
    fit = lridge("y ~ .", data, lambdas=1)
    fit.save("m.json")
    data.to_csv("wide.csv", index=False)
    assert main(["wide.csv", "--model", "m.json"]) == 0
    printed, warned = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed))
    assert_allclose(table.probability, fit.fittedvalues)
    assert table.conf_low.isna().all()
    assert "without intervals" in warned


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("new.csv", "required: FORMULA"),
        ("new.csv y~x --model m.json", "not both"),
        ("new.csv --model m.json y~x", "y~x"),
        ("new.csv --model m.json --predict old.csv", "Leave --predict out"),
        ("new.csv --model m.json --lambdas 1 --no-standardize", "no use for --lambdas, --no-standardize"),
        ("new.csv --model m.json --save other.json", "no use for --save"),
        ("new.csv --model m.json --format html", "--format is for the summary"),
        ("new.csv --model m.json --predictions m.json", "would overwrite"),
        ("new.csv --model m.json --predictions ./new.csv", "would overwrite"),
        ("new.csv --model old.csv", "'old.csv' is not a saved model"),
        ("new.csv --model none.json", "no file 'none.json'"),
        ("old.csv y~x --save old.csv", "would overwrite"),
        ("old.csv y~x+g.str.upper() --lambdas 1 --save m.json --coefficients b.csv", "cannot be saved"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(words, message, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_model_that_needs_functions_points_to_python(capsys):
    assert main(["old.csv", "y ~ np.sinc(x)", "--lambdas", "1", "--save", "m.json"]) == 0
    assert main(["new.csv", "--model", "m.json"]) == 2
    assert "load_model() in Python" in capsys.readouterr().err
