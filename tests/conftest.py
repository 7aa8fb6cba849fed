import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from lridge import datasets, lridge
from tests import support

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def frogs():
    return datasets.frogs()


@pytest.fixture
def study():
    return support.study()


@pytest.fixture(scope="session")
def frog_fit():
    return lridge(support.FROGS, datasets.frogs())


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr("lridge.engine.batch.newton", lambda *_: pytest.fail("the fast path gave up"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
