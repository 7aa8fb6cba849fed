import html
import io
import subprocess
import sys
from inspect import signature
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import firth, load_model, lridge, read_data
from lridge.cli import main
from lridge.cli.flags import FITTING, READING, RIDGE_ONLY
from lridge.cli.messages import as_flags
from lridge.support.errors import SplitRowsWarning
from tests.support import FROGS, hostile_data, quietly


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, frogs, study):
    monkeypatch.chdir(tmp_path)
    frogs.to_csv("frogs.csv", index=False)
    study.to_csv("study.csv", index=False, sep=";", decimal=",")


def test_one_run_makes_every_output(frog_fit, frogs, capsys):
    new = frogs.head(3).drop(columns="present")
    new.loc[1, "rain"] = None
    new.to_excel("new.xlsx", index=False)
    assert (
        main(
            [
                "frogs.csv",
                FROGS,
                "--report",
                "r.html",
                "--coefficients",
                "b.csv",
                "--predict",
                "new.xlsx",
                "--predictions",
                "p.csv",
            ]
        )
        == 0
    )
    assert capsys.readouterr() == (f"{frog_fit.summary()}\n", "")
    pd.testing.assert_frame_equal(pd.read_csv("b.csv"), frog_fit.tidy())
    assert_allclose(pd.read_csv("p.csv").probability, frog_fit.predict(new))
    assert Path("p.csv").read_text().splitlines()[1].endswith(",1")
    assert "Methods" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--lambdas 0,1 5 400 1e6 --cv loo --link probit",
            {"lambdas": [0, 1, 5, 400, 1e6], "cv": "loo", "link": "probit"},
        ),
        ("--cv 5 --seed 3 --rule 1se --weights w", {"cv": 5, "seed": 3, "rule": "1se", "weights": "w"}),
        (
            "--criterion aic --coding full --no-standardize",
            {"criterion": "aic", "coding": "full", "standardize": False},
        ),
        ("--lambdas 2 --penalty g=0 --penalty x=3", {"lambdas": 2, "penalty": {"g": 0, "x": 3}}),
        (
            "--folds h --dispersion estimate --cov-type sandwich",
            {"folds": "h", "dispersion": "estimate", "cov_type": "sandwich"},
        ),
        (
            "--validation study.csv --lambdas 0 1 --dispersion 2",
            {"validation": "study.csv", "lambdas": [0, 1], "dispersion": 2},
        ),
        (
            "--groups u --holdout rows --repeats 2 --cv 3 --cov-type robust",
            {"groups": "u", "holdout": "rows", "repeats": 2, "cv": 3, "cov_type": "robust"},
        ),
        (
            "--blocks a=x b=g --blocks a=z --criterion reml",
            {"blocks": {"a": ["x", "z"], "b": "g"}, "criterion": "reml"},
        ),
        ("--lambdas 1 2 --cv none", {"lambdas": [1, 2], "cv": False}),
    ],
)
@pytest.mark.parametrize("trials", ["n", 12])
def test_flags_are_the_functions_options(study, flags, options, trials, capsys):
    assert main(["study.csv", "r ~ x + z + g", "--nbinomial", str(trials), "--format", "markdown", *flags.split()]) == 0
    assert (
        capsys.readouterr().out
        == lridge("r ~ x + z + g", study, nbinomial=trials, **options).summary().to_markdown() + "\n"
    )


def test_every_argument_of_a_fit_is_a_flag():
    assert set(signature(lridge).parameters) - {"formula", "data", "progress"} == set(FITTING)
    assert set(signature(firth).parameters) - {"formula", "data"} == set(FITTING) - set(RIDGE_ONLY)
    assert set(signature(read_data).parameters) - {"path"} == set(READING)


def test_a_block_may_hold_a_call_and_a_pattern(frogs, capsys):
    formula, blocks = "present ~ ns(rain, 2) + min_temp + max_temp + pools", {"climate": ["ns(rain, 2)", "*_temp"]}
    assert main(["frogs.csv", formula, "--blocks", "climate=ns(rain, 2),*_temp", "--criterion", "reml"]) == 0
    assert capsys.readouterr().out == f"{lridge(formula, frogs, blocks=blocks, criterion='reml')}\n"


def test_firths_fit_with_its_profile(frogs, capsys):
    fit = firth("present ~ rain + pools", frogs, link="probit")
    command = ["frogs.csv", fit.formula, "--firth", "--link", "probit", "--coefficients", "b.csv"]
    assert main([*command, "--save", "m.json", "--report", "r.html"]) == 0
    assert capsys.readouterr() == (f"{fit}\n", "")
    assert_allclose(load_model("m.json").params, fit.params)
    assert main([*command, "--profile"]) == 0
    assert capsys.readouterr().out == f"{fit}\n\n{fit.profile()}\n"
    assert_allclose(pd.read_csv("b.csv").filter(like="profile_"), fit.profile().drop(columns="estimate"))


def test_two_formulas_are_validated_together(frogs, capsys):
    fit, other = lridge("present ~ rain + pools", frogs, lambdas=1, penalty={"pools": 2}), "present ~ rain"
    assert main(["frogs.csv", fit.formula, "--lambdas=1", "--penalty=pools=2", "--validate", "--against", other]) == 0
    assert capsys.readouterr().out == f"{fit}\n\n{fit.validate(against=lridge(other, frogs, lambdas=1))}\n"


def test_the_caution_on_overdispersed_counts_reaches_the_validation_and_the_report(capsys):
    rng = np.random.default_rng(0)
    batches = pd.DataFrame(rng.normal(size=(40, 8))).add_prefix("x").assign(k=rng.binomial(50, rng.beta(1, 1, 40)))
    batches.to_csv("batches.csv", index=False)
    with quietly():
        notes = lridge("k ~ .", batches, nbinomial=50).validate().notes
    [caution] = [as_flags(str(note)) for note in notes if isinstance(note, SplitRowsWarning)]
    assert main(["batches.csv", "k ~ .", "--nbinomial", "50", "--validate", "--report", "r.html"]) == 0
    assert "--holdout rows" in caution
    assert caution in " ".join(capsys.readouterr().out.partition("Validation")[2].split())
    assert caution in html.unescape(Path("r.html").read_text("utf-8"))


def test_no_trim_keeps_a_row_that_looks_like_a_total(capsys):
    Path("sums.csv").write_text("site,k,n,x\na,1,9,1\nb,4,9,2\nc,3,9,3\nd,7,9,5\nTotal,15,36,11\n")
    command = ["sums.csv", "k ~ x", "--nbinomial", "n", "--lambdas", "1"]
    assert main(command) == 0
    assert "--no-trim" in capsys.readouterr().err
    assert main([*command, "--no-trim"]) == 0
    assert "5 used" in capsys.readouterr().out


def test_piped_output_is_utf8_whatever_the_locale(study, monkeypatch):
    study.assign(y=study.y.map({0: "none", 1: "żaba"})).to_csv("polish.csv", index=False)
    monkeypatch.setattr("sys.stdout", piped := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["polish.csv", "y ~ x", "--lambdas", "1", "--predict", "polish.csv"]) == 0
    assert ",żaba\n" in piped.buffer.getvalue().decode("utf-8")


def test_event_is_matched_as_text(capsys):
    main(["study.csv", "y ~ x^2", "--event", "0", "--lambdas", "1"])
    printed = capsys.readouterr()
    assert "y = 0 (against 1)" in printed.out
    assert printed.err.startswith("lridge: warning: In a formula x^2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "required"),
        (["absent.csv", "y ~ x"], "No such file"),
        (["frogs.csv", "present ~ rian"], "Did you mean 'rain'"),
        (["frogs.csv", "present ~ rain + * sites"], "rain + >>* sites"),
        (["frogs.csv", FROGS, "--lambdas", "many"], "lambdas must be"),
        (["frogs.csv", FROGS, "--seed", "x"], "--seed"),
        (["frogs.csv", FROGS, "--predict", "study.csv"], "new data have no column"),
        (["frogs.csv", FROGS, "--predictions", "p.csv"], "--predict"),
        (["frogs.csv", FROGS, "--firth", "--lambdas", "1", "--no-standardize"], "use for --lambdas, --no-standardize"),
        (["frogs.csv", FROGS, "--profile"], "only with --firth"),
        (["frogs.csv", FROGS, "--against", "present ~ rain"], "only with --validate"),
        (["frogs.csv", FROGS, "--recalibrate"], "only with --model"),
        (["frogs.csv", FROGS, "--blocks", "rain"], "NAME=TERM"),
        (["frogs.csv", FROGS, "--validation", "study.csv", "--validation-sheet", "a"], "Leave --validation-sheet out"),
        (["frogs.csv", "present ~ I(present + rain / 1000)", "--lambdas", "0"], "--firth"),
        (["frogs.csv", FROGS, "--report", "frogs.csv"], "would overwrite"),
        (["frogs.csv", FROGS, "--report", "nowhere/r.html"], "folder does not exist"),
    ],
)
def test_bad_input_is_one_line_and_leaves_old_files_whole(arguments, message, capsys):
    Path("b.csv").write_text("old")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main([*arguments, "--coefficients", "b.csv"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert message in printed.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("na", ["--na -9,-99 ?", "--na -9 -99 --na ?", "--na x=-9,-99 y=?"])
def test_missing_codes_and_names(na, capsys):
    Path("bare.dat").write_text("0 1\n1 2\n0 -9\n1 -99\n? 3\n0 4\n1 5\n")
    assert main(["bare.dat", "y ~ x", "--lambdas", "1", "--names", "y,x", *na.split()]) == 0
    expected = lridge("y ~ x", {"y": [0, 1, 0, 1, None, 0, 1], "x": [1, 2, None, None, 3, 4, 5]}, lambdas=1)
    assert capsys.readouterr() == (f"{expected.summary()}\n", "")


def test_messages_name_flags_and_the_readers_warning_reaches_the_summary(capsys):
    Path("coded.csv").write_text("y,x\n0,1\n1,2\n0,?\n0,4\n1,5\n")
    main(["coded.csv", "y ~ x", "--lambdas", "1"])
    assert [" ".join(text.split()).count("--na '?'") for text in capsys.readouterr()] == [1, 1]
    main(["coded.csv", "y ~ x", "--missing", "raise"])
    assert "--missing drop" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("as in names=['y', 'x'], or header=1.", "as in --names y x, or --header 1."),
        ("Say decimal=',' or sheet='My data'. Check sep=.", "Say --decimal ',' or --sheet 'My data'. Check --sep."),
        ('Pass holdout="rows", cv=False or row_names=True', "Pass --holdout rows, --cv none or --row-names"),
        ("Use firth(), or lridge() and validate(against=).", "Use --firth, or the ridge and --validate --against."),
        ("Pick one with at(), as in fit.at(1e-05).params.", "Pick one with --lambdas, as in --lambdas 1e-05."),
        ("The file's level 'cv=1' in factor(g, levels=c(1))", "The file's level 'cv=1' in factor(g, levels=c(1))"),
    ],
)
def test_arguments_become_flags(message, reworded):
    assert as_flags(message) == as_flags(reworded) == reworded


def test_an_unknown_level_and_a_missing_value_in_new_data(capsys):
    Path("new.csv").write_text("x,g\n1,other\n,a\n")
    command = ["study.csv", "y ~ x + g", "--lambdas", "1", "--missing", "impute", "--predict", "new.csv"]
    assert main(command) == 2
    assert "--unknown nan" in capsys.readouterr().err
    assert main([*command, "--unknown", "nan", "--predictions", "p.csv"]) == 0
    assert pd.read_csv("p.csv").probability.isna().tolist() == [True, False]


def test_no_csv_cell_starts_a_formula():
    hostile_data().to_csv("hostile.csv", index=False)
    main(["hostile.csv", "y ~ .", "--lambdas", "1", "--coefficients", "b.csv"])
    written = pd.read_csv("b.csv")
    assert "'=1+1" in written.term.tolist()
    assert written.estimate.min() < 0


def test_the_module_runs_and_its_help_has_examples():
    done = subprocess.run([sys.executable, "-m", "lridge", "--help"], capture_output=True, text=True, check=True)
    assert "lridge frogs.csv" in done.stdout
