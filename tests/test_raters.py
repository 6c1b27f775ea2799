"""Unbalanced G studies, and decisions from ratings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dcbook as dc
from benchmarks.rating_retests import SCORINGS
from dcbook import reliability as rel
from dcbook.classification.ratings import inconsistency_sources, rated, rating_plans
from dcbook.reliability.designs import _effects, _ratings
from dcbook.reliability.reml import _Likelihood
from support import assert_coherent, assert_same, data, reference

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
DESIGN = "p x t x r"


@pytest.fixture(scope="module")
def pooled():
    return rel.example_ratings(200, n_tasks=4, n_raters=2, pool=8)


def test_reml_matches_lme4():
    for case in reference("unbalanced_g_study")["cases"]:
        study = rel.g_study(data(case["data"]), case["design"])
        assert study.method == "reml"
        assert_allclose(
            study.components.estimate,
            list(case["components"].values()),
            0,
            1e-5,
            err_msg=case["id"],
        )


@pytest.mark.parametrize("design", [DESIGN, "p x (r:t)", "r:(p x t)", "t x (r:p)", "(p:t) x r"])
def test_the_absorbed_likelihood_is_the_dense_one(design):
    ratings = _ratings(
        rel.example_ratings(10, n_tasks=3, n_raters=4).sample(80, random_state=0), design
    )
    levels = np.array([ratings.levels(e) for e in _effects(ratings.nesting)])
    patterns, variances = (
        (levels[:, :, None] == levels[:, None, :]) * 1.0,
        np.linspace(0, 1, len(levels)),
    )
    likelihood = _Likelihood(ratings, None)
    inverse, y = np.linalg.inv(np.tensordot(variances, patterns, 1)), likelihood.y
    p = inverse - np.outer(inverse.sum(axis=0), inverse.sum(axis=0)) / inverse.sum()
    point = likelihood.at(variances)
    slope, information = likelihood.derivatives(point)
    assert point.criterion == pytest.approx(
        np.log(inverse.sum()) - np.linalg.slogdet(inverse)[1] + y @ p @ y
    )
    assert_allclose(
        slope, (patterns @ (p @ y) @ (p @ y) - np.einsum("aii->a", p @ patterns)) / 2, 0, 1e-8
    )
    assert_allclose(information, np.einsum("aij,bji->ab", p @ patterns, p @ patterns) / 2, 0, 1e-8)


@pytest.mark.parametrize("design", [DESIGN, "p x (r:t)"])
def test_on_balanced_data_both_methods_give_the_same_intervals(design):
    anova, reml = (rel.g_study(rel.example_ratings(200), design, method=m) for m in (None, "reml"))
    assert anova.method == "anova"
    assert_allclose(reml.intervals({"r": 2}), anova.intervals({"r": 2}), 1e-3, 1e-5)


def test_intervals_cover_the_truth():
    known, covered = [0.5, 0.1, 0.05, 0.4, 0.03, 0.02, 0.3], []
    relative = (0.4 + (0.05 + 0.03 + 0.02 + 0.3) / 2) / 3
    truth = [*known, 0.5 / (0.5 + relative), 0.5 / (0.5 + relative + 0.1 / 3)]
    for seed in range(25):
        study = rel.g_study(
            rel.example_ratings(60, n_tasks=3, n_raters=2, pool=5, rng=seed), DESIGN
        )
        ends = study.intervals(design="r:(p x t)", level=0.8)
        covered.append((ends.lower <= truth) & (truth <= ends.upper))
    # They are conservative where estimates can stop at zero: 200 seeds give .86, and the mean
    # of 25 has a standard error of .03.
    assert 0.8 <= np.mean(covered) < 0.95


def test_the_d_study_is_the_covariance_of_the_means(pooled):
    uneven = pooled.sample(frac=0.7, random_state=0)
    study, share = rel.g_study(uneven, DESIGN), pd.get_dummies(uneven.person).to_numpy(float)
    labels, share = uneven.set_axis([*"ptr", "score"], axis=1), share / share.sum(axis=0)
    covariance = 0
    for effect, variance in study.components.variance.drop("p").items():
        level = labels.groupby(list(effect)).ngroup().to_numpy()
        covariance += variance * share.T @ (level[:, None] == level) @ share
    own, planned = covariance.diagonal().mean(), study.d_study()
    assert planned.absolute_error == pytest.approx(own)
    assert planned.relative_error == pytest.approx(
        own - covariance[~np.eye(len(covariance), dtype=bool)].mean()
    )


@pytest.mark.parametrize("design", [None, "p x (r:t)", "r:(p x t)", "t x (r:p)", "r:t:p"])
def test_lists_and_pools_reduce_to_balanced_plans(design):
    study = rel.g_study(rel.example_ratings(100), DESIGN)

    def errors(raters, **plan):
        planned = study.d_study({"r": raters}, design=design, **plan)
        return np.array([planned.universe_variance, planned.relative_error, planned.absolute_error])

    assert_allclose(errors([2, 2]), errors(2))
    assert errors([1, 4])[2] == pytest.approx((errors(1)[2] + errors(4)[2]) / 2)
    if design:
        assert_allclose(errors(2, pool={"r": 10**9}), errors(2), 1e-6)
    else:  # a pool with nobody to spare is a common panel
        assert_allclose(errors(2, pool={"r": 2}), errors(2))
        assert_allclose(errors([2, 2], fixed="t"), errors(2, fixed="t"))


def test_a_plan_deals_raters_as_the_data_did(pooled):
    teams = rel.example_ratings(200, n_raters=8)
    teams = teams[(teams.rater - teams.person) % 8 < 2]
    few_twice = pooled[(pooled.index % 2 == 0) | (pooled.index % 10 == 1)]
    for ratings, phrase in (
        (pooled, "each person and task from a pool of 8"),
        (few_twice, "each person and task from a pool of 7"),  # low numbers mark most
        (teams, "each person from a pool of 8"),
        (rel.example_ratings(200).drop(7), "rater: the same for all"),
    ):
        study = rel.g_study(ratings, DESIGN)
        planned = study.d_study({"t": study.sizes["t"]})
        assert phrase in planned.assignment and "task: the same for all" in planned.assignment
        assert planned.absolute_error == pytest.approx(study.d_study().absolute_error, rel=0.01)


def test_what_the_ratings_cannot_show_is_said(pooled):
    with pytest.raises(dc.InputError, match="pt and ptr"):
        rel.g_study(pooled[::2], DESIGN)
    with pytest.raises(dc.InputError, match=r"r and tr.*nest the raters"):
        rel.g_study(pooled.assign(rater=pooled.rater + 10 * pooled.task), DESIGN)
    with pytest.warns(dc.DcbookWarning, match="rater are not linked: they form 2 sets"):
        rel.g_study(pooled.assign(rater=pooled.rater + 10 * (pooled.person > 100)), DESIGN)
    with pytest.warns(dc.DcbookWarning, match="Left out 3, who have no scores"):
        rel.g_study(pooled.assign(score=pooled.score.mask(pooled.person == 3)), DESIGN)
    with pytest.raises(dc.InputError, match="several scores"):
        rel.g_study(pd.concat([pooled, pooled[:1]]), DESIGN)
    with pytest.raises(dc.InputError, match="needs a balanced design"):
        rel.csem_generalizability(rel.g_study(pooled, DESIGN))


@pytest.mark.parametrize(
    "name", ["0 to 4, close agreement", "0 to 3, many at the top", "continuous"]
)
def test_decisions_match_a_simulated_retest(name):
    rng, scoring = np.random.default_rng(1), SCORINGS[name]
    ability = 0.8 * (4 - rng.gamma(4, size=4000)) / 2
    work = scoring.responses(ability, scoring.tasks, rng)
    ratings = scoring.marked(work, 2, rng)
    for retest in ("new", "marking"):
        responses = [
            work if retest == "marking" else scoring.responses(ability, scoring.tasks, rng)
            for _ in range(6)
        ]
        result = rated(ratings, scoring.cuts, retest=retest)
        assert_coherent(result)
        seen = scoring.consistency([scoring.marked(each, 2, rng) for each in responses])
        assert_allclose(result.by_cut.consistency, seen, 0, 0.015)


def test_accuracy_and_each_persons_chances_match_the_truth():
    exam = dc.examples.essays(4000, shape="bimodal")
    person, column = np.indices(exam.scores.shape).reshape(2, -1)
    long = pd.DataFrame(
        {"p": person, "t": column // 2, "r": column % 2, "score": exam.scores.values.ravel()}
    )
    result, truth = rated(long, [1.5, 2.5], design="r:(p x t)"), exam.truth([12, 20])
    assert_allclose(result.by_cut, truth.by_cut, 0, 0.015)
    each = result.conditional
    right = each.level.cat.codes == truth.conditional.true_level.cat.codes
    sure = each.p_true_level > 0.8
    assert_allclose(each.p_true_level.groupby(sure).mean(), right.groupby(sure).mean(), 0, 0.03)


def test_random_forms_add_the_tasks_difficulty():
    ratings = rel.example_ratings(3000, n_tasks=5, n_raters=2, pool=20)
    mean, sources = ratings.score.mean(), {}
    for forms, error in (("matched", "relative_error"), ("random", "absolute_error")):
        result = rated(ratings, mean, forms=forms)
        planned, sources[forms] = result.details["study"].d_study(), inconsistency_sources(result)
        assert sources[forms].inconsistency.sum() == pytest.approx(1 - result.consistency)
        # With normal scores and the cut at their mean, consistency is 1/2 + arcsin(reliability)/π.
        rho = planned.universe_variance / (planned.universe_variance + getattr(planned, error))
        assert result.consistency == pytest.approx(0.5 + np.arcsin(rho) / np.pi, abs=0.01)
    added = sources["random"].variance - sources["matched"].variance
    assert added["t"] == pytest.approx(planned.components.variance["t"]) == added.sum()


def test_weights_are_repeated_persons(pooled):
    ratings = pooled.assign(score=pooled.score.round().clip(1, 5))
    times = pd.Series(np.tile([0, 1, 1, 2], 50), range(1, 201))
    copies = [
        ratings[ratings.person.map(times) > n].assign(person=lambda d, n=n: d.person + 200 * n)
        for n in (0, 1)
    ]
    weighted = rated(ratings, 3, sample_weight=7 * times[::-1])
    assert_same(weighted, rated(pd.concat(copies), 3), atol=1e-3)
    assert weighted.conditional.index.tolist() == times.index.tolist()


def test_plans_are_results_with_other_sizes(pooled):
    plans = rating_plans(rated(pooled, 3))
    assert plans.gain.iloc[0] == 0 and (plans.gain.iloc[1:] > 0).all()
    assert plans.consistency[4, 3] == pytest.approx(rated(pooled, 3, sizes={"r": 3}).consistency)


def test_real_sparse_ratings():
    result = rated(data("writing_ratings_sparse.csv"), 1.5)
    assert_coherent(result)
    sem = result.conditional.groupby("ratings")["sem"].mean()
    assert sem[5] > sem[10] > sem[35]
    assert_same(dc.Classification.from_dict(result.to_dict()), result)


def test_few_raters_are_announced():
    with pytest.warns(dc.DcbookWarning, match="new rater may differ is estimated from only 3"):
        rated(rel.example_ratings(50), 3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d[d.person < 9], {}, "at least 10 persons"),
        (lambda d: d.assign(score=d.score.round().mask(d.index == 3, 99)), {}, "99 are far from"),
        (lambda d: d.assign(score=d.person * d.task % 5), {"retest": "marking"}, "no error"),
        (lambda d: d[::2], {"design": "p x t", "retest": "marking"}, "facet of raters"),
        (lambda d: d, {"retest": "marking", "sizes": {"t": 5}}, "facets r to numbers"),
        (lambda d: d, {"sizes": {"r": 3}, "pool": {"r": 2}}, "at least 3"),
        (lambda d: d, {"sample_weight": np.ones(1600)}, "200"),
    ],
)
def test_decisions_refuse_bad_input(pooled, change, options, message):
    with pytest.raises(dc.InputError, match=message):
        rated(change(pooled), 3, **options)


@pytest.mark.parametrize("name", ["Mark", "rating"])
def test_the_ratings_are_found_under_a_usual_name(name):
    ratings = dc.reliability.example_ratings(60)
    exam = dc.Exam(ratings.rename(columns={"score": name}), 3, design="p x t x r")
    assert exam.reliability == dc.Exam(ratings, 3, design="p x t x r").reliability
    with pytest.raises(dc.InputError, match=r"score= which of .*points holds"):
        dc.Exam(ratings.rename(columns={"score": name}).assign(points=1), 3, design="p x t x r")
