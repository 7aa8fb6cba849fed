from types import SimpleNamespace

import pytest

from lridge import LRidgeError
from lridge.engine import threads


@pytest.mark.parametrize("method", ["save", "report"])
def test_a_read_only_file_is_not_replaced(method, frog_fit, tmp_path):
    path = tmp_path / "kept"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(LRidgeError, match="read-only"):
        getattr(frog_fit, method)(path)
    assert path.read_text() == "old"


@pytest.mark.parametrize(("value", "expected"), [("1", 1), ("3,2", 3), ("0", 4), ("many", 4), ("", 4), ("64", 4)])
def test_a_limit_on_threads_holds_where_no_blas_can_be_asked(value, expected, monkeypatch):
    monkeypatch.setattr(threads, "_blas", lambda: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr("os.cpu_count", lambda: 4)
    for name in threads.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert threads.cores(1e9) == expected
