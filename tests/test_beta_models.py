import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dcbook as dc
from support import assert_coherent, assert_matches, assert_same, data, reference

PRINTED = 5.001e-6  # five decimals


def test_bb_class_hanson_brennan_example():
    table = data("bbclass_act288m_freq.csv")
    result = dc.hanson_brennan(table, 24, n_items=40)
    expected = {
        "accuracy_table": [[0.78247, 0.03795], [0.01778, 0.16180]],
        "consistency_table": [[0.76127, 0.03898], [0.03898, 0.16076]],
    }
    assert_matches(
        result, expected | {"accuracy": 0.94427, "consistency": 0.92204, "kappa": 0.75613}, PRINTED
    )
    assert list(result.settings["beta"].values()) == pytest.approx(
        [0.523779, 1.625693, 0.223172, 1], abs=5e-7
    )
    adjusted = dc.hanson_brennan(table, 24, n_items=40, adjust=True)
    assert_matches(adjusted, {"consistency": 0.92251, "kappa": 0.75498}, PRINTED)
    assert adjusted.by_level.share.tolist() == pytest.approx([0.80351, 0.19649], abs=PRINTED)


def test_bb_class_livingston_lewis_example():
    options = {"reliability": 0.9, "score_range": (101, 190), "true_cuts": [136.6, 154.4]}
    table = data("bbclass_ll_example_freq.csv")
    result = dc.livingston_lewis(table, [140, 160], **options)
    expected = {
        "accuracy_table": [
            [0.14951, 0.01090, 0],
            [0.06173, 0.20016, 0.01146],
            [0.00045, 0.12324, 0.44255],
        ],
        "consistency_table": [
            [0.16625, 0.04479, 0.00066],
            [0.04479, 0.22121, 0.06830],
            [0.00066, 0.06830, 0.38505],
        ],
    }
    assert_matches(
        result, expected | {"accuracy": 0.79222, "consistency": 0.77251, "kappa": 0.64305}, PRINTED
    )
    assert list(result.settings["beta"].values()) == pytest.approx(
        [2.666934, 1.302899, 0, 0.907239], abs=5e-7
    )
    assert result.settings["rescaled_cuts"] == pytest.approx([21.91011, 33.14607], abs=PRINTED)
    adjusted = dc.livingston_lewis(table, [140, 160], adjust=True, **options)
    assert_matches(
        adjusted, {"accuracy": 0.79961, "consistency": 0.77634, "kappa": 0.64685}, PRINTED
    )
    assert_coherent(adjusted)


@pytest.mark.filterwarnings("ignore:Lord's approximation")
def test_hanson_brennan_reference():
    for case in reference("hanson_brennan")["cases"]:
        given, expected, table = case["parameters"], case["independent"], data(case["data"])
        result = dc.hanson_brennan(
            table if "freq" in table else table.sum(axis=1),
            given["cuts"],
            n_items=given["n_items"],
            beta=int(given["true_model"][0]),
            lords_k=expected["true_score_model"]["k"],
        )
        assert_matches(result, expected, 1e-6)


def test_livingston_lewis_reference():
    for case in reference("livingston_lewis")["cases"]:
        options = {key: case[key] for key in ("cuts", "reliability", "score_range")}
        result = dc.livingston_lewis(data(case["data"]).sum(axis=1), **options)
        assert_matches(result, case["expected"], 1e-6)
        assert result.settings["beta"] == pytest.approx(case["expected"]["beta"], abs=1e-6)


@pytest.mark.parametrize(
    ("a", "consistency", "kappa"),
    [
        (4, [0.966, 0.867, 0.775, 0.775, 0.867, 0.966], [0.277, 0.444, 0.514, 0.514, 0.444, 0.277]),
        (6, [0.993, 0.944, 0.834, 0.744, 0.783, 0.926], [0.145, 0.316, 0.432, 0.478, 0.445, 0.297]),
    ],
)
def test_huynh_gives_brennan_and_lees_table_1(a, consistency, kappa):
    weights = stats.betabinom.pmf(range(21), 20, a, 4)
    found = dc.hanson_brennan(range(21), range(3, 19, 3), n_items=20, beta=2, sample_weight=weights)
    assert found.by_cut.consistency.round(3).tolist() == consistency
    assert found.by_cut.kappa.round(3).tolist() == kappa


def test_reliability_sets_the_models_own_reliability():
    totals = dc.examples.multiple_choice().totals
    each = dc.hanson_brennan(totals, 24, n_items=40, reliability=0.87).conditional
    true_variance = np.cov(each.true_score, aweights=each.weight, ddof=0)
    assert true_variance / totals.var(ddof=0) == pytest.approx(0.87, abs=1e-7)


@given(
    st.integers(0, 1000), st.sampled_from(["normal", "skewed", "flat", "bimodal"]), st.booleans()
)
def test_five_levels_sum_to_one(seed, shape, adjust):
    totals, cuts = (
        dc.examples.multiple_choice(400, n_items=25, shape=shape, rng=seed).totals,
        [7, 12, 16, 20],
    )
    assert_coherent(dc.hanson_brennan(totals, cuts, n_items=25, adjust=adjust))
    assert_coherent(
        dc.livingston_lewis(totals, cuts, reliability=0.8, score_range=(0, 25), adjust=adjust)
    )


def test_rescaled_cuts_survive_floating_point():
    totals = dc.examples.multiple_choice(n_items=25).totals
    assert 0.28 * 25 > 7
    assert_same(
        dc.hanson_brennan(totals, 0.28 * 25, n_items=25), dc.hanson_brennan(totals, 7, n_items=25)
    )
    options = {"reliability": 0.8, "continuity": True, "adjust": True}
    shares = dc.livingston_lewis(totals / 25, 0.28, score_range=(0, 1), **options)
    assert_same(shares, dc.livingston_lewis(totals, 0.28 * 25, score_range=(0, 25), **options))


def test_the_chi_square_is_calibrated_when_the_model_holds():
    rng = np.random.default_rng(0)
    samples = (rng.binomial(20, rng.beta(5, 3, 2000)) for _ in range(100))
    p_values = [dc.hanson_brennan(x, 12, n_items=20, beta=2).settings["p_value"] for x in samples]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_negative_probabilities_are_kept_and_announced():
    totals = dc.examples.multiple_choice(n_items=10).totals
    with pytest.warns(dc.DcbookWarning, match="negative probabilities"):
        result = dc.hanson_brennan(totals, [3, 6, 9], n_items=10, lords_k=4)
    assert result.conditional.filter(like="P(").min().min() < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"score_range": (0, 20)}, "outside score_range"),
        ({"score_range": (24, 0)}, "lowest score first"),
        ({"score_range": None}, "lowest and highest possible"),
        ({"reliability": 0}, "no true-score variance"),
        ({"reliability": 1}, "no error variance"),
        ({"reliability": 0.999999}, "too long"),
        ({"totals": [2, 3, 20, 22], "reliability": 0.3}, "too short"),
        ({"totals": [5, 5, 5]}, "no true-score variance"),
    ],
)
def test_livingston_lewis_refusals(exam, options, message):
    usual = {"totals": exam.totals, "cuts": 14, "reliability": 0.8, "score_range": (0, 24)}
    with pytest.raises(dc.InputError, match=message):
        dc.livingston_lewis(**usual | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_items": 20}, "whole numbers from 0 to n_items=20"),
        ({"totals": [11, 12, 13]}, "no true-score variance"),
        ({"totals": [12, 12], "reliability": 0.8}, "no true-score variance"),
        ({"totals": [0, 24, 24]}, "more spread out"),
        ({"reliability": 1}, "no error variance"),
        ({"reliability": 0.8, "lords_k": 1}, "one or the other"),
        ({"lords_k": 12}, "impossible"),
        ({"beta": 3}, "one of 2, 4"),
    ],
)
def test_hanson_brennan_refusals(exam, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.hanson_brennan(**{"totals": exam.totals, "cuts": 14, "n_items": 24} | options)
