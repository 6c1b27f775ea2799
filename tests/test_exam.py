"""The exam and its recommended method, against simulated and real retests."""

import warnings

import numpy as np
import pandas as pd
import pytest
import simulated as sim
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import dcbook as dc
from benchmarks import real_forms
from dcbook.analysis.models.one_score import _reliability_interval
from support import ROOT, assert_coherent, assert_same, data, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")


def cuts_of(scores):
    return np.quantile(scores.sum(axis=1), [0.2, 0.5, 0.8]).round()


KINDS = {
    "unequal difficulty": lambda t, rng: sim.questions(t, rng, guessing=0.2),
    "testlets": sim.passages,
    "uneven testlets": lambda t, rng: sim.passages(t, rng, (2, 3, 4, 5, 6, 8, 10, 1, 1)),
    "stations": sim.marked,
    "long scales": lambda t, rng: sim.marked(t, rng, (100,) * 16),
    "unequal maxima": lambda t, rng: sim.marked(t, rng, (1, 2, 3, 4, 5, 6, 8, 10), slope=0.9),
    "four maxima": lambda t, rng: sim.marked(t, rng, (4, 8, 16, 12), slope=0.9),
}


@pytest.mark.parametrize("kind", KINDS)
def test_within_two_points_of_a_retest(kind):
    rng = np.random.default_rng(1)
    sit, plan = KINDS[kind](sim.abilities(3000, rng, "skewed"), rng), None
    if isinstance(sit, tuple):
        sit, plan = sit[0], dc.Assessment(testlets=sit[1])
    scores = sit()
    result = dc.classify(dc.Exam(scores, cuts_of(scores), assessment=plan))
    truth = sim.retest_truth(sit, result.cuts)
    np.testing.assert_allclose(result.by_cut.consistency, truth, atol=0.02)
    assert_coherent(result)


def test_twenty_examinees_are_estimated_without_bias():
    errors = []
    for rng in np.random.default_rng(2).spawn(40):
        sit = sim.questions(sim.abilities(20, rng), rng)
        result = dc.classify(dc.Exam(scores := sit(), cuts_of(scores)[1]))
        assert "fallback" not in result.settings and len(result.conditional) == 20
        errors.append(result.consistency - sim.retest_truth(sit, result.cuts)[0])
    assert abs(np.mean(errors)) < 0.02


@pytest.mark.parametrize(
    ("scores", "reason"),
    [
        (dc.examples.multiple_choice(12).scores, "fewer than 20"),
        (np.random.default_rng(3).integers(2, size=(900, 40)), "error alone|reliability is only"),
    ],
)
def test_the_fallback_is_announced(scores, reason):
    with pytest.warns(dc.DcbookWarning, match=reason):
        result = dc.classify(dc.Exam(scores, 21))
    assert "taken to be normal" in repr(result)
    assert_coherent(result)


@pytest.fixture(scope="module")
def narrow():
    rng = np.random.default_rng(4)
    theta = sim.abilities(12_000, rng)
    sit, chosen = sim.questions(theta, rng), abs(theta + rng.normal(0, 0.25, 12_000)) < 0.5
    scores = sit()
    cut = np.median(scores.sum(axis=1))
    return scores, cut, chosen, sim.retest_truth(sit, cut, chosen, times=6)[0]


@pytest.mark.parametrize(
    "call",
    [
        lambda x, cut, r, g: dc.subgroups(dc.Exam(x, cut, groups=g)),
        lambda x, cut, r, g: dc.subgroups(dc.Exam(x, cut), groups=g, method="livingston_lewis"),
        lambda x, cut, r, g: dc.subgroups(
            dc.Exam(x.sum(1), cut, reliability=r, n_items=40, groups=g)
        ),
        lambda x, cut, r, g: dc.subgroups(x, cut, groups=g, method="deconvolution", reliability=r),
        lambda x, cut, r, g: dc.subgroups(x.sum(1), cut, groups=g, method="normal", reliability=r),
        lambda x, cut, r, g: dc.subgroups(
            x.sum(1), cut, groups=g, method="hanson_brennan", reliability=r, n_items=40
        ),
    ],
)
def test_a_narrow_group_keeps_the_error_and_not_the_reliability(narrow, call):
    scores, cut, chosen, truth = narrow
    found = call(scores, cut, dc.reliability.alpha(scores), chosen).results[True]
    assert found.consistency == pytest.approx(truth, abs=0.02)


def test_multinomial_keeps_like_stations_together():
    rng = np.random.default_rng(5)
    scores = sim.marked(sim.abilities(200, rng), rng, luck=0.25)()
    assert len(set(scores.max(axis=0))) > 2
    together = dc.Assessment([dc.Stratum(range(12))])
    assert_same(dc.multinomial(scores, 138), dc.multinomial(scores, 138, assessment=together))


def test_a_maximum_per_item_is_answered_by_an_exam_and_refused_elsewhere():
    quiz = dc.read_scores(shared("inputs/exports/own_maximum_per_item.csv"))
    for method in (dc.multinomial, dc.boot_i, dc.deconvolution):
        with pytest.raises(dc.InputError, match=r"alone in a stratum.*Exam"):
            method(quiz, 6)
    exam = dc.Exam(quiz, "60%")
    assert exam.cuts == (6,)
    assert exam.reliability == pytest.approx(dc.reliability.feldt(quiz), abs=0.06)
    assert 0.7 < dc.classify(exam).consistency < 0.9


@pytest.fixture(scope="module")
def reading():
    rng = np.random.default_rng(6)
    sit, testlets = sim.passages(sim.abilities(1500, rng), rng)
    scores = sit()
    return scores, dc.Assessment(testlets=testlets), scores.reshape(-1, 8, 5).sum(axis=2)


def test_testlets_are_one_item_wherever_they_can_be(reading):
    scores, plan, summed = reading
    for method in ("multinomial", "deconvolution", "normal", "half_test", "retest_model"):
        merged = dc.classify(scores, 22, method=method, assessment=plan)
        assert_same(merged, dc.classify(summed, 22, method=method), 1e-8)
    for coefficient in (dc.reliability.lee, dc.reliability.stratified_alpha):
        assert coefficient(scores, assessment=plan) == pytest.approx(coefficient(summed))
    for options in ({}, {"true_score": "optimal", "replications": 200}):
        redrawn = dc.boot_i(scores, 22, assessment=plan, rng=0, **options)
        assert_same(redrawn, dc.boot_i(summed, 22, rng=0, **options))
    halves = dc.split_halves(scores, assessment=plan)
    assert halves[0].attrs["items"][:6] == [0, 1, 2, 3, 4, 10]


@pytest.mark.parametrize("method", ["subkoviak", "hanson_brennan"])
def test_methods_that_cannot_honour_testlets_say_so(reading, method):
    with pytest.warns(dc.DcbookWarning, match="ignores the testlets"):
        dc.classify(reading[0], 22, method=method, assessment=reading[1])


def test_undeclared_testlets_are_suggested(reading):
    with pytest.warns(dc.DcbookWarning, match="hang together"):
        exam = dc.Exam(reading[0], 22)
    assert exam.suggested_testlets == [list(testlet) for testlet in reading[1].testlets]
    assert not exam.replace(assessment=reading[1]).suggested_testlets


def test_real_testlets_and_ratings_are_noticed_and_plain_exams_are_not():
    german = dc.Exam(data("exams/german_grade4_math.csv"), 15)
    assert german.suggested_testlets[0] == ["MA1", "MA2", "MA3", "MA4"]
    ratings = data("writing_ratings_crossed.csv").pivot(index="person", columns=["task", "rater"])
    with pytest.warns(dc.DcbookWarning, match="5 responses, each rated 7 times"):
        dc.Exam(ratings.set_axis([f"{t}_{r}" for _, t, r in ratings], axis=1), 50)
    for name in ("exams/credential", "exams/psych101", "exams/medical_admission", "ecpe"):
        assert not dc.Exam(data(f"{name}.csv"), "60%").suggested_testlets, name


def test_the_published_real_data_figures_are_current():
    shared("data/sat12_scored.csv")
    saved = pd.read_csv(ROOT / "benchmarks/real_forms.csv", index_col=[0, 1])
    found = real_forms.study({"Grade 12 science": "sat12_scored.csv"}, rivals=False)
    np.testing.assert_allclose(found, saved.loc[found.index], atol=1e-4)
    for file, lengths in real_forms.TWO_FORMS.values():
        assert abs(real_forms.totals_bias(file, lengths).bias) < 0.01


def test_counts_of_totals_are_frequencies(exam):
    options = {"reliability": 0.8, "score_range": (0, 24)}
    rows = dc.classify(dc.Exam(exam.totals, 14, **options))
    counts = exam.totals.value_counts()
    for table in (
        counts,
        counts.sort_index().to_frame(),
        counts.reset_index(),
        exam.totals.groupby(exam.totals).size(),
    ):
        assert_same(dc.classify(dc.Exam(table, 14, **options)), rows, 1e-7)
        assert_same(
            dc.livingston_lewis(table, 14, **options),
            dc.livingston_lewis(exam.totals, 14, **options),
        )
    assert_same(
        dc.classify(dc.Exam(counts.index, 14, sample_weight=counts.values, **options)), rows, 1e-7
    )
    assert dc.Exam(counts, 14, **options).n_examinees == 300


TWENTY = dc.examples.multiple_choice(300, n_items=20)
WITH_A_CUT = {
    "multinomial": lambda cut: dc.multinomial(TWENTY.scores, cut),
    "deconvolution": lambda cut: dc.deconvolution(TWENTY.scores, cut),
    "boot_i": lambda cut: dc.boot_i(TWENTY.scores, cut, rng=0),
    "subkoviak": lambda cut: dc.subkoviak(TWENTY.totals, cut, n_items=20),
    "hanson_brennan": lambda cut: dc.hanson_brennan(TWENTY.totals, cut, n_items=20),
    "livingston_lewis": lambda cut: dc.livingston_lewis(
        TWENTY.totals, cut, reliability=0.7, score_range=(0, 20)
    ),
    "normal": lambda cut: dc.classify(TWENTY.scores, cut, method="normal"),
    "half_test": lambda cut: dc.classify(TWENTY.scores, cut, method="half_test"),
    "irt_summed": lambda cut: dc.irt_summed(dc.irt.example_items(20, 0), cut),
    "exam": lambda cut: dc.classify(dc.Exam(TWENTY.scores, cut)),
}


@pytest.mark.parametrize("name", WITH_A_CUT)
def test_a_percentage_is_a_cut_and_a_proportion_is_caught(name):
    assert_same(WITH_A_CUT[name]("55%"), WITH_A_CUT[name](11))
    with pytest.raises(dc.InputError, match='"60%"'):
        WITH_A_CUT[name](0.6)


def test_a_percentage_needs_a_known_maximum():
    stations = np.random.default_rng(7).binomial(20, 0.5, (100, 8))
    with pytest.raises(dc.InputError, match="full marks"):
        dc.Exam(stations, "50%")
    assert dc.Exam(stations, "50%", score_range=(0, 160)).cuts == (80,)
    with pytest.raises(dc.InputError, match="not known"):
        dc.normal_approximation(TWENTY.totals, "50%", reliability=0.8)


def test_invariances(exam):
    weights = np.random.default_rng(8).uniform(0.5, 2, 300)
    plain = dc.classify(dc.Exam(exam.scores, [10, 15], sample_weight=weights))
    shuffled = exam.scores.sample(frac=1, axis=1, random_state=0)[::-1]
    assert_same(
        dc.classify(dc.Exam(shuffled, [10, 15], sample_weight=7 * weights[::-1])), plain, 1e-7
    )
    assert_same(
        dc.classify(dc.Exam(exam.scores / 4, [2.5, 3.75], sample_weight=weights)), plain, 1e-7
    )
    squared = dc.Exam(
        exam.scores, [90, 225], assessment=dc.Assessment(scale=np.square), sample_weight=weights
    )
    assert_same(dc.classify(squared), plain, 1e-7)
    times = np.arange(300) % 3 + 1
    repeated = dc.Exam(exam.scores.loc[exam.scores.index.repeat(times)], 14)
    counted = dc.Exam(exam.scores, 14, sample_weight=times, frequencies=True)
    assert_same(dc.classify(counted), dc.classify(repeated), 1e-7)


def test_the_large_group_shortcuts_change_nothing(exam):
    times = 700  # past the sizes at which precision is halved and resamples are pooled
    counted = dc.Exam(exam.scores, 14, sample_weight=np.full(300, times), frequencies=True)
    repeated = dc.Exam(np.tile(exam.scores, (times, 1)), 14)
    assert_same(dc.classify(repeated), dc.classify(counted), 1e-5)
    errors = [
        dc.intervals(e, resamples=100, rng=0).se["overall", "kappa"] for e in (counted, repeated)
    ]
    assert errors[0] == pytest.approx(errors[1], rel=0.35)


def test_continuous_totals_agree_with_the_normal_model():
    """Cells a quarter of an SEM wide add half a percent to the error variance, or .001 in kappa."""
    totals = stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000, 500, 100)
    exam = dc.Exam(totals, [420, 555.5], reliability=0.9, score_range=(-3000, 4000))
    assert_same(
        dc.classify(exam), dc.normal_approximation(totals, exam.cuts, reliability=0.9), 0.002
    )


@given(
    st.integers(0, 10**6),
    st.integers(3, 60),
    st.lists(st.integers(1, 30), min_size=2, max_size=8),
    st.booleans(),
)
def test_any_small_exam_gives_coherent_tables_or_a_clear_error(seed, people, maxima, random):
    rng = np.random.default_rng(seed)
    scores = sim.marked(rng.normal(rng.normal(), 2, people), rng, maxima, slope=rng.random())()
    try:
        result = dc.classify(
            dc.Exam(scores, max(1, scores.sum(axis=1)[0]), forms=["matched", "random"][random])
        )
    except dc.InputError as error:
        assert any(cause in str(error) for cause in ("no error", "two or more", "one side"))
    else:
        assert_coherent(result)
        assert (
            result.consistency >= result.chance - 1e-9 and 0 <= result.settings["reliability"] <= 1
        )


def test_named_methods_take_the_exams_footing(exam):
    matched = dc.Exam(exam.scores, 14)
    options = {"reliability": matched.reliability, "score_range": (0, 24), "continuity": True}
    table = dc.compare(matched)
    assert table.kappa["livingston_lewis"] == pytest.approx(
        dc.livingston_lewis(exam.totals, 14, **options).kappa
    )
    assert "random forms only" in table.note["multinomial"]
    with pytest.warns(dc.DcbookWarning, match="answers for random forms"):
        assert dc.classify(matched, method="multinomial").settings["forms"] == "random"
    with warnings.catch_warnings(action="error"):
        table = dc.compare(matched.replace(forms="random"))
    assert table.kappa["multinomial"] == dc.multinomial(exam.scores, 14).kappa


def test_totals_on_a_scale(exam):
    options = {"reliability": 0.8, "score_range": (0, 24)}
    scaled = dc.Exam(exam.totals, 190, assessment=dc.Assessment(scale=np.square), **options)
    np.testing.assert_allclose(
        dc.compare(scaled).kappa, dc.compare(dc.Exam(exam.totals, 14, **options)).kappa
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forms": "parallel"}, "'matched', 'random'"),
        ({"cuts": 25}, "run from 0 to 24"),
        ({"cuts": "120%"}, "at most 100%"),
        ({"true_cuts": 0}, "true cut"),
        ({"groups": "gender"}, "one label per person"),
        ({"groups": [1, 2]}, "each of the 300 rows"),
        ({"n_items": 16}, "for totals"),
        ({"reliability": 1}, "below 1"),
        ({"assessment": "test.toml"}, "read_assessment"),
        ({"assessment": dc.Assessment(testlets=[["q1", "q99"]])}, "q99"),
        ({"assessment": dc.Assessment(sections={"a": ["zz"]})}, "zz"),
        ({"data": np.arange(20)}, "reliability=.*score_range="),
        ({"data": np.arange(20), "n_items": 20}, "coefficient alpha"),
        (
            {"data": np.arange(20), "reliability": 0.9, "score_range": (0, 15)},
            "outside score_range",
        ),
        ({"data": np.tile(np.arange(20)[:, None], 3)}, "no error"),
        ({"data": np.outer([0, 1, 1], [7, 11, 29])}, "no error"),
        ({"data": "marks.csv"}, "read_scores"),
    ],
)
def test_refusals(exam, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.classify(dc.Exam(**{"data": exam.scores, "cuts": 14} | options))


def test_small_groups_are_withheld_and_several_groupings_are_stacked(exam):
    groups = pd.DataFrame({"school": ["a"] * 295 + ["b"] * 5, "stream": np.arange(300) % 2})
    found = dc.subgroups(dc.Exam(exam.scores, 14, groups=groups, suppress_below=10))
    assert found.table.n.to_dict() == {
        ("school", "a"): 295,
        ("school", "b"): 5,
        ("stream", 0): 150,
        ("stream", 1): 150,
    }
    assert found.table.loc[("school", "b")].drop(["n", "small", "note"]).isna().all()
    assert ("school", "b") not in found.results


def test_sensitivity_specificity_and_near_misses_are_counted_rightly():
    true, seen = np.array([0, 0, 0, 1, 1, 2, 2, 2]), np.array([0, 1, 2, 1, 0, 2, 2, 1])
    result = dc.two_administrations(seen, seen, [1, 2], true_scores=true)
    np.testing.assert_allclose(result.sensitivity, [4 / 5, 2 / 3])
    np.testing.assert_allclose(result.specificity, [1 / 3, 4 / 5])
    assert result.accuracy_within_one == pytest.approx(7 / 8)


def test_the_reliability_interval_covers():
    covered = []
    for rng in np.random.default_rng(10).spawn(200):
        answers = (rng.random((150, 20)) < rng.beta(8, 4, (150, 1))).astype(int)
        sample = dc.Exam(answers, 12)._model.part.sample
        lower, upper = _reliability_interval(sample, 1 - sample.errors.mean() / sample.scores.var())
        covered.append(lower <= 20 / 32 <= upper)
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.assign(T=x.sum(axis=1))[:12], "'T' is made from"),
        (
            lambda x: x.assign(part=x.iloc[:, :12].sum(axis=1), pct=x.sum(axis=1) / 0.24),
            "as a total is",
        ),
        (lambda x: x.assign(number=np.arange(300) + 7000), "'number' outweighs"),
        (lambda x: x.assign(q3=np.r_[99, x.q3[1:]]), "99 on q3"),
        (lambda x: dc.reliability.example_ratings(30), "design="),
    ],
)
def test_columns_that_are_not_items_are_refused(exam, spoil, message):
    with pytest.raises(dc.InputError, match=message):
        dc.Exam(spoil(exam.scores), 14)


def test_a_long_essay_is_an_item():
    rng = np.random.default_rng(11)
    sit = sim.marked(sim.abilities(3000, rng), rng, (1,) * 20 + (30,), slope=0.9)
    result = dc.classify(dc.Exam(scores := sit(), cuts_of(scores)[0]))
    assert result.consistency == pytest.approx(sim.retest_truth(sit, result.cuts)[0], abs=0.02)


def test_a_total_among_the_groups_is_noticed():
    scores = dc.examples.multiple_choice(80).scores
    groups = pd.DataFrame({"site": ["a", "b"] * 40, "Total": scores.sum(axis=1)})
    with pytest.warns(dc.DcbookWarning, match="Total has .* individuals"):
        exam = dc.Exam(scores, 24, groups=groups)
    for remedy in ({"groups": groups[["site"]]}, {"suppress_below": 5}):
        assert not exam.replace(**remedy).notices
