"""What the core refuses, and what it must simply cope with."""

import warnings

import numpy as np
import pandas as pd
import pytest

import dcbook as dc
from support import assert_coherent, assert_same


def with_cell(scores, value):
    changed = scores.astype(object if isinstance(value, str) else float)
    changed.loc[7, "q3"] = value
    return changed


@pytest.mark.parametrize(
    ("value", "message"),
    [(np.nan, "1 missing"), (np.inf, "infinite"), ("n/a", "text"), (2, "outside the declared")],
)
def test_a_bad_cell_is_located(exam, value, message):
    with pytest.raises(dc.InputError, match=f"{message}.*row 7 item q3"):
        dc.multinomial(with_cell(exam.scores, value), 14, assessment=exam.assessment)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cuts": [15, 10]}, "increasing"),
        ({"cuts": [10, 10]}, "repeated"),
        ({"cuts": []}, "empty"),
        ({"cuts": "10"}, "finite number"),
        ({"cuts": [np.nan]}, "finite number"),
        ({"true_cuts": [1, 2]}, "one for each cut"),
        ({"reliability": 1.2}, "between 0 and 1"),
        ({"reliability": np.nan}, "finite"),
        ({"true_score": "best"}, "'optimal'"),
        ({"sample_weight": [1, 2]}, "each of the 300 rows"),
        ({"sample_weight": -np.ones(300)}, "negative"),
        ({"sample_weight": np.zeros(300)}, "zero for every row"),
        ({"assessment": "test.toml"}, "read_assessment"),
        ({"assessment": dc.Assessment([dc.Stratum(["q1", "q2"])])}, "q3.*in no stratum"),
        ({"assessment": dc.Assessment([dc.Stratum(["z"])])}, "z that are not in the scores"),
        ({"scores": np.empty((0, 4))}, "no rows"),
        ({"scores": [1, 2, 3]}, "row per person"),
        ({"scores": [[1, 2], [3]]}, "row per person"),
        ({"scores": pd.DataFrame([[1, 0]], columns=["a", "a"])}, "repeats"),
        ({"scores": pd.DataFrame({"a": pd.array([1, None], dtype="Int64")})}, "missing"),
        ({"scores": np.ma.masked_equal([[1, 9], [0, 1]], 9)}, "missing"),
        ({"scores": np.random.default_rng(0).random((50, 8))}, "boot-i"),
    ],
)
def test_refusals(exam, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.multinomial(**{"scores": exam.scores, "cuts": 14} | options)


def test_an_item_in_two_strata():
    with pytest.raises(dc.InputError, match="b are in two strata"):
        dc.Assessment([dc.Stratum(["a", "b"]), dc.Stratum(["b"])])


@pytest.mark.parametrize("kind", ["Int64", "Float64", "float32", "uint8", "category", object])
def test_column_types(exam, kind):
    assert_same(dc.multinomial(exam.scores.astype(kind), 14), dc.multinomial(exam.scores, 14))


def test_booleans_and_rounding_error(exam):
    questions = exam.scores.filter(like="q")
    assert_same(dc.multinomial(questions.astype(bool), 7), dc.multinomial(questions, 7))
    noisy = exam.scores.astype(float)
    noisy.loc[::2, "essay1"] *= (0.1 + 0.2) / 0.3
    assert (noisy.essay1 > 3).any()
    assert_same(dc.multinomial(noisy, 14), dc.multinomial(exam.scores, 14))


def test_harmless_oddities_need_no_warning(exam):
    scores = exam.scores.assign(q1=1, q2=0).replace({f"essay{i}": {2: 1} for i in range(1, 5)})
    scores.iloc[0], scores.iloc[1] = 0, scores.max()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = dc.multinomial(scores, [10.2, 10.6], assessment=exam.assessment)
    assert_coherent(result)
    assert result.by_level.share.iloc[1] == 0
    assert np.isnan(result.by_level.consistency_given_observed.iloc[1])


@pytest.mark.parametrize(
    ("scores", "cut", "message"),
    [
        ([[1, 0, 1], [0, 0, 0], [1, 1, 1]], 9, "same side"),
        ([[1, 0, 1], [0, 0, 0], [1, 1, 1]], 9, "Kappa is undefined"),
        ([[1, 0, 1], [0, 1, 1]], 2, "totals are identical"),
        ([[1, 0, 1, 0], [0, 1, 1, 1], [1, 1, 0, 0]], 2, "reliability is negative"),
        ([[1, 0, 3], [0, 0, 0], [1, 1, 2]], 2, "alone in a stratum"),
    ],
)
def test_doubtful_input_warns_at_the_callers_line(scores, cut, message):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert_coherent(dc.multinomial(scores, cut))
    assert [w.filename for w in caught if message in str(w.message)] == [__file__]


def test_weights_are_matched_by_label(exam):
    weights = pd.Series(np.arange(300.0))
    expected = dc.multinomial(exam.scores, 14, sample_weight=weights)
    assert_same(dc.multinomial(exam.scores, 14, sample_weight=weights[::-1]), expected)
    with pytest.raises(dc.InputError, match="other rows"):
        dc.multinomial(exam.scores.rename(str), 14, sample_weight=weights.rename(lambda i: i + 1))
