"""An exam is a value: it owns its data, never changes, pickles, and is safe on threads."""

import ast
import json
import pickle
import sys
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

import dcbook as dc
from dcbook.present.cli import main
from support import ROOT, assert_same

SCORES = dc.examples.multiple_choice(500, n_items=20).scores
RATINGS = dc.reliability.example_ratings(60, n_tasks=3, n_raters=2, pool=12)


def codes(thing):
    return [notice.code for notice in thing.notices]


def test_each_set_of_parameters_gets_its_own_abilities():
    easy, hard = (
        dc.irt.Items({"item": SCORES.columns, "a": a, "b": b}) for a, b in ((1, -1), (2, 1))
    )
    exam = dc.Exam(SCORES, 12)
    for items in (easy, hard, easy):
        for method in ("irt_summed", "rudner"):
            fresh = dc.classify(SCORES, 12, method=method, parameters=items)
            assert_same(dc.classify(exam, method=method, parameters=items), fresh)


@pytest.mark.parametrize("people", [300, 20_000])
@pytest.mark.parametrize("dtype", [int, float, np.uint8])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("framed", [False, True])
def test_changing_the_callers_scores_changes_nothing(people, dtype, order, framed):
    original = dc.examples.multiple_choice(people, n_items=20).scores
    scores, weights = np.array(original, dtype, order=order), 1.0 + np.arange(people) % 3
    expected = dc.Exam(original, 12, sample_weight=weights.copy())
    exam = dc.Exam(
        pd.DataFrame(scores, copy=False) if framed else scores, 12, sample_weight=weights
    )
    scores[:], weights[::2] = scores[:, :1], 0
    for method in (None, "hanson_brennan"):
        assert_same(dc.classify(exam, method=method), dc.classify(expected, method=method))
    assert_same(
        dc.classify(exam.replace(forms="random")), dc.classify(expected.replace(forms="random"))
    )


def test_changing_any_other_argument_changes_nothing():
    items = dc.irt.Items({"item": SCORES.columns, "b": 0.0})
    totals, cuts, groups = SCORES.sum(axis=1).to_numpy(float, copy=True), [24], ["a", "b"] * 250
    scale = {raw: 2 * raw for raw in range(21)}
    exam = dc.Exam(totals, cuts, parameters=items, scale=scale, groups=groups)
    before = dc.subgroups(pickle.loads(pickle.dumps(exam))).table
    totals[:], cuts[0], groups[0], scale[12], items.D = 3, 30, "c", 23, 5
    exam.groups.iloc[0, 0] = "d"
    for same in (exam, exam.replace(forms="matched")):
        pd.testing.assert_frame_equal(dc.subgroups(same).table, before)


def test_replace_gives_what_a_fresh_call_would():
    scores = SCORES[SCORES.sum(axis=1) > 3]
    with pytest.warns(dc.DcbookWarning, match="Everyone is in the level"):
        low = dc.Exam(scores, 12).replace(cuts=2)
    assert codes(low) == ["one-level"] and codes(low.replace(cuts=12)) == []
    with pytest.raises(dc.InputError, match="look like abilities"):
        dc.Exam(SCORES, 12, parameters=dc.irt.Items({"item": SCORES.columns, "b": 0.0})).replace(
            cuts=1
        )


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
def test_the_readers_notices_stay_with_the_data_and_are_shown_everywhere(tmp_path, capsys):
    SCORES.astype(float).mask(np.eye(500, 20) > 0).to_csv(tmp_path / "marks.csv", index=False)
    (file := tmp_path / "exam.toml").write_text('data = "marks.csv"\ncuts = 12\nmissing = "zero"')
    for exam in (
        dc.read_exam(file),
        dc.Exam(dc.read_scores(tmp_path / "marks.csv", missing="zero"), 12),
    ):
        assert codes(exam) == codes(exam.replace(forms="random")) == ["scored-zero"]
        assert codes(pickle.loads(pickle.dumps(exam))) == ["scored-zero"]
        assert codes(exam.replace(data=SCORES)) == []
        for result in (dc.classify(exam), dc.retakes(exam), dc.lengthened(exam, 2)):
            assert codes(dc.Classification.from_dict(result.to_dict())) == ["scored-zero"]
            assert "Noticed: Scored 0" in repr(result)
    assert dc.report(exam, resamples=20).warnings[0].code == "scored-zero"
    assert main([str(file), "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["settings"]["notices"][0]["code"] == "scored-zero"
    assert "warning: Scored 0" in printed.err


def test_groups_and_weights_for_each_rating_are_matched_by_label():
    half = (RATINGS.person.rank(method="dense") > 30).rename("half")
    expected = dc.Exam(RATINGS, 3, design="p x t x r", groups=half, sample_weight=1 + half)
    by_person = half.set_axis(RATINGS.person)
    for given in (half[::-1], half.sample(frac=1, random_state=0), by_person[::-1]):
        for groups in (given, {"half": given}, given.to_frame()):
            exam = expected.replace(groups=groups, sample_weight=1 + given)
            pd.testing.assert_frame_equal(exam.groups, expected.groups)
        assert (exam._model.part.sample.weights == 1 + expected.groups.half).all()
    with pytest.raises(dc.InputError, match="labelled neither by person nor as the ratings"):
        expected.replace(groups=half.set_axis(RATINGS.task.astype(str) + "?"))


def test_exams_on_threads_keep_their_own_notices_and_leave_the_users_warnings():
    inside = threading.Barrier(2, timeout=60)

    def make(cut):
        def scale(raw):  # which holds both exams in the middle of being made
            warnings.warn(f"the user's own, {cut}", stacklevel=1)
            inside.wait()
            return raw

        return dc.Exam(SCORES[SCORES.sum(axis=1) > 3], cut, scale=scale)

    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        low, usual = pool.map(make, [2, 12])
    assert (codes(low), codes(usual)) == (["one-level"], [])
    said = {str(warning.message) for warning in caught}
    assert said == {"the user's own, 2", "the user's own, 12", *low.notices}


def test_a_used_exam_goes_to_a_process_pool():
    exam = dc.Exam(SCORES, 160, scale=lambda raw: 100 + 5 * raw)
    here = dc.classify(exam)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert_same(pool.submit(dc.classify, exam).result(), here)


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
@pytest.mark.parametrize("given", [(RATINGS, 3, "p x t x r"), (SCORES, 12, None)])
def test_a_result_is_the_callers_own(given):
    exam = dc.Exam(*given[:2], design=given[2])
    first = dc.classify(exam)
    saved, rows, reliability = first.to_dict(), first.conditional.copy(), exam.reliability
    first.settings["reliability"], first.conditional["consistency"] = 0, 0
    first.details.clear()
    second = dc.classify(exam)
    assert second.to_dict() == saved and second.details and exam.reliability == reliability
    pd.testing.assert_frame_equal(second.conditional, rows)


def test_an_argument_overrides_the_file_even_if_it_is_the_default(tmp_path):
    file = tmp_path / "exam.toml"
    file.write_text('example = "multiple_choice"\n[report]\nresamples = 25\nseed = 7\ntitle = "T"')
    title = "Classification consistency and accuracy"
    for given, expected in (
        ({}, ["25", "7"]),
        ({"resamples": 200, "rng": 0, "title": title}, ["200", "0"]),
    ):
        made = dc.report(file, **given)
        assert made.tables["Settings"].value[["resamples", "rng"]].tolist() == expected
        assert f"<title>{given.get('title', 'T')}</title>" in made.html


def test_moved_modules_are_real_files():
    for name in ("methods", "compare", "intervals", "subgroups"):
        source = (ROOT / "dcbook" / "classification" / f"{name}.py").read_text(encoding="utf-8")
        assert any(isinstance(node, ast.ImportFrom) for node in ast.parse(source).body)
    assert not [finder for finder in sys.meta_path if type(finder).__module__ == "dcbook"]
