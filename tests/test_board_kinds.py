"""The board's verbs on exams with standard errors, item parameters or ratings, against simulation."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pytest

import dcbook as dc

N = 20_000
NORMAL = np.random.default_rng(0).normal(size=N)
SKEWED = (6 - np.random.default_rng(1).gamma(6, size=N)) / 6**0.5
SECOND = np.arange(N) % 2 == 1
SCALE = dc.ThetaScale(30, 500, lowest=380, highest=620)
RASCH = dc.irt.Items({"b": np.linspace(-2, 2, 30)})
SHORT = dc.irt.Items({"b": np.linspace(-1, 2, 12)})
THREE = dc.irt.example_items(24, 0)
GRID = np.linspace(-8, 8, 1601)


@dataclass
class Case:
    """An exam, and a way to sit it again: sit(true, times as long, seed) gives reported scores."""

    exam: dc.Exam
    true: np.ndarray
    sit: Any
    gain: float


def repeated(items, times):
    table = pd.concat([items.to_frame()] * times)
    return dc.irt.Items(table.assign(item=np.arange(len(table))), D=items.D)


def totals(items, theta, times, seed):
    a, b, c = items.to_frame().reindex(columns=["a", "b1", "c"]).fillna(0).to_numpy(float).T
    right = c + (1 - c) / (1 + np.exp(-items.D * a * (theta[:, None] - b)))
    rng = np.random.default_rng(seed)
    return sum((rng.random(right.shape) < right).sum(axis=1) for _ in range(times))


def scaled(items, true, times, seed, **options):
    longer = dc.Exam(None, 500, parameters=repeated(items, times), scale=SCALE, **options)
    return longer.conversion_table().score.to_numpy()[totals(items, (true - 500) / 30, times, seed)]


def rasch(name):
    options = {"estimator": "eap"} if "EAP" in name else {}
    theta = NORMAL if name == "population" else SKEWED
    raw = totals(RASCH, theta, 1, 0)
    exam = dc.Exam(
        None if name == "population" else raw, [485, 520], parameters=RASCH, scale=SCALE, **options
    )
    if name == "table":
        table, counts = exam.conversion_table(), np.bincount(raw, minlength=31)
        exam = dc.Exam(table.score, exam.cuts, se=table["sem"], sample_weight=counts)
    return Case(exam, 30 * theta + 500, lambda *a: scaled(RASCH, *a, **options), 8)


def three_pl(_):
    curve = THREE.expected_score(GRID)

    def sit(true, times, seed):
        return totals(THREE, np.interp(true, curve, GRID), times, seed) / times

    true = THREE.expected_score(SKEWED)
    return Case(dc.Exam(sit(true, 1, 0), [12, 18], parameters=THREE), true, sit, 1.5)


def booklets(_):
    def sit(true, times, seed):
        return np.where(SECOND, *(scaled(items, true, times, seed) for items in (SHORT, RASCH)))

    theta = SKEWED + 0.4 * SECOND
    raw = np.where(SECOND, *(totals(items, theta, 1, 0) for items in (SHORT, RASCH)))
    forms = {"parameters": {"A": RASCH, "B": SHORT}, "booklets": np.where(SECOND, "B", "A")}
    return Case(dc.Exam(raw, 520, scale=SCALE, **forms), 30 * theta + 500, sit, 8)


def pattern(_):
    grid = np.linspace(-5, 5, 41)
    a, b, c = THREE.to_frame()[["a", "b1", "c"]].to_numpy(float).T

    def right(theta):
        return c + (1 - c) / (1 + np.exp(-THREE.D * a * (theta[:, None] - b)))

    def sit(true, times, seed):
        rng, p, q = np.random.default_rng(seed), right((true - 500) / 30), right(grid)
        counts = sum(rng.random(p.shape) < p for _ in range(times))
        heights = np.exp(counts @ np.log(q.T) + (times - counts) @ np.log(1 - q.T) - grid**2 / 2)
        return SCALE.convert(heights @ grid / heights.sum(axis=1))

    answers = THREE.simulate(SKEWED, rng=0)
    exam = dc.Exam(answers, [485, 520], parameters=THREE, scale=SCALE, estimator="eap")
    return Case(exam, 30 * SKEWED + 500, sit, 8)


def adaptive(_):
    bank = dc.irt.Items({"a": 1.5, "b": np.linspace(-3, 3, 50), "c": 0.0})

    def test(times):
        return dc.irt.Adaptive(repeated(bank, times), 14 * times, randomesque=5, estimator="ml")

    exam = dc.Exam(test(1).simulate(NORMAL, rng=0)[["theta", "se"]], 0.4)

    def sit(true, times, seed):
        return test(times).simulate(true, rng=seed).theta.to_numpy()

    return Case(exam, NORMAL, sit, 0.25)


def two_errors(name):
    se, shrunken = np.where(SECOND, 0.2, 0.6), "EAP" in name

    def sit(true, times, seed):
        error = se / times**0.5 * np.random.default_rng([9, seed]).normal(size=N)
        return (true + error) / (1 + shrunken * se**2 / times)

    options = {"estimator": "eap", "population": (0, 1)} if shrunken else {}
    exam = dc.Exam(sit(SKEWED, 1, 0), 0.4, se=se / np.sqrt(1 + shrunken * se**2), **options)
    return Case(exam, SKEWED, sit, 0.25)


KINDS = dict.fromkeys(["Rasch", "Rasch EAP", "table", "population"], rasch) | {
    "3PL": three_pl,
    "booklets": booklets,
    "pattern": pattern,
    "adaptive": adaptive,
    "two errors": two_errors,
    "two errors, EAP": two_errors,
}
every_kind = pytest.mark.parametrize("name", KINDS)


@cache
def case(name):
    return KINDS[name](name)


@cache
def sitting(name, seed, times=1, gains=0):
    made = case(name)
    return made.sit(made.true + gains * made.gain, times, seed)


def level(scores, cuts):
    return np.searchsorted(cuts, np.round(scores, 9), side="right")


def assert_rates(found, awarded, true, again=None):
    counted = {"false_positive": awarded > true, "false_negative": awarded < true}
    for index, each in (
        counted | ({} if again is None else {"consistency": awarded == again})
    ).items():
        assert getattr(found, index) == pytest.approx(each.mean(), abs=0.01), index


@every_kind
def test_a_longer_test(name):
    exam = case(name).exam
    found = dc.lengthened(exam, 2)
    first, second = (level(sitting(name, seed, 2), exam.cuts) for seed in (3, 4))
    assert_rates(found, first, level(case(name).true, exam.cuts), second)
    assert found.cuts == ((24, 36) if name == "3PL" else exam.cuts)
    assert dc.lengthened(exam, 1).consistency == pytest.approx(dc.classify(exam).consistency)


@every_kind
def test_retakes_with_a_gain(name):
    made = case(name)
    cuts, first = made.exam.cuts, level(sitting(name, 1), made.exam.cuts)
    best = np.maximum(first, level(sitting(name, 2, gains=1), cuts))
    true = level(made.true + made.gain * (first < len(cuts)), cuts)
    assert_rates(dc.retakes(made.exam, 2, gain=made.gain), best, true)


@every_kind
def test_pass_marks(name):
    exam = case(name).exam
    marks = dc.pass_marks(exam, 4)
    table, true = marks.table.loc[exam.cuts[-1]], case(name).true >= exam.cuts[-1]
    scores = sitting(name, 1).round(9)
    for mark, row in marks.nearby.loc[exam.cuts[-1]].iterrows():
        assert_rates(row, scores >= mark, true)
    today = dc.classify(exam).by_cut.iloc[-1]
    assert table.false_positive[table.current].item() == pytest.approx(today.false_positive)
    assert all(float(f"{mark:g}") == mark for mark in table.index)


def assert_calibrated(told, happened):
    """In three bands, and in two for each half. Smaller bands would have sampling errors of .015."""
    for bands in (np.digitize(told, [0.7, 0.9]), [SECOND, told.to_numpy() > 0.9]):
        assert pd.Series(told.to_numpy() - happened).groupby(bands).mean().abs().max() < 0.03


@pytest.mark.parametrize("name", [name for name in KINDS if name != "population"])
def test_candidates(name):
    exam, true = case(name).exam, case(name).true
    people = dc.candidates(exam)
    if name == "table":
        people = people.iloc[totals(RASCH, SKEWED, 1, 0)]
    awarded, again = people.level.cat.codes.to_numpy(), level(sitting(name, 1), exam.cuts)
    held = true.clip(380, 620) if exam.cuts[0] > 100 else true
    covered = (people.true_lower.to_numpy() <= held) & (held <= people.true_upper.to_numpy())
    assert_calibrated(people.p_true_level, awarded == level(true, exam.cuts))
    assert_calibrated(people.p_same_level, awarded == again)
    for half in (SECOND, ~SECOND):
        assert covered[half].mean() == pytest.approx(0.95, abs=0.012)


def test_a_candidate_is_judged_by_their_own_standard_error():
    se = np.r_[1.5, np.full(4999, 0.3)]
    scores = np.r_[1, (NORMAL[:5000] + se * np.random.default_rng(5).normal(size=5000))[1:]]
    people = dc.candidates(dc.Exam(scores, 0, se=se))
    np.testing.assert_allclose(people["sem"], se)
    kept = 1 / (1 + se**2)
    expected = (kept * scores)[:, None] + np.sqrt(1 - kept)[:, None] * [-1.96, 1.96]
    central = np.abs(scores) < 1.5
    np.testing.assert_allclose(
        people[["true_lower", "true_upper"]][central], expected[central], 0, 0.1
    )


@pytest.mark.parametrize("name, today", [("Rasch", 30), ("pattern", 24), ("population", 30)])
def test_parameters_show_the_length(name, today):
    exam = case(name).exam
    needed = dc.items_needed(exam, consistency=0.8)
    longer, shorter = (dc.lengthened(exam, n / today) for n in (needed, needed - 1))
    assert longer.settings["n_items"] == needed
    assert shorter.consistency < 0.8 <= longer.consistency


def test_marks_in_ability_can_be_given_back_as_cuts():
    exam = dc.Exam(None, 0.3, parameters=SHORT, metric="theta")
    for mark, row in dc.pass_marks(exam).table.loc[0.3].iterrows():
        found = dc.classify(exam.replace(cuts=float(f"{mark:g}"), true_cuts=0.3))
        assert found.false_positive == pytest.approx(row.false_positive)


def test_what_cannot_be_answered_is_refused():
    bank = dc.irt.Items({"a": 1.2, "b": np.linspace(-2, 2, 60), "c": 0.0})
    test = dc.irt.Adaptive(bank, 40, confidence=0.95, cuts=0, min_length=12)
    stops = test.simulate(NORMAL[:3000], rng=0)
    few = dc.Exam(
        case("pattern").exam._given.data[:300],
        555,
        parameters=THREE,
        scale=SCALE,
        estimator="eap",
    )
    for call, reason in [
        (lambda: dc.candidates(case("population").exam), "only a population"),
        (lambda: dc.lengthened(case("Rasch").exam, 2, stratum="a"), "error of each section"),
        (lambda: dc.items_needed(case("booklets").exam, consistency=0.9), "n_items="),
        (
            lambda: dc.by_length(dc.Exam(stops.theta, 0, se=stops.se, estimator="eap")),
            "rule for stopping",
        ),
        (lambda: dc.retakes(few, gain=10), "Fewer than 20"),
    ]:
        with pytest.raises(dc.InputError, match=reason):
            call()


def rated_exam(ratings, retest=None):
    return dc.Exam(ratings, 3, design="p x t x r", retest=retest)


@pytest.mark.filterwarnings("ignore:How much a new")
def test_candidates_who_were_rated():
    rng, true = np.random.default_rng(6), 3 + 0.7 * SKEWED[:2000]
    person, task, turn = np.indices((2000, 3, 2))
    rater = (rng.integers(200, size=(2000, 3, 1)) + turn) % 200
    luck = 0.5 * rng.normal(size=(2000, 3, 1)) + 0.5 * rng.normal(size=rater.shape)
    score = true[person] + luck + 0.2 * rng.normal(size=200)[rater]
    columns = {"person": person, "task": task, "rater": rater, "score": score}
    ratings = pd.DataFrame({name: each.ravel() for name, each in columns.items()})
    people = dc.candidates(rated_exam(ratings))
    np.testing.assert_allclose(people.score, score.mean(axis=(1, 2)))
    right = (people.level == "Pass") == (true >= 3)
    assert people.p_true_level.mean() == pytest.approx(right.mean(), abs=0.02)
    assert ((people.true_lower < true) & (true < people.true_upper)).mean() == pytest.approx(
        0.95, abs=0.015
    )
    few = ratings[:1200]
    same_two = few.assign(rater=turn.ravel()[:1200], score=few.score + turn.ravel()[:1200])
    for exam in (rated_exam(few, "marking"), rated_exam(same_two)):
        people = dc.candidates(exam)
        assert people.true_lower.isna().all() and people.statement.notna().all()
