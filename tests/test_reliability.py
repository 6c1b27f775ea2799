from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import dcbook as dc
from dcbook import reliability as rel
from support import data, items_of, quadrature_of, reference, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
FROM_ITEMS = [
    rel.alpha,
    rel.kr20,
    rel.kr21,
    rel.feldt,
    rel.guttman_lambda2,
    rel.stratified_alpha,
    rel.stratified_feldt,
    rel.lee,
]


def halves(scores):
    return scores.iloc[:, ::2].sum(axis=1), scores.iloc[:, 1::2].sum(axis=1)


def strata(scores, given):
    ends = np.cumsum([0, *given["strata_sizes"]])
    return dc.Assessment([dc.Stratum(scores.columns[a:b]) for a, b in pairwise(ends)])


def conversion():
    return dc.read_scale(shared("data/emrel_conversion.csv"))


def test_classical_reference():
    compute = {
        "alpha": lambda x, _: rel.alpha(x),
        "sem": lambda x, _: rel.sem(x.sum(axis=1), rel.alpha(x)),
        "feldt": lambda x, _: rel.feldt(x),
        "standardized_alpha": lambda x, _: rel.alpha(x, standardized=True),
        "lambda2": lambda x, _: rel.guttman_lambda2(x),
        "alpha_if_deleted": lambda x, _: rel.alpha_if_deleted(x),
        "half_correlation": lambda x, _: rel.retest(*halves(x)),
        "spearman_brown": lambda x, _: rel.split_half(*halves(x)),
        "rulon": lambda x, _: rel.flanagan_guttman_rulon(*halves(x)),
        "angoff_feldt": lambda x, _: rel.angoff_feldt(*halves(x)),
        "kr20": lambda x, _: rel.kr20(x),
        "kr21": lambda x, _: rel.kr21(x),
        "stratified_alpha": lambda x, p: rel.stratified_alpha(x, assessment=strata(x, p)),
        # The peer's "stratified Feldt" is the compound binomial coefficient.
        "stratified_feldt": lambda x, p: rel.lee(x, assessment=strata(x, p), ddof=1),
    }
    for case in reference("ctt_reliability")["cases"]:
        for name, expected in case["independent"].items():
            assert_allclose(
                compute[name](data(case["data"]), case["parameters"]),
                expected,
                0,
                1e-8,
                err_msg=case["id"],
            )


def test_conditional_sem_reference():
    for case in reference("csem")["cases"]:
        given, expected, kind = case["parameters"], case["independent"], case["id"].split("_")[1]
        scores = data(case["data"]) if case.get("data") else None
        if kind == "compound":
            found = {
                "csem": rel.csem_multinomial(scores, assessment=strata(scores, given)).table["sem"][
                    :30
                ]
            }
        elif kind == "binomial":
            found = {
                "csem": rel.csem_binomial(40).by_score,
                "scale_csem": rel.csem_binomial(40, scale=conversion()).table["sem"],
            }
        elif kind == "polynomial":
            result = rel.csem_binomial(40).on_scale(conversion(), degree=given["degree"])
            found = {"r_squared": result.settings["r_squared"], "scale_csem": result.table["sem"]}
        elif kind == "keats":
            found = {"csem": rel.csem_keats(scores).by_score}
        else:
            by_score = (
                rel.csem_thorndike(*halves(scores))
                if kind == "thorndike"
                else rel.csem_mollenkopf(scores)
            ).by_score
            found = {"score": by_score.index, "csem": by_score}
        for name, values in found.items():
            assert_allclose(
                values, np.array(expected[name], dtype=float), 0, 1e-8, err_msg=case["id"]
            )


def test_irt_reference():
    for case in reference("irt_reliability")["cases"]:
        given, expected = case["parameters"], case["independent"]
        items, rule = items_of(given), quadrature_of(given)
        theta = given.get("theta", [0])
        found = {
            "information": items.information(theta),
            "information_eap": rel.csem_irt(items, score="eap", theta=theta).table["sem"] ** -2,
            "csem_ml": rel.csem_irt(items, score="ml", theta=theta).table["sem"],
            "csem_eap": rel.csem_irt(items, score="eap", theta=theta).table["sem"],
            "reliability_eap": rel.irt_eap(items, quadrature=rule),
            "marginal_rxx": rel.irt_eap(items),
            "reliability_ml": rel.irt_ml(items, coefficient="MVR", quadrature=rule),
        }
        for prefix, scale in [("", None)] + [("scale_", conversion())] * ("conversion" in given):
            sem = rel.csem_irt(items, scale=scale, quadrature=rule)
            true = np.cov(sem.table.score, aweights=sem.table.weight, ddof=0)
            summed = {
                "error_variance": sem.overall**2,
                "true_variance": true,
                "observed_variance": true + sem.overall**2,
            }
            summed |= {"true_score": sem.table.score, "csem": sem.table["sem"]}
            summed |= {"reliability": rel.irt_summed_score(items, scale=scale, quadrature=rule)}
            found |= {prefix + name: value for name, value in summed.items()}
        for name, value in expected.items():
            assert_allclose(found[name], value, 0, 1e-8, err_msg=f"{case['id']} {name}")


def test_generalizability_reference():
    nested, crossed, multivariate = (case["independent"] for case in reference("gtheory")["cases"])
    first = rel.g_study(data("brennan_table_3_2.csv"), "p x (r:t)")
    assert_allclose(
        first.components.estimate[["p", "t", "r:t", "pt", "pr:t"]],
        list(nested["components"].values()),
        0,
        1e-8,
    )
    second = rel.g_study(data("spm_ls.csv"))
    assert_allclose(second.components.estimate, list(crossed["components"].values()), 0, 1e-8)
    third = rel.multivariate_g_study(data("rajaratnam_table_2.csv"), "p x i", section="subtest")
    assert_allclose(third.components["p"], multivariate["universe_covariance"], 0, 1e-8)
    assert_allclose(np.diag(third.components["i"]), multivariate["item_variance"], 0, 1e-8)
    assert_allclose(np.diag(third.components["pi"]), multivariate["residual_variance"], 0, 1e-8)
    for study, expected in ((first, nested), (second, crossed), (third, multivariate)):
        d = study.d_study()
        names = [
            "relative_error_variance",
            "absolute_error_variance",
            "generalizability",
            "dependability",
        ]
        assert_allclose(
            [d.relative_error, d.absolute_error, d.generalizability, d.dependability],
            [expected[n] for n in names],
            0,
            1e-8,
        )


def simulate(effects, sizes, rng):
    """Long data from named effects such as "pt", each with its variance."""
    score = sum(
        rng.normal(0, v**0.5, [n if f in e else 1 for f, n in sizes.items()])
        for e, v in effects.items()
    )
    index = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    return (
        pd.DataFrame({"score": score.ravel()}, index).reset_index().sample(frac=1, random_state=rng)
    )


@pytest.mark.parametrize(
    ("design", "effects"),
    [
        ("p x (r:t)", ["p", "t", "pt", "r:t", "pr:t"]),
        ("r:(p x t)", ["p", "t", "pt", "r:pt"]),
        ("r:t:p", ["p", "t:p", "r:t:p"]),
        ("(p:t) x r", ["t", "r", "p:t", "tr", "pr:t"]),
        ("(t x r):p", ["p", "t:p", "r:p", "tr:p"]),
    ],
)
def test_components_are_unbiased_in_any_design(design, effects):
    rng, known = np.random.default_rng(0), dict(zip(effects, [1, 0.3, 0.6, 0.2, 0.8], strict=False))
    runs = pd.DataFrame(
        rel.g_study(simulate(known, {"p": 12, "t": 6, "r": 4}, rng), design).components.estimate
        for _ in range(100)
    )
    assert set(runs) == set(known)
    assert ((runs.mean() - pd.Series(known)).abs() < 4 * runs.sem()).all()


def test_fixed_tasks_predict_a_retest_with_new_raters():
    ratings = rel.example_ratings(20_000, n_tasks=3, n_raters=4)
    first, second = ratings[ratings.rater <= 2], ratings[ratings.rater > 2]
    predicted = rel.g_study(first, "p x t x r").d_study(fixed=["t"]).generalizability
    assert predicted == pytest.approx(
        rel.retest(*(x.groupby("person").score.mean() for x in (first, second))), abs=0.005
    )
    assert predicted == pytest.approx(
        (0.5 + 0.4 / 3) / (0.5 + 0.4 / 3 + 0.03 / 2 + 0.3 / 6), abs=0.005
    )


def test_linked_conditional_sems_average_to_the_d_study():
    ratings = rel.example_ratings(200).assign(section=lambda d: d.task > 2)
    study = rel.multivariate_g_study(
        ratings, "p x t x r", section="section", linked=["r"], negative="keep"
    )
    options = {"sizes": {"r": 2, True: {"t": 7}}, "weights": [0.3, 0.7]}
    planned = study.d_study(**options)
    assert rel.csem_generalizability(study, **options).overall ** 2 == pytest.approx(
        planned.absolute_error
    )
    assert rel.csem_generalizability(
        study, error="relative", **options
    ).overall ** 2 == pytest.approx(planned.relative_error)


def test_a_negative_component_is_shown_and_its_treatment_chosen():
    scores = [[1, 2], [2, 1], [5, 6], [6, 5]]
    with pytest.warns(dc.DcbookWarning, match="Negative variance"):
        zeroed, kept = (rel.g_study(scores, negative=choice) for choice in ("zero", "keep"))
    assert zeroed.components.loc["i", ["estimate", "variance"]].tolist() == pytest.approx(
        [-1 / 6, 0]
    )
    assert kept.d_study().absolute_error < zeroed.d_study().absolute_error


def test_the_analysis_of_variance_refuses_unbalanced_data_by_cell():
    ratings, anova = rel.example_ratings(5), partial(rel.g_study, method="anova")
    for gappy in (ratings.drop(4), ratings.assign(score=ratings.score.mask(ratings.index == 4))):
        with pytest.raises(
            dc.InputError, match=r"1 cell.* missing, such as person 1, task 2, rater 2"
        ):
            anova(gappy, "p x t x r")
    for study in (anova, rel.g_study):
        with pytest.raises(dc.InputError, match="several scores"):
            study(ratings, "p x t")
    with pytest.raises(dc.InputError, match=r"missing for \(task 6\)"):
        anova(ratings.query("task < 6 or rater < 3"), "p x (r:t)")


@pytest.mark.parametrize(
    "design", ["item x person", "i x p", "item x student", "Task x Person", "a x b"]
)
def test_the_rows_of_a_wide_table_are_the_persons(exam, design):
    assert rel.g_study(exam.scores, design).d_study().generalizability == pytest.approx(
        rel.alpha(exam.scores)
    )


def test_the_measured_facet_is_found_or_can_be_named(exam):
    long = (
        exam.scores.rename_axis("student")
        .reset_index()
        .melt("student", var_name="item", value_name="score")
    )
    for study in (
        rel.g_study(long, "i x s", facets={"s": "student"}),
        rel.g_study(exam.scores, "a x b", persons="b"),
    ):
        assert study.d_study().generalizability == pytest.approx(rel.alpha(exam.scores))
    items = rel.g_study(exam.scores, "i x p", persons="i")
    assert items.d_study().generalizability == pytest.approx(rel.alpha(exam.scores.T))


def test_long_data_with_another_score_column_is_not_taken_for_wide():
    long = rel.example_ratings(20).query("task == 1").drop(columns="task")
    with pytest.raises(dc.InputError, match="score= which of person, rater, mark"):
        rel.g_study(long.rename(columns={"score": "mark"}), "p x r")


def test_default_weights_count_items_and_not_ratings():
    essays = rel.example_ratings(300, n_tasks=4).assign(section="essays")
    choice = rel.example_ratings(300, n_tasks=20, n_raters=1).assign(section="choice")
    for design in ("p x t x r", "p x (r:t)", "rater x p x task"):
        study = rel.multivariate_g_study(
            pd.concat([choice, essays]), {"choice": "p x t", "essays": design}, section="section"
        )
        raters = "rater" if "rater" in design else "r"
        found = [study.d_study({raters: n}).generalizability for n in (1, 2, 8)]
        assert found == sorted(found)
        assert found[2] == pytest.approx(
            study.d_study({raters: 8}, weights=[20, 4]).generalizability
        )


def test_sections_may_spell_a_design_differently():
    ratings = rel.example_ratings(100).assign(section=lambda d: d.task > 3)
    short, spelt, turned = (
        rel.multivariate_g_study(ratings, design, section="section", linked="r")
        for design in ("p x t x r", "p x task x r", {False: "p x t x r", True: "r x t x p"})
    )
    assert "p x r" in repr(spelt) and repr(turned) == repr(short)
    assert_allclose(spelt.components["p x r"], short.components["pr"])
    assert_allclose(spelt.d_study().components.variance, short.d_study().components.variance)


def test_ml_bias_terms_and_a_theta_scale_recover_the_truth():
    rng = np.random.default_rng(0)
    items = dc.irt.Items({"a": rng.uniform(0.8, 1.6, 100), "b": np.linspace(-2.2, 2.2, 100)})
    theta = rng.normal(size=40_000)
    theta = (theta - theta.mean()) / theta.std()
    estimates = dc.irt.estimate_theta(
        items.simulate(theta, rng=1), items, method="ml", bounds=(-6, 6)
    ).theta
    vr, sc = (rel.irt_ml(items, coefficient=name) for name in ("VR", "SC"))
    # One standard error of the bias's slope is .0011; the slope itself is about .007.
    assert np.sqrt(sc / vr) - 1 == pytest.approx(np.mean((estimates - theta) * theta), abs=0.0033)
    assert vr == pytest.approx(1 / estimates.var(), abs=0.006)
    curved = rel.irt_ml(items, coefficient="SC", scale=np.arctan)
    assert curved == pytest.approx(
        np.corrcoef(np.arctan(estimates), np.arctan(theta))[0, 1] ** 2, abs=0.003
    )


def test_a_short_test_with_guessing_is_announced():
    with pytest.warns(dc.DcbookWarning, match="overstate"):
        rel.irt_ml(dc.irt.example_items(20, 0))


def test_multinomial_scale_sem_reduces_to_lords():
    scores, scale = dc.examples.multiple_choice(200, n_items=12).scores, np.sqrt
    found = rel.csem_multinomial(
        scores, assessment=dc.Assessment([dc.Stratum(scores.columns)], scale)
    )
    assert_allclose(
        found.by_score, rel.csem_binomial(12, scale=scale).at(found.by_score.index), atol=1e-8
    )


def test_score_intervals_cover_true_scores():
    exam = dc.examples.mixed_format(5000)
    ends = rel.csem_multinomial(exam.scores).interval(exam.totals, scale=np.square)
    assert np.mean(
        exam.true_scores.pow(2).between(ends.lower.values, ends.upper.values)
    ) == pytest.approx(0.95, abs=0.02)


@given(st.integers(0, 10**6), st.integers(2, 6), st.integers(2, 5))
def test_never_above_one_and_never_nan(seed, people, items):
    scores = np.random.default_rng(seed).integers(0, 2, (people, items))
    for coefficient in [*FROM_ITEMS, partial(rel.raju, lengths=np.arange(1, items + 1) ** 3)]:
        try:
            value = coefficient(scores)
        except dc.InputError:
            continue
        assert type(value) is float and -np.inf < value <= 1


@pytest.mark.parametrize("coefficient", FROM_ITEMS)
def test_coefficients_feed_the_methods_and_refuse_bad_input(coefficient):
    scores = dc.examples.multiple_choice(200, n_items=12).scores
    value, times = coefficient(scores), np.arange(200) % 3
    assert dc.multinomial(scores, 7, reliability=value).settings["reliability"] == value
    assert coefficient(scores, sample_weight=times) == pytest.approx(
        coefficient(scores.loc[scores.index.repeat(times)])
    )
    for bad in (scores[:1], scores[["q1"]], scores.where(scores.index.to_series() > 0)):
        with pytest.raises(dc.InputError):
            coefficient(bad)


def test_constant_and_reversed_items_are_named():
    scores = dc.examples.multiple_choice(500, n_items=12).scores
    with pytest.warns(dc.DcbookWarning, match="q3 are constant"):
        rel.alpha(scores.assign(q3=1))
    with pytest.warns(dc.DcbookWarning, match="q5 go against.*reverse-keyed"):
        rel.alpha(scores.assign(q5=1 - scores.q5))
