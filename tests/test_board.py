"""Retakes, length, pass marks and candidates, against known truth and against each other."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from known_truth import chances, indices, reported, sit, totals
from numpy.testing import assert_allclose
from scipy.stats import beta, binom
from simulated import abilities, marked, passages

import dcbook as dc
from benchmarks import real_length
from support import assert_coherent, assert_same, data


@pytest.fixture(scope="module")
def known():
    rng = np.random.default_rng(0)
    right = chances(abilities(12_000, rng, "skewed"), rng, 40)
    scores = sit(right, rng)
    return SimpleNamespace(
        right=right, true=right.sum(axis=1), scores=scores, exam=dc.Exam(scores, [18, 27])
    )


@pytest.fixture(scope="module")
def plain():
    return dc.Exam(dc.examples.multiple_choice().scores, 24)


@pytest.mark.parametrize("attempts", [2, 3, 6])
def test_retakes_match_the_truth_at_every_cut(known, attempts):
    result, each = dc.retakes(known.exam, attempts), totals(known.right)
    for h, cut in enumerate(known.exam.cuts):
        passes = 1 - each[: int(cut)].sum(axis=0) ** attempts
        assert_allclose(reported(result, h), indices(passes, known.true >= cut), atol=0.01)
        last = result.details["by_attempt"].loc[cut, attempts]
        assert last.pass_rate == pytest.approx(passes.mean(), abs=0.01)


def test_learning_between_attempts_matches_a_simulation():
    rng, k, gain = np.random.default_rng(1), 40, 2.5
    start = k * rng.beta(6, 4, 30_000)
    true = np.minimum(start[:, None] + gain * np.arange(3), k)
    scores = rng.binomial(k, true / k)
    passed = (scores >= 24).any(axis=1)
    stood = true[np.arange(len(true)), np.where(passed, (scores >= 24).argmax(axis=1), 2)] >= 24
    result = dc.retakes(dc.Exam(scores[:, 0], 24, n_items=k, forms="random"), 3, gain=gain)
    assert_allclose(result.accuracy_table, pd.crosstab(stood, passed, normalize=True), atol=0.006)


@pytest.mark.parametrize("factor", [0.5, 3])
def test_another_length_matches_the_truth(known, factor):
    rows = slice(None, None, 2) if factor == 3 else slice(None)
    by_ease = known.right[rows][:, known.right.mean(axis=0).argsort()]
    right = np.tile(by_ease, 3) if factor == 3 else (by_ease[:, ::2] + by_ease[:, 1::2]) / 2
    result, each = dc.lengthened(known.exam, factor), totals(right)
    assert result.cuts == (18 * factor, 27 * factor)
    for h, cut in enumerate(result.cuts):
        truth = indices(each[int(np.ceil(cut)) :].sum(axis=0), right.sum(axis=1) >= cut)
        assert_allclose(reported(result, h), truth, atol=0.01)


def test_a_very_long_test_matches_the_binomial():
    shares = beta.ppf((np.arange(4000) + 0.5) / 4000, 6, 4)
    counts = np.rint(1000 * binom.pmf(np.arange(41)[:, None], 40, shares).sum(axis=1))
    exam = dc.Exam(np.arange(41), 24, sample_weight=counts, n_items=40, forms="random")
    for factor in (0.05, 0.25, 2, 10, 50):
        passes = binom.sf(np.ceil(24 * factor) - 1, round(40 * factor), shares)
        truth = indices(passes, shares >= 0.6)
        assert_allclose(reported(dc.lengthened(exam, factor)), truth, atol=0.001)


def test_one_stratum_is_lengthened_and_keeps_its_weight(known):
    right = known.right[:4000]
    strata = [dc.Stratum(range(34), name="short"), dc.Stratum(range(34, 40), weight=3, name="long")]
    exam = dc.Exam(known.scores[:4000], 32, assessment=dc.Assessment(strata))
    tripled = np.c_[right[:, :34], np.tile(right[:, 34:], 3)]
    truth = indices(totals(tripled)[32:].sum(axis=0), tripled.sum(axis=1) >= 32)
    result = dc.lengthened(exam, 3, stratum="long")
    assert (result.cuts, result.settings["n_items"]) == ((32,), 18)
    # Six heavy, unlike items make the exam's own figures rough, so the change is what is judged.
    before = indices(totals(right, [1] * 34 + [3] * 6)[32:].sum(axis=0), tripled.sum(axis=1) >= 32)
    assert truth[0] - before[0] > 0.03
    assert_allclose(reported(result) - reported(dc.classify(exam)), truth - before, atol=0.004)
    with pytest.raises(dc.InputError, match=r"cannot be reached.*rest of the test"):
        dc.items_needed(exam, consistency=0.95, stratum="long")


def test_a_longer_test_of_testlets_matches_a_simulation():
    rng = np.random.default_rng(2)
    again, testlets = passages(abilities(6000, rng, "skewed"), rng)
    exam = dc.Exam(again(), 22, assessment=dc.Assessment(testlets=testlets))
    passes = np.array([(again() + again()).sum(axis=1) >= 44 for _ in range(4)])
    agreement = np.mean(passes == np.roll(passes, 1, axis=0))
    assert dc.lengthened(exam, 2).consistency == pytest.approx(agreement, abs=0.01)


@pytest.mark.parametrize("target", [{"consistency": 0.9}, {"accuracy": 0.85, "kappa": 0.6}])
def test_items_needed_is_enough_and_one_fewer_is_not(plain, target):
    def enough(length):
        result = dc.lengthened(plain, length / 40)
        return all(getattr(result, name) >= value for name, value in target.items())

    needed = dc.items_needed(plain, **target)
    assert type(needed) is int and not enough(needed - 1)
    assert all(enough(needed + more) for more in range(30))


def test_the_ecpe_needs_twice_the_items_that_spearman_brown_suggests():
    exam = dc.Exam(data("ecpe.csv"), 20)
    assert 135 <= dc.items_needed(exam, consistency=0.9) <= 165


def test_a_quarter_of_a_real_exam_predicts_its_halves():
    found = pd.concat(real_length.gaps(data("exams/credential.csv"), seed) for seed in range(3))
    assert abs((found.lengthened - found.observed).mean()) < 0.015
    assert (found.quarter - found.observed).mean() < -0.04


@pytest.mark.parametrize("ratio", [0.2, 1, 4])
def test_the_best_mark_is_best_in_truth(known, ratio):
    marks, at_least = dc.pass_marks(known.exam, ratio), totals(known.right)[::-1].cumsum(0)[::-1]
    for standard, best in zip(known.exam.cuts, marks.best, strict=True):
        truth = np.array([indices(passes, known.true >= standard) for passes in at_least[1:]])
        table = marks.table.loc[standard]
        near = np.abs(table.index - standard) <= 4  # further off, the errors are mostly pass rates
        found = table[["consistency", "false_positive", "false_negative"]]
        assert_allclose(found[near], truth[near], atol=0.01)
        cost = ratio * truth[:, 1] + truth[:, 2]
        assert cost[int(best) - 1] < cost.min() + 0.002


def test_candidates_chances_are_calibrated():
    rng = np.random.default_rng(3)
    right = chances(abilities(100_000, rng, "skewed"), rng, 40)
    people, true = dc.candidates(dc.Exam(sit(right, rng), [18, 27])), right.sum(axis=1)
    for column, other in (("p_true_level", true), ("p_same_level", sit(right, rng).sum(axis=1))):
        gaps = people[column] - (np.digitize(other, [18, 27]) == people.level.cat.codes)
        assert gaps.groupby(np.floor(10 * people[column])).mean().abs().max() < 0.03
    inside = (people.true_lower <= true) & (true <= people.true_upper)
    assert_allclose(
        inside.groupby(pd.qcut(people.score, 5), observed=True).mean(), 0.95, atol=0.015
    )


def test_chances_are_calibrated_on_a_long_scale():
    rng = np.random.default_rng(4)
    again = marked(abilities(30_000, rng, "skewed"), rng, (100,) * 8)
    people = dc.candidates(dc.Exam(again(), 440))
    gaps = people.p_same_level - ((again().sum(axis=1) >= 440) == (people.level == "Pass"))
    assert gaps.groupby(np.floor(10 * people.p_same_level)).mean().abs().max() < 0.03


def kinds():
    example = dc.examples.mixed_format(400, n_items=20, n_essays=4)
    scores, (questions, essays) = example.scores, example.assessment.strata
    rng, cuts = np.random.default_rng(5), [14, 22]
    heavy = dc.Assessment([questions, dc.Stratum(essays.items, weight=1.37)])
    scale = dc.Assessment(scale=lambda raw: np.round(100 + 3 * np.sqrt(raw)))
    known = {"reliability": 0.8, "score_range": (0, 32)}
    return {
        "weights": lambda: dc.Exam(scores, cuts, sample_weight=rng.gamma(2, size=400)),
        "true cuts": lambda: dc.Exam(scores, [13.5, 22], true_cuts=[15.2, 21]),
        "random forms": lambda: dc.Exam(scores, cuts, forms="random"),
        "scale": lambda: dc.Exam(scores, [111, 114], assessment=scale),
        "fractional weight": lambda: dc.Exam(scores, cuts, assessment=heavy),
        "testlets": lambda: dc.Exam(scores, 18, assessment=dc.Assessment(testlets=[["q1", "q2"]])),
        "frequencies": lambda: dc.Exam(example.totals.value_counts(), cuts, **known),
        "continuous": lambda: dc.Exam(example.totals * rng.uniform(0.97, 1, 400), cuts, **known),
        "negative": lambda: dc.Exam(
            example.totals - 20, -2, reliability=0.8, score_range=(-20, 12)
        ),
        "twenty": lambda: dc.Exam(scores[:20], 18),
    }


@pytest.mark.parametrize("kind", kinds())
def test_every_kind_of_exam_agrees_with_classify(kind):
    exam = kinds()[kind]()
    today = dc.classify(exam)
    for result in (dc.retakes(exam, 1), dc.lengthened(exam, 1)):
        assert_same(result, today, 1e-8)
    assert_same(dc.retakes(exam, 3, gain=1e-6), dc.retakes(exam, 3), 1e-4)
    longer = dc.lengthened(exam, 2)
    for result in (dc.retakes(exam), longer):
        assert_coherent(result)
        assert_same(dc.Classification.from_dict(result.to_dict()), result)
    assert longer.settings["reliability"] == pytest.approx(2 / (1 + 1 / exam.reliability))
    table = dc.by_length(exam, [0.97, 1, 1.03, 2])
    assert_allclose(table.xs(2, level="factor").accuracy, longer.by_cut.accuracy)
    assert (table.consistency.unstack().iloc[:, :3].std(axis=1) < 0.012).all()

    marks = dc.pass_marks(exam, 3)
    errors = ["consistency", "false_positive", "false_negative"]
    assert_allclose(marks.table[marks.table.current][errors], today.by_cut[errors], atol=1e-8)
    moved = dc.classify(exam.replace(cuts=marks.best, true_cuts=exam.true_cuts))
    assert_allclose(marks.table[marks.table.best][errors], moved.by_cut[errors], atol=1e-8)
    assert marks.nearby.best.sum() == marks.nearby.current.sum() == len(exam.cuts)
    assert len(marks.nearby) <= 13 * len(exam.cuts) and marks.summary in repr(marks)

    people, weights = dc.candidates(exam), today.conditional.weight
    assert people.index.equals(weights.index) and people.notna().all(axis=None)
    assert (people.level == today.conditional.level).all() and (people["sem"] > 0).all()
    assert (people.true_lower <= people.true_score).all()
    assert (people.true_score <= people.true_upper).all()
    if kind not in (
        "random forms",
        "twenty",
    ):  # where the scores earned are typical of another form
        assert weights @ people.p_true_level == pytest.approx(today.accuracy, abs=0.02)
        assert weights @ people.p_same_level == pytest.approx(today.consistency, abs=0.02)


def test_a_linear_scale_only_changes_the_units(plain):
    scale = dc.Assessment(scale=lambda raw: 100 + 5 * raw)
    scaled = plain.replace(cuts=220, assessment=scale)
    assert_same(dc.retakes(scaled, gain=10), dc.retakes(plain, gain=2), 1e-8)
    assert_same(dc.lengthened(scaled, 2), dc.lengthened(plain, 2), 1e-8)
    assert dc.lengthened(scaled, 2).cuts == (220,)
    assert dc.pass_marks(scaled, 4).best == (100 + 5 * dc.pass_marks(plain, 4).best[0],)
    ours, raw = dc.candidates(scaled), dc.candidates(plain)
    assert_allclose(ours.true_lower, 100 + 5 * raw.true_lower)
    assert_allclose(ours["sem"], 5 * raw["sem"], rtol=0.001)


def test_candidates_keep_their_identifiers_and_are_never_certain():
    scores = dc.examples.multiple_choice(300).scores.rename("{:05}".format).rename_axis("id")
    weights = np.where(scores.sum(axis=1) > 8, 1, 0)
    people = dc.candidates(dc.Exam(scores, 24, sample_weight=weights))
    assert people.index.equals(scores.index) and not weights.all()
    assert people.p_true_level.isna().tolist() == (weights == 0).tolist()
    assert "more than 99 truly" in people.statement[people.score.idxmax()]


def test_a_group_too_small_to_fit_is_said_to_be_rough():
    exam = dc.Exam(dc.examples.multiple_choice(12).scores, 24)
    for verb in (dc.retakes, dc.by_length, dc.pass_marks, dc.candidates):
        with pytest.warns(dc.DcbookWarning, match="fewer than 20 examinees"):
            verb(exam)


def totals_only():
    return dc.Exam(dc.examples.multiple_choice().totals, 24, reliability=0.85, score_range=(0, 40))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: dc.retakes(e, 0), "attempts must be a whole number of at least 1"),
        (lambda e: dc.retakes(e, 2.5), "attempts must be a whole number"),
        (lambda e: dc.retakes(e, 1000), "limit is 100"),
        (lambda e: dc.retakes(e, gain=40), "span only 40"),
        (lambda e: dc.retakes(np.eye(3)), "takes one exam"),
        (lambda e: dc.candidates([e, e]), "takes one exam"),
        (lambda e: dc.candidates(e, level=95), "between 0 and 1"),
        (lambda e: dc.lengthened(e, 0), "above 0"),
        (lambda e: dc.lengthened(e, 60), "at most 50"),
        (lambda e: dc.lengthened(e, 0.001), "leaves no items"),
        (lambda e: dc.lengthened(e, 2, stratum="essays"), "no section or stratum called 'essays'"),
        (lambda e: dc.lengthened(totals_only(), 2, stratum="a"), "totals does not show"),
        (lambda e: dc.by_length(e, 2), "must be a list"),
        (lambda e: dc.items_needed(e), "Give a target"),
        (lambda e: dc.items_needed(e, consistency=1), "below 1"),
        (lambda e: dc.items_needed(e, consistency=0.999), "cannot be reached: with 2,000 items"),
        (lambda e: dc.items_needed(e, kappa=0.8, n_items=30), "the exam shows 40"),
        (lambda e: dc.items_needed(totals_only(), kappa=0.8), "Give n_items="),
        (lambda e: dc.pass_marks(e, 0), "cost_ratio must be above 0"),
    ],
)
def test_bad_input_is_refused_with_the_reason(plain, call, message):
    with pytest.raises(dc.InputError, match=message):
        call(plain)


def test_totals_need_about_as_many_items_as_item_scores(plain):
    needed = dc.items_needed(totals_only(), consistency=0.9, n_items=40)
    assert needed == pytest.approx(dc.items_needed(plain, consistency=0.9), rel=0.08)
