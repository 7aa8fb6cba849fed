"""Files of every format must open in every later release. Never rewrite those in format1/ or format2/.

For a new kind of term, add a model to `cases.MODELS` and run ``python -m tests.saved.test_samples``.
"""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lridge import load_model
from tests.saved.cases import OWN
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
