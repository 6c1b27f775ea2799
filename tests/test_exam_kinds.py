"""Exams from scores with standard errors, and from item parameters."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import dcbook as dc
from dcbook.irt.theta_scale import ThetaScale
from support import assert_coherent, assert_same, data, shared

N = 20_000  # a retest's own sampling error is then about .003
NORMAL = np.random.default_rng(0).normal(size=N)
SKEWED = (3 - np.random.default_rng(1).gamma(3, size=N)) / 3**0.5
SCALE = ThetaScale(30, 500, lowest=400, highest=600)
RASCH = dc.irt.Items({"b": np.linspace(-2, 2, 40)})
SCORES = RASCH.simulate(NORMAL[:1000], rng=1)
SECOND = np.arange(1000) % 2 == 1
BOOKLETS = SCORES.where(np.where(SECOND[:, None], np.arange(40) >= 10, np.arange(40) < 30))
LABELS = np.where(SECOND, "B", "A")


@cache
def sittings(name):
    """Abilities, and two sittings that each have an ML and an EAP estimate."""
    theta, guessing, length, rules = {
        "fixed length": (NORMAL, 0, 20, {}),
        "3PL, skewed": (SKEWED, 0.2, 25, {}),
        "stops when clear": (NORMAL, 0, 40, {"confidence": 0.95, "cuts": 0, "min_length": 12}),
    }[name]
    rng = np.random.default_rng(0)
    bank = dc.irt.Items(
        {"a": rng.lognormal(0, 0.25, 100), "b": rng.normal(size=100), "c": guessing}
    )
    ml, eap = (
        dc.irt.Adaptive(bank, length, randomesque=5, estimator=e, **rules) for e in ("ml", "eap")
    )

    def sit(seed):
        shrunken = eap.simulate(theta, rng=seed)
        return ml.simulate(theta, rng=seed).assign(eap=shrunken.theta, eap_sd=shrunken.se)

    return theta, sit(1), sit(2)


def assert_predicts(exam, first, second, true):
    """Within .01 of the retest, overall and at each cut."""
    found = dc.classify(exam)
    both = np.r_[first, second], np.r_[second, first]
    retest = dc.two_administrations(*both, exam.cuts, true_scores=np.r_[true, true])
    for name in ("consistency", "accuracy"):
        assert getattr(found, name) == pytest.approx(getattr(retest, name), abs=0.01)
        np.testing.assert_allclose(found.by_cut[name], retest.by_cut[name], 0, 0.01)


def reported(exam):
    return dc.classify(exam).conditional.score.to_numpy()


@pytest.mark.parametrize("columns", [["theta", "se"], ["eap", "eap_sd"]], ids=["ml", "eap"])
@pytest.mark.parametrize("name", ["fixed length", "3PL, skewed", "stops when clear"])
def test_adaptive_tests_match_a_retest(name, columns):
    theta, first, second = sittings(name)
    exam = dc.Exam(first[columns], 0 if name == "stops when clear" else [-0.5, 0.8])
    assert_predicts(exam, first[columns[0]], second[columns[0]], theta)
    assert any("runs longer" in line for line in exam._assumed()) == (name == "stops when clear")


@pytest.mark.parametrize("score, error", [("theta", "se"), ("eap", "eap_sd")])
def test_piles_and_rounding_do_no_harm(score, error):
    theta, first, second = sittings("fixed length")
    scale = ThetaScale(10, 50, lowest=38, highest=63)
    one, two = scale.convert(first[score]), scale.convert(second[score])
    se = np.where(np.isin(one, [38, 63]), 99 if score == "theta" else np.nan, 10 * first[error])
    shrunken = {"estimator": "eap", "population": (50, 10)} if score == "eap" else {}
    exam = dc.Exam(one, [42, 60], se=se, **shrunken)
    assert_predicts(exam, one, two, 10 * theta + 50)
    assert exam.reliability == pytest.approx(np.corrcoef(one, two)[0, 1], abs=0.01)


def test_errors_that_differ_at_one_score():
    rng = np.random.default_rng(2)
    se = rng.choice([0.2, 0.6], N)
    first, second = NORMAL + se * rng.normal(size=(2, N))
    exam = dc.Exam(first, 0, se=se, groups=se)
    assert_predicts(exam, first, second, NORMAL)
    rows = dc.classify(exam).conditional.query("0.3 < score < 0.5").groupby("se").accuracy.mean()
    assert rows[0.2] > rows[0.6] + 0.1
    kept = 1 / (1 + se**2)
    eap = exam.replace(data=kept * first, se=np.sqrt(1 - kept), estimator="eap", population=(0, 1))
    for each in (exam, eap):
        np.testing.assert_allclose(
            dc.subgroups(each).table.reliability, [1 / 1.04, 1 / 1.36], 0, 0.015
        )


def test_one_standard_error_gives_the_closed_form():
    scores = NORMAL / NORMAL.std() * 1.25**0.5
    result = dc.classify(dc.Exam(scores, 0, se=0.5))
    expected = 0.5 + np.arcsin([0.8, 0.8**0.5]) / np.pi
    np.testing.assert_allclose([result.consistency, result.accuracy], expected, 0, 0.003)


@pytest.mark.parametrize(
    "items, theta, estimator",
    [
        (RASCH, NORMAL, None),
        (RASCH, SKEWED, "eap"),
        (dc.irt.example_items(), SKEWED, None),
        (dc.irt.example_items(30, 0), SKEWED, "eap"),
    ],
    ids=["Rasch", "Rasch EAP", "3PL total", "3PL pattern"],
)
def test_calibrated_tests_match_a_retest(items, theta, estimator):
    answers = [items.simulate(theta, rng=seed) for seed in (1, 2)]
    exam = dc.Exam(answers[0], [480, 520], parameters=items, scale=SCALE, estimator=estimator)
    first, second = reported(exam), reported(exam.replace(data=answers[1]))
    assert_predicts(exam, first, second, 30 * theta + 500)
    assert exam.reliability == pytest.approx(np.corrcoef(first, second)[0, 1], abs=0.008)
    if estimator:
        own = dc.irt.estimate_theta(answers[0][:200], items, method=estimator).theta
        np.testing.assert_array_equal(first[:200], SCALE.convert(own))


def test_booklets_for_unlike_groups_match_a_retest():
    hard = np.arange(N) % 2 == 1
    theta = NORMAL + np.where(hard, 0.7, -0.7)
    shown = np.where(hard[:, None], np.arange(40) >= 12, np.arange(40) < 20)
    exams = [
        dc.Exam(
            RASCH.simulate(theta, rng=s).where(shown), [480, 520], parameters=RASCH, scale=SCALE
        )
        for s in (1, 2)
    ]
    first, second = map(reported, exams)
    assert_predicts(exams[0], first, second, 30 * theta + 500)
    assert exams[0].reliability == pytest.approx(np.corrcoef(first, second)[0, 1], abs=0.008)


def test_every_way_to_give_booklets_agrees():
    exam = dc.Exam(BOOKLETS, 520, parameters=RASCH, scale=SCALE, booklets=LABELS)
    sets = {"A": dc.irt.Items(RASCH.to_frame()[:30]), "B": dc.irt.Items(RASCH.to_frame()[10:])}
    tables = {k: t.set_index("raw").score for k, t in exam.conversion_table().groupby("booklet")}
    result = dc.classify(exam)
    assert_same(result, dc.classify(exam.replace(booklets=None)))
    assert_same(result, dc.classify(exam.replace(data=BOOKLETS.sum(axis=1), parameters=sets)))
    by_table = dc.classify(exam.replace(scale=tables))
    assert by_table.consistency == pytest.approx(result.consistency, abs=1e-6)


def test_a_rasch_table_is_the_maximum_likelihood_one():
    exam = dc.Exam(SCORES, 520, parameters=RASCH, assessment=dc.Assessment(scale=SCALE))
    table, ml = exam.conversion_table(), dc.irt.estimate_theta(np.tri(39, 40), RASCH, method="ml")
    np.testing.assert_array_equal(table.score, [400, *SCALE.convert(ml.theta), 600])
    np.testing.assert_allclose(table["sem"][3:38], 30 * ml.se[2:37], 1e-7)
    at_cut = table[table.level == "Pass"].iloc[0]
    assert exam._model.sem_at(exam._model.rule.cuts) == pytest.approx(at_cut["sem"])


def test_a_conversion_table_with_counts_is_its_people():
    exam = dc.Exam(SCORES, 520, parameters=RASCH, scale=SCALE)
    table = exam.conversion_table()
    counts = np.bincount(SCORES.sum(axis=1).astype(int), minlength=41)
    listed = dc.Exam(table.score, 520, se=table["sem"], sample_weight=counts)
    people = dc.Exam(table.score.repeat(counts).values, 520, se=table["sem"].repeat(counts).values)
    assert listed.n_examinees == 1000
    assert_same(dc.classify(listed), dc.classify(people), atol=1e-4)
    assert_same(dc.classify(listed), dc.classify(exam), atol=0.004)
    same_people = dc.classify(listed.replace(cuts=table.score[table.score < 520].max() + 1))
    assert same_people.consistency == pytest.approx(dc.classify(listed).consistency, abs=1e-6)


def test_item_scores_and_totals_have_conversion_tables():
    scale = {raw: 100 + 2 * raw for raw in range(41)}
    irt = dc.Exam(SCORES, 140, parameters=RASCH, scale=scale).conversion_table()
    items = dc.Exam(SCORES, 140, scale=scale)
    totals = dc.Exam(SCORES.sum(axis=1), 20, reliability=items.reliability, n_items=40)
    np.testing.assert_allclose(items.conversion_table()["sem"][10:31], irt["sem"][10:31], 0.04)
    np.testing.assert_allclose(2 * totals.conversion_table()["sem"][10:31], irt["sem"][10:31], 0.06)
    assert items.conversion_table().level.tolist() == ["Fail"] * 20 + ["Pass"] * 21


@pytest.mark.parametrize(
    "name, responses, D",
    [
        ("ecpe_3pl", "ecpe", 1.7),
        ("pisa_r2_gpcm", "pisa2009_usa_reading_r2", 1),
        ("homework_grm", "probability_homework", 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*negative slope")
def test_real_eap_files_agree_with_their_responses(name, responses, D):
    items = dc.read_items(shared(f"data/params_{name}{'_D17' * (D > 1)}.csv"), D=D)
    full = dc.Exam(data(f"{responses}.csv"), 0, parameters=items, metric="theta", estimator="eap")
    assert_same(dc.classify(dc.Exam(data(f"theta_{name}.csv"), 0)), dc.classify(full), atol=0.008)
    assert dc.classify(full.replace(estimator=None)).accuracy < dc.classify(full).accuracy


@cache
def small(kind):
    estimates = dc.irt.estimate_theta(SCORES, RASCH, method=kind if kind == "eap" else "wle")
    shared = {"groups": LABELS, "true_cuts": [485, 520], "scale": SCALE}
    shared["sample_weight"] = np.random.default_rng(0).uniform(0.5, 2, 1000)
    if kind in ("eap", "wle"):
        return dc.Exam(estimates, [480, 520], estimator=kind, **shared)
    return dc.Exam(
        BOOKLETS if kind == "booklets" else SCORES, [480, 520], parameters=RASCH, **shared
    )


@pytest.mark.parametrize("kind", ["wle", "eap", "one form", "booklets"])
def test_every_verb_takes_every_kind(kind):
    exam = small(kind)
    result, model = dc.classify(exam), exam._model.fitted
    assert_coherent(result)
    assert result.conditional.index.equals(SCORES.index)
    assert result.true_cuts == (485, 520)
    assert (np.diff(model.fit.true) >= 0).all() and (np.diff(model.fit.cells.values) >= 0).all()
    compared = dc.compare(exam).consistency.dropna()
    assert "rudner" in compared and ("irt_summed" in compared) == (kind in ("one form", "booklets"))
    assert np.ptp(compared) < 0.03
    row = dc.intervals(exam, resamples=40, rng=0).loc["overall", "consistency"]
    assert row.lower < result.consistency < row.upper < row.lower + 0.04
    groups = dc.subgroups(exam).table
    assert groups.consistency.mean() == pytest.approx(result.consistency, abs=0.004)
    low, high = exam._model.reliability_interval()
    assert low < exam.reliability < high < low + 0.05
    assert "1,000 examinees, weighted" in repr(exam)
    with pytest.raises(dc.InputError, match="differ in difficulty"):
        exam.replace(forms="random")


def test_weights_and_sections_come_from_the_assessment():
    names = list(SCORES)
    plan = dc.Assessment(
        [dc.Stratum(names[:30], name="a"), dc.Stratum(names[30:], weight=2, name="b")]
    )
    exam = dc.Exam(SCORES, 25, parameters=RASCH, assessment=plan)
    classical = exam.replace(parameters=None)
    assert_same(dc.classify(exam), dc.classify(classical), atol=0.01)
    for name, section in exam._model.sections().items():
        other = classical._model.sections()[name]
        np.testing.assert_array_equal(section.scores, other.scores)
        assert section.errors.mean() == pytest.approx(other.errors.mean(), rel=0.05)


def test_a_population_has_indices_but_no_rows():
    exam = dc.Exam(None, 0.5, parameters=RASCH, metric="theta", population=(0.3, 1.2))
    lee = dc.irt_summed(RASCH, 0.5, metric="theta", population=(0.3, 1.2))
    assert_same(dc.classify(exam), lee, atol=1e-6)
    assert exam.n_examinees == 0 and "no examinees" in repr(exam)
    for verb in (
        dc.intervals,
        lambda e: dc.subgroups(e, groups=[1]),
        lambda e: e.replace(groups=[1]),
    ):
        with pytest.raises(dc.InputError, match="no examinees"):
            verb(exam)


TABLE = pd.DataFrame({"score": (500 + 30 * NORMAL[:300]).round(), "CSEM": 10})
ROUTED = SCORES.where(
    np.where(
        SCORES.iloc[:, 15:25].sum(axis=1).values[:, None] >= 5,
        np.arange(40) >= 15,
        np.arange(40) < 25,
    )
)
IRT = {"parameters": RASCH, "scale": SCALE}


@pytest.mark.parametrize(
    "given, options, message",
    [
        (TABLE.to_numpy(), {}, "must not be added up"),
        (TABLE.assign(n=2), {}, "holds standard errors"),
        (TABLE.score, {"se": 0.3}, "different units"),
        (TABLE.score, {"se": np.r_[0, [10] * 299]}, "positive number"),
        (TABLE.score.replace(504, 9999), {"se": 10}, "missing score"),
        (TABLE.score, {"se": 10, "scale": SCALE}, "scale scores already"),
        (TABLE.score, {"se": 10, "reliability": 0.9}, "reliability= cannot"),
        (TABLE.score, {"se": 10, "estimator": "eap", "population": (0, 1)}, "units of the scores"),
        (TABLE.score - 200, {"se": 10}, "score_range="),
        (TABLE.score, IRT, "not totals that these items"),
        (TABLE.set_axis(["theta", "se"], axis=1).assign(answered=9), {}, "shrunken"),
        (SCORES, {"se": 1}, "one score per person"),
        (SCORES, {"scale": SCALE}, "needs parameters="),
        (SCORES, IRT | {"population": (0, 1)}, "population= cannot"),
        (None, IRT | {"assessment": dc.Assessment(testlets=[list(SCORES)[:3]])}, "testlets"),
        (SCORES.mask(np.eye(1000, 40) > 0), IRT, "omitted answers"),
        (BOOKLETS, {"parameters": RASCH}, "means something else"),
        (ROUTED, IRT, "chosen by the answers"),
        (
            None,
            {"parameters": dc.irt.example_items(), "scale": SCALE, "estimator": "ml"},
            "pattern",
        ),
    ],
)
def test_doubtful_descriptions_are_refused(given, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.Exam(given, 510, **options)


def test_a_score_and_its_error_are_never_summed():
    assert_same(dc.classify(dc.Exam(TABLE, 510)), dc.classify(dc.Exam(TABLE.score, 510, se=10)))
    for verb in (dc.classify, dc.compare):
        with pytest.raises(dc.InputError, match="holds standard errors"):
            verb(TABLE, 510)
    assert dc.Exam(SCORES.rename(columns={SCORES.columns[0]: "se"}), 20).kind == "item scores"


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
@pytest.mark.parametrize("noise", [0, 1e-15, 1e-5])
def test_estimates_that_differ_in_their_last_digits_are_one_score(noise):
    rng, b = np.random.default_rng(0), np.linspace(-1.5, 1.5, 25)
    chances = 1 / (1 + np.exp(b - rng.normal(size=(20_000, 1))))
    items = dc.irt.Items({"b": b, "model": "Rasch"})
    first, second = (
        dc.irt.estimate_theta(rng.binomial(1, chances), items, method="wle") for _ in range(2)
    )
    truth = np.mean((first.theta >= 0.05) == (second.theta >= 0.05))
    theta = first.theta[:500] + noise * rng.integers(3, size=500)
    exam = dc.Exam(theta, 0.05, se=first.se[:500])
    assert dc.classify(exam).consistency == pytest.approx(truth, abs=0.02)
    rounded = dc.Exam(first.theta[:500].round(6), 0.05, se=first.se[:500])
    assert dc.classify(exam).kappa == pytest.approx(dc.classify(rounded).kappa, abs=1e-4)
