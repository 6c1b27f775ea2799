"""A program written against a release keeps working, and what it stored still opens.

Commit c598567 wrote released.json, and 3fe0c91 wrote released_0_2.json.
A signature there lists the arguments in order, with
`=` after those that had a default and `*` before those that were keyword-only.
"""

import importlib
import inspect
import json
import pickle
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import released_calls
import released_exams

import dcbook as dc
from dcbook.present.arguments import _parser

FIRST, SECOND = (
    json.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))
    for name in ("released.json", "released_0_2.json")
)
each_release = pytest.mark.parametrize("released", [FIRST, SECOND], ids=["0.1", "0.2"])
# A release's own iterative fits differ between processors: 0.1's deconvolution by 2e-8, and
# 0.2's exams by 1e-6.
ITERATIVE = {"0.1 deconvolution": 1e-7}
RESULTS = [
    pytest.param(
        calls[name], expected, ITERATIVE.get(f"{version} {name}", tolerance), id=f"{version} {name}"
    )
    for version, calls, released, tolerance in (
        ("0.1", released_calls.CALLS, FIRST, 1e-8),
        ("0.2", released_exams.CALLS, SECOND, 1e-5),
    )
    for name, expected in released["results"].items()
]


def find(path):
    module, name = path.split(":")
    *owners, last = name.split(".")
    owner = reduce(getattr, owners, importlib.import_module(module))
    return None if last in getattr(owner, "__dataclass_fields__", ()) else getattr(owner, last)


@each_release
def test_every_name_still_takes_its_arguments(released):
    for path, written in released["names"].items():
        found = find(path)
        if not written:
            continue
        signature = inspect.signature(found)
        if any(n[0] == "_" and p.default is p.empty for n, p in signature.parameters.items()):
            continue  # a result that only the package can build
        positional, _, keywords = (part.split() for part in f" {written} ".partition(" * "))
        positional, keywords = ([n for n in each if n[0] != "*"] for each in (positional, keywords))
        names = [name.rstrip("=") for name in positional + keywords]
        assert list(signature.parameters)[: len(positional)] == names[: len(positional)], path
        signature.bind(*positional, **dict.fromkeys(names[len(positional) :]))
        signature.bind(**dict.fromkeys(names))
        signature.bind(**{name: None for name in positional + keywords if name[-1] != "="})
        assert ("**" in written) <= ("**" in str(signature)), path


@each_release
def test_every_flag_still_takes_its_values(released):
    actions = {flag: action for action in _parser()._actions for flag in action.option_strings}
    for flag, was in released["flags"].items():
        assert actions[flag].nargs == was["nargs"], flag
        assert not actions[flag].choices or set(was["choices"]) <= set(actions[flag].choices), flag


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
@pytest.mark.parametrize(("call", "expected", "tolerance"), RESULTS)
def test_default_results_are_unchanged(call, expected, tolerance):
    np.testing.assert_allclose(call(), expected, rtol=0, atol=tolerance)


@each_release
def test_a_saved_result_opens_whole(released):
    saved = released["saved"]
    assert dc.Classification.from_dict(saved).to_dict() == saved


def test_an_assessment_file_opens_whole():
    text = b"""format_version = 1
    [scale]
    0 = 100
    "1.5" = 120
    [[strata]]
    Name = "essays"
    items = ["e1..e2", "long"]
    points = [0, 1, 2]
    weight = 1.5
    """
    stratum = dc.Stratum(["e1", "e2", "long"], [0, 1, 2], 1.5, "essays")
    assert dc.read_assessment(text) == dc.Assessment([stratum], {0: 100, 1.5: 120})


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
def test_an_exam_file_opens_whole(tmp_path):
    found = released_exams.from_the_exam_file(tmp_path)
    assert list(found) == list(SECOND["exam_file"])
    np.testing.assert_allclose([*found.values()], [*SECOND["exam_file"].values()], 0, 1e-8)


def test_items_and_assessments_pickled_by_the_first_release_work():
    items, plan = pickle.loads(FIRST["pickled"].encode("latin1"))
    fresh = dc.irt.Items({"a": [1, 1.5], "b": [0, 1]}, D=1.7)
    assert (
        repr(items) == repr(fresh)
        and dc.irt_summed(items, 1).kappa == dc.irt_summed(fresh, 1).kappa
    )
    assert plan == dc.Assessment([dc.Stratum([0, 1, 2], [0, 1], 2.0, "a")])
    assert dc.Exam(released_calls.PLAIN.scores.to_numpy()[:, :3], 4, assessment=plan).sem > 0


def test_pickled_results_can_find_their_classes():
    assert all(inspect.isclass(find(path)) for path in SECOND["pickled_classes"])
