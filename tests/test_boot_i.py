from itertools import product

import numpy as np
import pytest

import dcbook as dc
from support import assert_coherent, assert_same, data

TINY = np.array(
    [[1, 0, 1, 2, 0], [0, 0, 1, 1, 2], [1, 1, 1, 0, 1], [0, 1, 0, 2, 2], [0, 0, 0, 0, 1]]
)
TEST = dc.Assessment([dc.Stratum([0, 1, 2]), dc.Stratum([3, 4], weight=1.5)])
WEIGHTS = np.array([1, 1, 1, 1.5, 1.5])
FORMS = [[*a, *b] for a in product([0, 1, 2], repeat=3) for b in product([3, 4], repeat=2)]


def weighted(form):
    return form.to_numpy() @ WEIGHTS


@pytest.mark.parametrize("equate", [None, "linear"])
@pytest.mark.parametrize("custom", [False, True])
def test_against_every_resample(equate, custom):
    original = TINY @ WEIGHTS
    totals = np.array([TINY[:, form] @ WEIGHTS for form in FORMS])
    if equate:
        z = (totals - totals.mean(axis=1, keepdims=True)) / totals.std(axis=1, keepdims=True)
        totals = original.mean() + original.std() * z
    same = np.digitize(totals, [3.1, 5.4]) == np.digitize(original, [3.1, 5.4])
    plain = dc.Assessment([dc.Stratum(s.items) for s in TEST.strata])
    options = {"assessment": plain, "scoring": weighted} if custom else {"assessment": TEST}
    count = 3000 if custom else 100_000
    result = dc.boot_i(TINY, [3.1, 5.4], replications=count, equate=equate, rng=0, **options)
    four_errors = 4 * 0.5 / count**0.5
    np.testing.assert_allclose(result.conditional.accuracy, same.mean(axis=0), atol=four_errors)
    assert result.settings["accuracy_se"] == pytest.approx(
        same.mean(axis=1).std(), abs=four_errors / 2
    )
    assert_coherent(result)


@pytest.mark.parametrize(
    "options",
    [
        {"replications": 20_000},
        {"samples": "different"},
        {"parametric": True},
        {"true_score": "optimal"},
        {"true_score": "regressed"},
    ],
)
def test_converges_to_the_exact_method(options):
    scores, cuts = data("pisa2009_usa_reading_r2.csv"), [6, 10, 14]
    exact = dc.multinomial(scores, cuts, true_score=options.get("true_score", "observed"))
    assert_same(dc.boot_i(scores, cuts, rng=0, **options), exact, atol=0.003)


@pytest.mark.parametrize("options", [{}, {"samples": "different"}, {"true_score": "equal"}])
def test_the_same_rng_gives_the_same_result(exam, options):
    one, again, other = (
        dc.boot_i(exam.scores, 14, replications=30, rng=r, **options) for r in (1, 1, 2)
    )
    assert one.to_dict() == again.to_dict()
    assert one.consistency != other.consistency


@pytest.mark.parametrize("samples", ["same", "different"])
def test_clusters_act_as_one_item(samples):
    exam = dc.examples.essays(500)
    summed = exam.scores.to_numpy().reshape(500, 4, 2).sum(axis=2)
    found = dc.boot_i(
        exam.scores, 16, clusters=exam.clusters, samples=samples, replications=3000, rng=0
    )
    assert_same(found, dc.multinomial(summed, 16, true_score="observed"), atol=0.005)


@pytest.mark.parametrize("samples", ["same", "different"])
def test_uneven_clusters_are_prorated(samples):
    scores = [[1, 1, 1, 1], [0, 0, 0, 0], [1, 1, 1, 0]]
    result = dc.boot_i(scores, 4, clusters=[[0, 1, 2]], samples=samples, replications=4000, rng=0)
    np.testing.assert_allclose(result.conditional["P(Pass)"], [1, 0, 0.25], atol=0.03)


def test_frequencies_equal_repeated_rows(exam):
    times = np.random.default_rng(0).integers(1, 4, 300)
    options = {"equate": "linear", "rng": 0, "replications": 50}
    repeated = dc.boot_i(exam.scores.loc[exam.scores.index.repeat(times)], 14, **options)
    assert_same(dc.boot_i(exam.scores, 14, sample_weight=times, **options), repeated)


def test_takes_the_composite_that_the_exact_method_refuses():
    scores = dc.examples.multiple_choice(100).scores
    strata = [
        dc.Stratum(scores.columns[i::5], weight=w**0.5) for i, w in enumerate([2, 3, 5, 7, 11])
    ]
    scaled = dc.boot_i(scores, 100, assessment=dc.Assessment(strata, lambda x: 2 * x), rng=0)
    assert_same(scaled, dc.boot_i(scores, 50, assessment=dc.Assessment(strata), rng=0))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scoring": lambda form: form}, "scoring function.*shape"),
        ({"scoring": lambda form: 3}, "scoring function.*each of the 300 rows"),
        ({"scoring": lambda form: form.q1.where(form.q2 > 0)}, "scoring function.*missing"),
        ({"scores": [[1, 0], [1, 1]], "cuts": 2, "equate": "linear"}, "no variance"),
        (
            {"scores": [[1, 0], [1, 1]], "cuts": 2, "equate": "linear", "samples": "different"},
            "no variance",
        ),
        ({"clusters": [["q1", "essay1"]]}, "spans two strata"),
        ({"clusters": [["q1", "q2"]], "scoring": lambda form: form.q1}, "same number"),
        ({"clusters": [["q1", "q2"]], "true_score": "optimal"}, "cannot keep clusters"),
        ({"clusters": ["q1", "q2"]}, "lists of items"),
        ({"true_score": "optimal", "parametric": False}, "needs the parametric"),
        ({"replications": 0}, "at least 2"),
        ({"equate": "equipercentile"}, "'linear'"),
    ],
)
def test_refusals(exam, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.boot_i(**{"scores": exam.scores, "cuts": 14, "rng": 0} | options)
