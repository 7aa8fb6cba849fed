import re
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

from lridge import DataWarning, LRidgeError, lridge
from lridge.engine.threads import workers
from lridge.support.errors import collect_warnings, divert_warnings, warn
from tests.support import ROOT


def test_no_module_changes_the_warning_filters():
    for path in (ROOT / "lridge").rglob("*.py"):
        assert not re.search("catch_warnings|simplefilter|filterwarnings", path.read_text("utf-8")), path


def test_a_silent_block_collects_and_silences_inner_blocks_and_workers():
    with collect_warnings(silent=True) as outer:
        with collect_warnings() as inner:
            warn("inner", DataWarning)
        with workers(2) as spread:
            list(spread(lambda text: warn(text, DataWarning), ["worker"]))
    assert (inner, outer) == ([DataWarning("inner")], [DataWarning("worker")])
    with pytest.warns(DataWarning, match="afterwards"):
        warn("afterwards", DataWarning)


def test_silence_in_one_thread_leaves_the_others_and_the_filters_alone():
    entered, done, filters = threading.Event(), threading.Event(), list(warnings.filters)

    def keep_silent():
        with collect_warnings(silent=True) as notes:
            entered.set()
            done.wait(10)
        return notes

    with ThreadPoolExecutor(1) as pool:
        notes = pool.submit(keep_silent)
        entered.wait(10)
        assert warnings.filters == filters
        with pytest.warns(DataWarning) as heard:
            warn("heard", DataWarning)
        done.set()
    assert (notes.result(), heard[0].filename) == ([], __file__)


def test_only_what_would_be_raised_is_diverted():
    with divert_warnings(str.upper) as diverted:
        warn("heard", DataWarning)
        with collect_warnings(silent=True):
            warn("unheard", DataWarning)
    assert diverted == [DataWarning("HEARD")]


def test_a_notebook_shows_the_callers_line_and_the_message(frogs):
    with pytest.raises(LRidgeError) as raised:
        lridge("present ~ rian", frogs)
    place, message = raised.value._render_traceback_()
    assert place == f'{__file__}, line {raised.tb.tb_lineno}: lridge("present ~ rian", frogs)'
    assert message == f"LRidgeError: {raised.value}"
