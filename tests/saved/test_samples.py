"""Files of every format must open in every later release. Never rewrite those in format1/ or format2/.

For a new kind of term, add a model to `cases.MODELS` and run ``python -m tests.saved.test_samples``.
"""

import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import firth, load_model
from tests.saved.cases import MODELS, OWN, data, fitted, new_rows
from tests.support import quietly

HERE = Path(__file__).parent
NEWEST = HERE / "format2"
SAMPLES = sorted(HERE.glob("format*/*.json"))


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_sample_predicts_as_its_fit_did(path):
    model = load_model(path, OWN)
    rows, expected = pd.read_csv(path.with_name("rows.csv")), pd.read_csv(path.with_suffix(".csv"))
    with quietly():
        found = model.predict_interval(rows) if "conf_low" in expected else model.predict(rows).to_frame()
    assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_a_sample_names_its_event_as_its_fit_did(folder):
    model = load_model(HERE / folder / "counts.json")
    assert model.equation().startswith("# p is the probability of the outcome counted first in cbind(r, n - r).")


def test_every_case_has_a_sample():
    assert set(MODELS) <= {path.stem for path in NEWEST.glob("*.json")}


@pytest.mark.parametrize("name", ["counts", "full", "learnt"])
def test_a_sample_is_judged_as_its_fit_is(name):
    with quietly():
        found, expected = (model.validate(data()[50:]) for model in (load_model(NEWEST / f"{name}.json"), fitted(name)))
    assert_allclose(found.table["null"], expected.table["null"], atol=1e-9)


def add_samples():
    NEWEST.mkdir(exist_ok=True)
    if not (NEWEST / "rows.csv").exists():
        new_rows().to_csv(NEWEST / "rows.csv", index=False)
    models = {name: fitted(name) for name in MODELS}
    models["firth"] = firth("r ~ x + g", data(), nbinomial="n", groups="k", link="probit")
    models["recalibrated"] = models["counts"].recalibrate(data()[50:], slope=True)
    for name, model in models.items():
        if not (path := NEWEST / f"{name}.json").exists():
            has_covariance = json.loads(model.save(path).read_text("utf-8"))["covariance_root"]
            predictions = (model.predict_interval if has_covariance else model.predict)(new_rows())
            predictions.to_csv(path.with_suffix(".csv"), index=False)


if __name__ == "__main__":
    with quietly():
        add_samples()
