import dataclasses
import json
import pickle

import numpy as np
import pytest

import dcbook as dc
from support import assert_same

# A result as format version 1 saves it. Every later release must open it.
VERSION_1 = {
    "format_version": 1,
    "method": "Multinomial",
    "cuts": [3.0],
    "true_cuts": [2.5],
    "levels": ["Fail", "Pass"],
    "settings": {"reliability": 0.8},
    "consistency_table": [[0.3, 0.1], [0.1, 0.5]],
    "accuracy_table": [[0.35, 0.02], [0.05, 0.58]],
}


def test_version_1_opens():
    result = dc.Classification.from_dict(VERSION_1)
    assert (result.consistency, result.false_negative) == pytest.approx((0.8, 0.05))
    assert result.to_dict().items() >= VERSION_1.items()


@pytest.mark.parametrize(
    "change", [{"format_version": 2}, {"levels": ["A"]}, {"consistency_table": [[1, 1], [1, 1]]}]
)
def test_a_damaged_result_is_refused(change):
    with pytest.raises(dc.InputError, match=r"format_version|damaged"):
        dc.Classification.from_dict(VERSION_1 | change)


def test_by_level_by_hand():
    level = dc.Classification.from_dict(VERSION_1).by_level.loc["Fail"]
    assert level.tolist() == pytest.approx([0.4, 0.37, 0.3 / 0.4, 0.35 / 0.4, 0.35 / 0.37])


def test_undefined_kappa_is_valid_json(exam):
    with pytest.warns(dc.DcbookWarning):
        result = dc.multinomial(exam.scores, 99)
    assert np.isnan(result.kappa)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["kappa"] is None
    assert "undefined" in repr(result)


def test_frozen_and_picklable(exam):
    result = dc.multinomial(exam.scores, exam.cuts)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.kappa = 1
    table = result.consistency_table
    table.iloc[0, 0] = 9
    assert result.consistency_table.iloc[0, 0] < 1
    assert_same(pickle.loads(pickle.dumps(result)), result)


def test_level_names_stay_text(exam):
    result = dc.multinomial(exam.scores, {"<script>": 10, r"$\bad{$": 15})
    assert "<script>" not in result._repr_html_()
    assert dc.plot.tables(result)._repr_png_().startswith(b"\x89PNG")


def test_examples_are_seeded_and_retests_are_fresh():
    exam = dc.examples.essays(50, rng=3)
    assert exam.scores.equals(dc.examples.essays(50, rng=3).scores)
    assert exam.retest(3).equals(exam.retest(3))
    assert not exam.retest(3).equals(exam.scores)
