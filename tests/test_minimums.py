"""Section minimums, against known truth."""

import numpy as np
import pandas as pd
import pytest
from known_truth import chances, indices, reported, sit, totals
from numpy.testing import assert_allclose
from simulated import abilities, passages

import dcbook as dc
from dcbook.core.section_cuts import _refuse_section_cuts
from support import assert_coherent, assert_same

pytestmark = pytest.mark.filterwarnings("ignore:Some items seem to hang together")


def with_minimums(scores, minimums, cuts=None, true_cuts=None, **described):
    return dc.Exam(scores, cuts, true_cuts=true_cuts, minimums=minimums, **described)


def battery(sizes, shared=0.7, n=6000, seed=0):
    """Each section's chances, one sitting, and the sections' items."""
    rng = np.random.default_rng(seed)
    general = abilities(n, rng, "skewed") * shared**0.5
    own = (abilities(n, rng, "skewed") * (1 - shared) ** 0.5 for _ in sizes)
    right = [chances(general + theta, rng, k) for theta, k in zip(own, sizes, strict=True)]
    items = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return right, sit(np.hstack(right), rng), dict(zip("abcdef", map(list, items), strict=False))


@pytest.mark.parametrize(
    ("sizes", "shared"), [((30, 10), 0.3), ((24, 12, 12), 0.8), ((20, 20), 1), ((20,) * 6, 0.7)]
)
def test_minimums_and_their_retakes_match_the_truth(sizes, shared):
    right, scores, sections = battery(sizes, shared)
    least = [round(np.quantile(each.sum(axis=1), 0.2)) for each in right]
    cleared = np.array([totals(r)[m:].sum(axis=0) for r, m in zip(right, least, strict=True)])
    reaches = np.array([r.sum(axis=1) >= m for r, m in zip(right, least, strict=True)])
    passes, qualified = cleared.prod(axis=0), reaches.all(axis=0)
    minimums = dict(zip(sections, least, strict=True))
    exam = with_minimums(scores, minimums, assessment=dc.Assessment(sections=sections))
    result = dc.classify(exam)
    assert_allclose(reported(result), indices(passes, qualified), atol=0.01)
    assert_allclose(
        reported(dc.retakes(exam, 2)), indices(1 - (1 - passes) ** 2, qualified), atol=0.01
    )

    blame = result.details["by_section"]
    assert_allclose(blame.false_positive, (passes * ~reaches).mean(axis=1), atol=0.01)
    assert_allclose(blame.false_negative, (qualified * (1 - cleared)).mean(axis=1), atol=0.01)
    true = np.array([each.sum(axis=1) for each in right])
    assert_allclose(result.details["correlation"], np.corrcoef(true), atol=0.05)

    rule = result.details["rules"].loc["total only"]
    overall = totals(np.hstack(right))[int(rule.cut) :].sum(axis=0)
    found = rule[["consistency", "false_positive", "false_negative", "passed_below_a_minimum"]]
    truth = [*indices(overall, true.sum(axis=0) >= rule.cut), np.mean(overall * ~qualified)]
    assert_allclose(found, truth, atol=0.01)
    assert rule.pass_rate == pytest.approx(passes.mean(), abs=0.03)


def test_many_short_sections_are_within_the_limit_that_the_chapter_states():
    right, scores, sections = battery((10,) * 6)
    passes = np.prod([totals(each)[4:].sum(axis=0) for each in right], axis=0)
    qualified = np.all([each.sum(axis=1) >= 4 for each in right], axis=0)
    plan = dc.Assessment(sections=sections)
    result = dc.classify(with_minimums(scores, dict.fromkeys(sections, 4), assessment=plan))
    assert_allclose(reported(result), indices(passes, qualified), atol=0.015)


@pytest.mark.parametrize("weight", [1, 2, 1.37])
def test_a_minimum_beside_weighted_cuts_on_the_total_matches_a_simulation(weight):
    (a, b), scores, items = battery((30, 10), 0.6, 10_000, 1)
    rng, cuts, standards = np.random.default_rng(2), [17, 27], [18, 27.5]
    plan = dc.Assessment([dc.Stratum(items["a"]), dc.Stratum(items["b"], None, weight, "b")])
    weights = rng.gamma(4, size=len(a)) * (1 + a.sum(axis=1) / 15)
    exam = with_minimums(
        scores, {"b": 4 * weight}, cuts, standards, assessment=plan, sample_weight=weights
    )

    def level(first, second, at):
        return np.digitize(first.sum(1) + weight * second.sum(1), at) * (second.sum(1) >= 4)

    sittings = np.array([level(sit(a, rng), sit(b, rng), cuts) for _ in range(8)])
    result, true_level = dc.classify(exam), level(a, b, standards)
    for h in (0, 1):
        passes, qualified = sittings > h, true_level > h
        each = [passes == np.roll(passes, 1, axis=0), passes & ~qualified, ~passes & qualified]
        truth = np.average(np.mean(each, axis=1), axis=1, weights=weights)
        assert_allclose(reported(result, h), truth, atol=0.01)
    assert_coherent(result, 1e-5)
    assert (result.conditional.level.cat.codes == level(scores[:, :30], scores[:, 30:], cuts)).all()


def test_minimums_on_testlets_match_a_simulation():
    rng = np.random.default_rng(3)
    again, testlets = passages(abilities(6000, rng, "skewed"), rng)
    plan = dc.Assessment(testlets=testlets, sections={"a": range(20), "b": range(20, 40)})
    exam = with_minimums(again(), {"a": 9, "b": 9}, assessment=plan)
    passes = np.array([(again().reshape(-1, 2, 20).sum(2) >= 9).all(1) for _ in range(6)])
    agreement = np.mean(passes == np.roll(passes, 1, axis=0))
    assert dc.classify(exam).consistency == pytest.approx(agreement, abs=0.01)


def test_candidates_under_minimums_are_calibrated():
    (a, b), scores, sections = battery((30, 10), 0.6, 60_000, 4)
    exam = with_minimums(scores, {"a": 13, "b": 4}, assessment=dc.Assessment(sections=sections))
    people, qualified = dc.candidates(exam), (a.sum(axis=1) >= 13) & (b.sum(axis=1) >= 4)
    gaps = people.p_true_level - (qualified == (people.level == "Pass"))
    assert gaps.groupby(np.floor(10 * people.p_true_level.clip(0.5))).mean().abs().max() < 0.03
    assert ((people.missed == "") == (people.level == "Pass")).all()
    assert ((people.missed == "b") == ((people.score_a >= 13) & (people.score_b < 4))).all()


@pytest.fixture(scope="module")
def mixed():
    return dc.examples.mixed_format(600, n_items=20, n_essays=4)


def test_a_minimum_on_the_whole_test_is_a_cut(mixed):
    plan = dc.Assessment(sections={"all": mixed.scores.columns})
    for forms in ("matched", "random"):
        exam = with_minimums(mixed.scores, {"all": "50%"}, assessment=plan, forms=forms)
        assert_same(dc.classify(exam), dc.classify(dc.Exam(mixed.scores, 16, forms=forms)), 2e-4)


def test_the_cut_that_minimums_imply_changes_nothing(mixed):
    minimums = {"Multiple choice": 10, "essays": 5}
    exam = with_minimums(mixed.scores, minimums, assessment=mixed.assessment)
    result = dc.classify(exam)
    assert exam.cuts == (15,) and result.settings["minimums"] == {
        "multiple choice": 10,
        "essays": 5,
    }
    both = with_minimums(mixed.scores, minimums, 15, assessment=mixed.assessment)
    assert_same(dc.classify(both), result, 1e-8)
    scaled = dc.Assessment(mixed.assessment.strata, lambda raw: 2 * raw + 1)
    for cuts in (None, 31):
        assert_same(
            dc.classify(with_minimums(mixed.scores, minimums, cuts, assessment=scaled)),
            result,
            1e-8,
        )


def test_frequencies_are_repeated_rows(mixed):
    counts, plan = np.arange(600) % 3 + 1, mixed.assessment
    rows = with_minimums(
        mixed.scores.loc[mixed.scores.index.repeat(counts)], {"essays": 5}, 18, assessment=plan
    )
    counted = with_minimums(
        mixed.scores, {"essays": 5}, 18, assessment=plan, sample_weight=counts, frequencies=True
    )
    assert_same(dc.classify(counted), dc.classify(rows), 1e-5)


def test_the_other_verbs_keep_the_minimums(mixed):
    described = {"assessment": mixed.assessment, "groups": np.arange(600) < 20}
    exam = with_minimums(mixed.scores, {"essays": 6}, 15, **described)
    result = dc.classify(exam)
    interval = dc.intervals(exam, resamples=30, rng=0).loc["overall", "consistency"]
    assert interval.lower < result.consistency < interval.upper and 0.003 < interval.se < 0.02
    with pytest.warns(dc.DcbookWarning, match="fewer than 100"):
        groups = dc.subgroups(exam)
    assert groups.results[False].consistency == pytest.approx(result.consistency, abs=0.01)
    assert groups.results[True].settings["minimums"] == {"essays": 6}
    random = with_minimums(mixed.scores, {"essays": 6}, 15, forms="random", **described)
    assert_same(exam._model.other_forms.result(), dc.classify(random))
    assert dc.compare(exam).consistency.dropna().index.tolist() == ["retest_model"]
    with pytest.raises(dc.InputError, match="would ignore the section minimums"):
        dc.classify(exam, method="livingston_lewis")


def test_items_that_do_not_count_change_nothing(mixed):
    questions, essays = mixed.assessment.strata
    trial = dc.Assessment([questions, dc.Stratum(essays.items, weight=0)])
    exam = with_minimums(mixed.scores, {"multiple choice": 12}, assessment=trial)
    assert_same(dc.classify(exam), dc.classify(dc.Exam(mixed.scores.iloc[:, :20], 12)), 2e-4)
    with pytest.raises(dc.InputError, match="same score on essay1"):
        same = mixed.scores.assign(**dict.fromkeys(essays.items, 2))
        with_minimums(same, {"multiple choice": 12}, assessment=mixed.assessment)


@pytest.mark.parametrize(("slope", "own"), [(0.8, 0), (1.5, 0), (1.5, 0.4)])
def test_one_essay_can_have_a_minimum(slope, own):
    """A skill that the essay alone measures is counted as error, which errs on the cautious side."""
    rng = np.random.default_rng(0)
    ability, other = rng.normal(size=(2, 8000))
    right, writing = (
        chances(ability, rng, 30),
        slope * ((1 - own) ** 0.5 * ability + own**0.5 * other),
    )
    marks = (writing + rng.logistic(0, 0.7, (9, 8000)))[..., None] > [-1, -0.1, 0.8]
    first, *again = (np.c_[sit(right, rng), essay] for essay in marks.sum(axis=2))
    exam = with_minimums(
        first, {"essays": 2}, 18, assessment=dc.Assessment(sections={"essays": [30]})
    )
    passes = np.array([(s.sum(axis=1) >= 18) & (s[:, 30] >= 2) for s in again])
    gap = dc.classify(exam).consistency - np.mean(passes == np.roll(passes, 1, axis=0))
    assert gap < -0.02 if own else abs(gap) < 0.012
    assert "essays is one item" in repr(exam)


@pytest.mark.parametrize(
    ("minimums", "more", "message"),
    [
        ({"maths": 5}, {}, "no section or stratum called 'maths'. It has 'multiple choice'"),
        ({"essays": 13}, {}, "run from 0 to 12"),
        ({"essays": 0}, {}, "all on one side of its minimum"),
        ({"essays": 0.6}, {}, 'write "60%"'),
        ({"essays": None}, {}, "finite number"),
        ({}, {}, "a score for each section"),
        ([5, 10], {}, "a score for each section"),
        ({"essays": 5, "Essays": 6}, {}, "shares items"),
        ({"essays": 5}, {"true_cuts": 20}, "true_cuts are for cuts on the total"),
        ({"essays": 5}, {"reliability": 0.8}, "Leave out reliability="),
    ],
)
def test_bad_minimums_are_refused(mixed, minimums, more, message):
    with pytest.raises(dc.InputError, match=message):
        with_minimums(mixed.scores, minimums, assessment=mixed.assessment, **more)


def test_minimums_need_items_and_more_than_part_of_a_testlet(mixed):
    with pytest.raises(dc.InputError, match="totals does not show"):
        with_minimums(mixed.totals, {"essays": 5}, reliability=0.8, score_range=(0, 32))
    plan = dc.Assessment(mixed.assessment.strata, testlets=[["q20", "essay1"]])
    with pytest.raises(dc.InputError, match="'essay1' is part of one testlet"):
        with_minimums(mixed.scores, {"essay1": 2}, assessment=plan)


def test_minimums_given_as_cuts_are_caught():
    strata = dc.Assessment([dc.Stratum([0], name="math"), dc.Stratum([1], name="reading")])
    sections = dc.Assessment(sections={"Math": [0], "Reading": [1]})
    for plan in (strata, sections):
        for cuts in ({"math": 5, "reading": 15}, pd.Series({"math": 5, "Total": 30})):
            with pytest.raises(dc.InputError, match="minimums="):
                _refuse_section_cuts(cuts, plan, strict=True)
        with pytest.warns(dc.DcbookWarning, match="minimums="):
            _refuse_section_cuts({"math": 5, "merit": 15}, plan)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cuts", [[5, 15], {"Pass": 5}, {"Fail": None, "basic": 5}])
def test_levels_are_let_through(cuts):
    assert _refuse_section_cuts(cuts, dc.Assessment(sections={"basic": [0]})) is None


def test_an_exam_takes_minimums_and_says_what_it_understood(mixed):
    exam = dc.Exam(mixed.scores, None, assessment=mixed.assessment, minimums={"essays": 7})
    passed = mixed.scores.filter(like="essay").sum(axis=1) >= 7
    assert "Minimums: essays 7" in repr(exam) and f"({passed.mean():.1%})" in repr(exam)
    both = with_minimums(mixed.scores, {"essays": 7}, 20, assessment=mixed.assessment)
    assert_same(dc.classify(exam.replace(cuts=20)), dc.classify(both))
    assert dc.classify(exam.replace(cuts=20, minimums=None)).method == "Retest model"
    with pytest.raises(dc.InputError, match="minimums="):
        dc.Exam(mixed.scores, {"essays": 7, "multiple choice": 12}, assessment=mixed.assessment)
