"""A file that is not as it was saved gets a clear error, and never runs code."""

import copy
import json
import pickle

import pytest
from numpy.testing import assert_array_equal

from lridge import LRidgeError, load_model, lridge
from lridge.saved.file import checksum
from tests.saved.cases import data
from tests.support import quietly

FORMULA = "y ~ z + ns(x, 2) + C(h, contr.sum):u + grade + offset(o)"
ROWS = data().head(3)


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    with quietly():
        fit = lridge(FORMULA, data(), lambdas=1, missing="impute")
    return fit.save(tmp_path_factory.mktemp("saved") / "model.json").read_text("utf-8")


@pytest.fixture
def load(tmp_path):
    def load(content, functions=None):
        (path := tmp_path / "m.json").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_model(path, functions)

    return load


def edited(document, place, value):
    """With one value replaced, or deleted for `...`, and the checksum made good, as another program might write it."""
    parent = document = copy.deepcopy(document)
    for key in place[:-1]:
        parent = parent[key]
    if value is ...:
        del parent[place[-1]]
    else:
        parent[place[-1]] = value
    return json.dumps(document | {"checksum": checksum(document)})


def places(value, place=()):
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        if not (isinstance(key, int) and key and place[-1] not in ("variables", "terms")):
            yield (*place, key)
            yield from places(item, (*place, key))


def test_a_file_cut_short(text, load):
    for end in range(40, len(text) - 1, 199):
        with pytest.raises(LRidgeError, match="is damaged: it stops short"):
            load(text[:end])


@pytest.mark.parametrize(
    "content",
    [b"", b"x,y\n1,2\n", b"[1]", b"{}", b'{"format": "other"}', b"\xff\xfe\x00", b"[" * 10**5, pickle.dumps(1)],
    ids=lambda content: repr(content[:8]),
)
def test_a_file_of_another_kind(content, load):
    with pytest.raises(LRidgeError, match="is not a saved model"):
        load(content)


def test_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "none.json"):
        with pytest.raises(LRidgeError, match="There is no file"):
            load_model(path)
    with pytest.raises(LRidgeError, match="not by dict"):
        load_model({})


@pytest.mark.parametrize(("old", "new"), [('"logit"', '"probit"'), ("2.893", "2.993"), ('"checksum"', '"sum"')])
def test_a_file_edited_by_hand(old, new, text, load):
    with pytest.raises(LRidgeError, match="changed since it was saved"):
        load(text.replace(old, new))


def test_a_new_layout_or_encoding_is_no_edit(text, load):
    document = json.loads(text, parse_float=lambda x: int(float(x)) if float(x).is_integer() else float(x))
    for content in (text.replace("\n", "\r\n").encode("utf-8-sig"), json.dumps(document, indent=8, sort_keys=True)):
        assert_array_equal(load(content).predict_interval(ROWS), load(text).predict_interval(ROWS))


def test_a_newer_version(text, load):
    with pytest.raises(LRidgeError, match=r"format version 3, which is newer .* Upgrade lridge"):
        load(text.replace('"version": 2', '"version": 3'))


def test_a_field_that_a_later_release_adds_is_passed_over(text, load):
    assert load(edited(json.loads(text), ["remark"], "new")).equation() == load(text).equation()


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (["version"], "1", "its version is '1'"),
        (["link"], "identity", "link should be logit or probit or cloglog, not 'identity'"),
        (["terms"], ..., "has no field 'terms'"),
        (["terms", 1], ..., "does not match the number of coefficients"),
        (["terms", 0, "columns", 0], "u", "does not match the names"),
        (["baseline"], 5, "contradicts itself about 'Intercept'"),
        (["coefficients", 1, "estimate"], float("nan"), r"coefficients\[1\]\.estimate should be a finite number"),
        (["coefficients", 1, "scale"], 0, "out of range"),
        (["covariance_root", 2, 0], ..., r"covariance_root\[2\] should have a length of 7, not 6"),
        (["variables", 0, "expression", "tree", "learnt", "knots"], "many", r"gives ns\(x, 2\) settings"),
        (["variables", 0, "expression", "tree", "call"], "eval", "damaged, or comes from a later version"),
        (["variables", 0, "expression", "tree"], {"supplied": "print", "arguments": []}, "your own print"),
        (["variables", 0, "expression", "tree"], {"supplied": "np.load", "arguments": []}, r"your own np\.load"),
    ],
)
def test_a_fault_is_named_even_under_a_good_checksum(place, value, message, text, load):
    with pytest.raises(LRidgeError, match=message):
        load(edited(json.loads(text), place, value))


def test_no_field_can_cause_any_other_exception(text, load):
    document, values, refused = json.loads(text), [..., None, "x", -1, [], {}, [[1]], 1e300], 0
    spoilt = list(places(document))[::2]
    for at, place in enumerate(spoilt):
        try:
            model = load(edited(document, place, values[at % len(values)]))
            with quietly():
                assert len(model.predict_interval(ROWS)) == 3
            assert str(model)
            assert model.equation()
        except LRidgeError:
            refused += 1
    assert refused > 0.8 * len(spoilt)
