"""Passages, lone tasks, other days and other draws of items, against simulated retests."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from composite_truth import Essays, Paper
from scipy.special import expit
from simulated import abilities, passages, questions, retest_truth
from test_design import KINDS, arguments, check_every_verb

import dcbook as dc
from benchmarks import coverage, real_forms
from dcbook.present.cli import main
from support import ROOT, assert_same, data, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")


def reading(sizes, seed=0, n=1200):
    """Named scores on passages, their median, and the agreement of a retest there."""
    rng = np.random.default_rng(seed)
    sit, testlets = passages(abilities(20_000, rng), rng, sizes, luck=0.9)
    scores = pd.DataFrame(sit()[:n]).add_prefix("q")
    cut = round(scores.sum(axis=1).median())
    return scores, cut, retest_truth(sit, cut, times=4)[0], [[f"q{i}" for i in t] for t in testlets]


def rough_items(scores):
    """Rasch parameters that fit the items' means, and know nothing of passages."""
    return dc.irt.Items(
        {"item": scores.columns, "b": -1.3 * np.log(scores.mean() / (1 - scores.mean()))}
    )


@pytest.mark.parametrize(
    "sizes", [(9, 16), (8, 22), (5, 8, 12), (3, 7, 5, 9, 4), (4, 6, 3, 8, 5, 7, 3, 6)]
)
@pytest.mark.parametrize("calibrated", [False, True])
def test_the_figure_with_passages_is_that_of_a_retest(sizes, calibrated):
    scores, cut, truth, testlets = reading(sizes)
    exam = dc.Exam(scores, cut, parameters=rough_items(scores) if calibrated else None)
    assert exam.suggested_testlets == testlets
    assert dc.classify(exam).consistency > truth + 0.025
    assert dc.what_if(exam).consistency["testlets"] == pytest.approx(truth, abs=0.02)


def followed(exam):
    """The assessment that the printed line declares."""
    line = re.search(r"assessment=(dc.Assessment\(.*\))\.", repr(dc.classify(exam)))[1]
    return eval(line)


@pytest.mark.parametrize("way", ["items", "total", "pattern", "booklets"])
def test_the_printed_line_gives_the_printed_figure(way):
    scores, cut, _, testlets = reading((6, 5, 7, 6, 8))
    options = {} if way == "items" else {"parameters": rough_items(scores)}
    if way == "pattern":
        items = {"item": scores.columns, "a": np.resize([0.9, 1.3], 32), "b": 0}
        cut, options = 0, {"parameters": dc.irt.Items(items), "metric": "theta", "estimator": "eap"}
    if way == "booklets":
        scores, cut, options = scores.astype(float), 0, options | {"metric": "theta"}
        scores.loc[::2, testlets[0]] = scores.loc[1::2, testlets[-1]] = np.nan
    exam = dc.Exam(scores, cut, **options)
    assert exam.suggested_testlets == testlets
    row, declared = dc.what_if(exam).loc["testlets"], exam.replace(assessment=followed(exam))
    assert row.change < -0.025 and not declared.suggested_testlets
    assert dc.classify(declared).consistency == pytest.approx(row.consistency)
    saved = dc.Classification.from_dict(json.loads(json.dumps(dc.classify(exam).to_dict())))
    assert f"consistency is {row.consistency:.3f}" in repr(saved).splitlines()[2]


def test_the_command_prints_a_line_for_an_assessment_file(tmp_path, capsys):
    scores, cut, _, _ = reading((6, 5, 7, 6))
    scores.to_csv(tmp_path / "scores.csv", index=False)
    line = [str(tmp_path / "scores.csv"), "--cuts", str(cut), "--forms", "matched"]
    assert main(line) == 0
    printed = capsys.readouterr().out
    (tmp_path / "plan.toml").write_text(re.search(r"the line (testlets = .*)\.", printed)[1])
    assert main([*line, "--assessment", str(tmp_path / "plan.toml"), "--json"]) == 0
    assert f"consistency is {json.loads(capsys.readouterr().out)['consistency']:.3f}" in printed


def test_passages_in_one_part_and_beside_declared_ones():
    scores, cut, _, testlets = reading((6, 5, 7, 6, 8))
    some = dc.Exam(scores, cut, assessment=dc.Assessment(testlets=testlets[:2]))
    assert some.suggested_testlets == testlets
    other = dc.Part(scores.sum(axis=1) + np.resize([0, 3, 6], 1200), se=3)
    exam = dc.Exam({"text": dc.Part(scores), "oral": other}, 2 * cut)
    row, plan = dc.what_if(exam).loc["testlets"], followed(exam)
    declared = exam.replace(data={"text": dc.Part(scores, assessment=plan), "oral": other})
    assert "the part 'text'" in row.to_settle
    assert dc.classify(declared).consistency == pytest.approx(row.consistency)


def test_counted_patterns_and_large_groups_show_the_same_passages():
    rng = np.random.default_rng(0)
    sit, testlets = passages(abilities(120_000, rng), rng, (3, 4, 3))
    large, counts = dc.Exam(scores := sit(), 5), pd.DataFrame(scores).value_counts()
    patterns = counts.index.to_frame(index=False)
    counted = dc.Exam(patterns, 5, sample_weight=counts.to_numpy(), frequencies=True)
    assert counted.suggested_testlets == large.suggested_testlets == testlets
    exact = dc.classify(large.replace(assessment=followed(large))).consistency
    assert dc.what_if(counted).consistency["testlets"] == pytest.approx(exact, abs=1e-4)
    assert dc.what_if(large).consistency["testlets"] == pytest.approx(exact, abs=0.003)


def test_what_cannot_be_worked_out_says_why():
    scores, cut, _, testlets = reading((6, 5, 7, 6))
    options = {
        "assessment": dc.Assessment(sections={"a": testlets[0] + testlets[1]}),
        "minimums": {"a": 3},
    }
    exam = dc.Exam(scores, cut, parameters=rough_items(scores), **options)
    row = dc.what_if(exam).loc["testlets"]
    assert np.isnan(row.consistency) and "Leave out parameters=" in row.to_settle
    assert "consistency is lower than this" in repr(dc.classify(exam))
    assert dc.what_if(exam.replace(parameters=None)).change["testlets"] < -0.02


@pytest.mark.parametrize(("people", "tests"), [(100, 120), (1000, 80), (100_000, 20)])
def test_independent_items_seldom_raise_an_alarm(people, tests):
    rng, alarms = np.random.default_rng(people), 0
    for k in np.resize([12, 30, 60], tests):
        scores = questions(abilities(people, rng), rng, k, guessing=rng.choice([0, 0.2]))()
        order = scores.mean(axis=0).argsort() if rng.random() < 0.5 else slice(None)
        alarms += bool(dc.Exam(scores[:, order], k // 2).suggested_testlets)
    assert alarms <= 0.05 * tests


def test_real_passages_are_found_without_their_names():
    shared("data/exams/german_grade4_math.csv")
    found = real_forms.passage_bias("German grade 4", splits=8)
    assert found["ignored"] > 0.05 and abs(found["found"]) < 0.02
    saved = pd.read_csv(ROOT / "benchmarks/real_passages.csv", index_col=0).found.drop(
        "TROG grammar"
    )
    assert saved.abs().mean() <= 0.01 and saved.abs().max() <= 0.02


def test_a_time_limit_shows_at_the_end_of_each_half():
    exam = dc.Exam(data("passages/mental_rotation_speeded.csv"), 7)
    ends = [[f"mrt{i}" for i in range(last - 3, last + 1)] for last in (12, 24)]
    assert all(end in exam.suggested_testlets for end in ends)
    assert "time limit" in exam.notices[0]


@pytest.mark.parametrize("r", [0.5, 1])
@pytest.mark.parametrize("way", ["item", "part", "rated", "minimum"])
def test_the_range_for_a_lone_essay_holds_the_truth(r, way):
    rng = np.random.default_rng(0)
    theta = rng.normal(size=10_000)
    paper = Paper(theta, 30, rng)
    essay = Essays(r * theta + (1 - r**2) ** 0.5 * rng.normal(size=len(theta)), 1, rng)
    (items, _), (ratings, marks), least = paper.sit(), essay.sit(), 2 * (way == "minimum")
    again = [(paper.sit()[1], essay.sit()[1]) for _ in range(6)]
    passes = np.array([(total + 4 * mark >= 27) & (mark >= least) for total, mark in again])
    truth = (passes == np.roll(passes, 1, axis=0)).mean()
    if way == "item":
        plan = dc.Assessment([dc.Stratum(list(items)), dc.Stratum(["essay"], weight=4)])
        exam = dc.Exam(items.assign(essay=marks), 27, assessment=plan)
    else:
        rated = dc.Part(ratings.score.to_numpy().reshape(-1, 2), 4, design="p x r")
        parts = {"paper": dc.Part(items), "essay": rated if way == "rated" else dc.Part(marks, 4)}
        exam = dc.Exam(parts, 27, minimums={"essay": least} if least else None)
    low, high = dc.classify(exam).consistency, dc.what_if(exam).consistency["lone_items"]
    # At r = 1 the lower end is itself an estimate of the truth, good to the .012 of any composite.
    assert low - 0.012 * (r == 1) < truth < high < low + 0.2


def test_one_task_alone_is_shown_with_luck_of_its_own():
    rng = np.random.default_rng(0)
    level, noise = rng.normal(size=(3000, 1)), 0.7
    first, second = (
        level + rng.normal(size=(3000, 1)) + rng.normal(0, noise, (3000, 2)) for _ in "ab"
    )
    exam = dc.Exam(first, 0, design="p x r")
    truth = np.mean((first.mean(axis=1) >= 0) == (second.mean(axis=1) >= 0))
    assert dc.what_if(exam).consistency["lone_items"] == pytest.approx(truth, abs=0.025)
    settled = exam.replace(
        retest_correlation=np.corrcoef(first.mean(axis=1), second.mean(axis=1))[0, 1]
    )
    assert dc.classify(settled).consistency == pytest.approx(truth, abs=0.02)
    assert "lone_items" not in dc.what_if(settled).index


@pytest.mark.parametrize("day", [0, 0.4])
@pytest.mark.parametrize("as_part", [False, True])
def test_a_lone_essay_with_a_retest_correlation(day, as_part):
    rng = np.random.default_rng(2)
    theta, skill = rng.normal(size=(2, 20_000))

    def sit():
        today = theta + rng.normal(0, day, len(theta))
        items = pd.DataFrame(rng.binomial(1, expit(today[:, None] - np.linspace(-1.5, 1.5, 40))))
        essay = np.rint(rng.normal(10 + 2 * today + 2.2 * skill)).clip(0, 20)
        return items, essay, items.sum(axis=1) + 2 * essay

    (items, essay, first), (_, again, second) = sit(), sit()
    plan = dc.Assessment([dc.Stratum(list(items)), dc.Stratum(["essay"], weight=2)])
    data = (
        {"paper": dc.Part(items), "essay": dc.Part(essay, 2)}
        if as_part
        else items.assign(essay=essay)
    )
    exam = dc.Exam(
        data, 40, assessment=None if as_part else plan, retest_correlation=first.corr(second)
    )
    assert not exam.notices and "lone_items" not in dc.what_if(exam).index
    truth = np.mean((first >= 40) == (second >= 40))
    assert dc.classify(exam).consistency == pytest.approx(truth, abs=0.015)
    exam = exam.replace(minimums={"essay": 10})
    truth = np.mean(((first >= 40) & (essay >= 10)) == ((second >= 40) & (again >= 10)))
    ends = sorted([dc.classify(exam).consistency, dc.what_if(exam).consistency["lone_items"]])
    assert ends[0] - 0.012 < truth < ends[1] + 0.012


def test_the_command_gives_the_range_for_a_lone_essay(tmp_path, capsys):
    scores = dc.examples.mixed_format(500, n_essays=1).scores
    scores.to_csv(tmp_path / "scores.csv", index=False)
    assert main([str(tmp_path / "scores.csv"), "--cuts", "25", "--forms", "matched"]) == 0
    upper = dc.what_if(dc.Exam(scores, 25)).consistency["lone_items"]
    assert f"not luck, consistency is {upper:.3f}" in capsys.readouterr().out


def test_declared_passages_end_the_advice_and_a_reliability_does_not():
    scores = data("exams/german_grade4_math.csv")
    exam = dc.Exam(scores, 16)
    assert not exam.replace(assessment=followed(exam)).suggested_testlets
    row = dc.what_if(exam.replace(reliability=0.88)).loc["testlets"]
    assert row.consistency == dc.what_if(exam).consistency["testlets"]
    assert "leave out reliability=" in row.to_settle


@pytest.mark.parametrize("calibrated", [False, True])
def test_a_format_is_not_taken_for_a_passage(calibrated):
    items, theta = dc.irt.example_items(), np.random.default_rng(0).normal(size=5000)
    for seed in range(5):
        exam = dc.Exam(
            items.simulate(theta, rng=seed), 25, parameters=items if calibrated else None
        )
        assert not exam.suggested_testlets


def test_rows_that_do_not_apply_are_left_out():
    scores = dc.examples.multiple_choice(500).scores
    exam = dc.Exam(scores, 24)
    assert list((table := dc.what_if(exam)).index) == ["forms"]
    assert table.consistency["forms"] == pytest.approx(
        dc.classify(exam.replace(forms="random")).consistency
    )
    empty = dc.what_if(dc.Exam(scores.sum(axis=1), 24, reliability=0.8, n_items=40))
    assert empty.empty and list(empty) == list(table)


@pytest.mark.parametrize("shape", ["normal", "skewed"])
@pytest.mark.parametrize("kind", ["items", "parameters", "totals", "parts", "minimums"])
def test_another_day_at_this_length_and_at_three_times(shape, kind):
    rng = np.random.default_rng(1)
    theta, a, b = (
        abilities(30_000, rng, shape),
        rng.lognormal(0.1, 0.25, 40),
        rng.normal(-0.3, 1, 40),
    )

    def sit(forms=1):
        today = theta[:, None] + rng.normal(0, 0.4, (len(theta), 1))
        return rng.binomial(forms, expit(a * (today - b)))

    def passes(scores, factor=1):
        reached = scores.sum(axis=1) >= 21 * factor
        return reached & (scores[:, :20].sum(axis=1) >= 10 * factor * (kind == "minimums"))

    first, second = sit(), sit()
    scores, halves = first[:10_000], {"a": range(20), "b": range(20, 40)}
    data, options = {
        "items": (scores, {}),
        "parameters": (scores, {"parameters": dc.irt.Items({"a": a, "b": b})}),
        "totals": (
            scores.sum(axis=1),
            {"reliability": dc.reliability.alpha(scores), "n_items": 40},
        ),
        "parts": ({name: dc.Part(scores[:, own]) for name, own in halves.items()}, {}),
        "minimums": (scores, {"assessment": dc.Assessment(sections=halves), "minimums": {"a": 10}}),
    }[kind]
    r = np.corrcoef(first.sum(axis=1), second.sum(axis=1))[0, 1]
    exam = dc.Exam(data, 21, retest_correlation=r, **options)
    assert exam.reliability == pytest.approx(r, abs=0.005)
    assert dc.classify(exam).consistency == pytest.approx(
        np.mean(passes(first) == passes(second)), abs=0.012
    )
    longer = np.mean(passes(sit(3), 3) == passes(sit(3), 3))
    assert dc.lengthened(exam, 3).consistency == pytest.approx(longer, abs=0.015)
    if kind == "parts":

        def more_of_a():
            today = theta[:, None] + rng.normal(0, 0.4, (len(theta), 1))
            forms = np.repeat([3, 1], 20)
            return (rng.binomial(forms, expit(a * (today - b))) / forms).sum(axis=1) >= 21 - 1e-9

        found = dc.lengthened(exam, 3, stratum="a").consistency
        assert found == pytest.approx(np.mean(more_of_a() == more_of_a()), abs=0.015)


@pytest.mark.parametrize("kind", KINDS)
def test_a_day_that_adds_nothing_changes_little(kind):
    exam = dc.Exam(*KINDS[kind][:2], **arguments(kind, ""))
    same = exam.replace(retest_correlation=exam.replace(forms="matched").reliability)
    today, found = dc.classify(exam), dc.classify(same)
    assert [found.consistency, found.accuracy] == pytest.approx(
        [today.consistency, today.accuracy], abs=0.015
    )


@pytest.mark.parametrize(
    ("kind", "extras"),
    [
        ("scaled", "groups weights minimums"),
        ("population", ""),
        ("ratings", "groups"),
        ("patterns", ""),
    ],
)
def test_every_verb_on_another_day(kind, extras):
    exam = dc.Exam(*KINDS[kind][:2], **arguments(kind, extras))
    other = exam.replace(retest_correlation=exam.reliability - 0.05)
    assert dc.classify(other).consistency < dc.classify(exam).consistency - 0.005
    check_every_verb(other)


def test_a_correlation_that_cannot_be_is_refused():
    exam = dc.Exam(dc.examples.multiple_choice().scores, 24)
    for bad, cause in ((0.95, "giving one form twice"), (1, "below 1"), ("high", "number")):
        with pytest.raises(dc.InputError, match=cause):
            exam.replace(retest_correlation=bad)
    close = exam.replace(retest_correlation=exam.reliability + 0.01)
    assert [notice.code for notice in close.notices] == ["no-day-error"]
    assert_same(dc.classify(close), dc.classify(exam))
    with pytest.raises(dc.InputError, match="cannot count good and bad days"):
        dc.classify(exam.replace(retest_correlation=0.8, forms="random"), method="multinomial")
    with pytest.raises(dc.InputError, match="same day"):
        dc.Exam(*KINDS["ratings"][:2], design="p x t x r", retest="marking", retest_correlation=0.5)


def test_two_real_days():
    shared("data/passages/ctest_two_days.csv")
    bias = real_forms.two_days().bias
    assert abs(bias["retest_correlation"]) < 0.012 < bias.drop("retest_correlation").min()


@pytest.mark.parametrize("way", ["plain", "parts", "minimums"])
def test_intervals_on_random_forms_are_as_wide_as_forms_differ(way):
    draw, rng, found = coverage.pool_case(4000, 16)[0], np.random.default_rng(0), []
    for _ in range(30):
        exam = draw(rng)
        scores = exam._given.data
        if way != "plain":
            parts = {"a": dc.Part(scores[:, :25]), "b": dc.Part(scores[:, 25:])}
            exam = exam.replace(data=parts, minimums={"b": 5} if way == "minimums" else None)
        found.append(dc.classify(exam).consistency)
    se = dc.intervals(exam, resamples=40, rng=0).se["overall", "consistency"]
    matched = dc.intervals(exam.replace(forms="matched"), resamples=20, rng=0).se[
        "overall", "consistency"
    ]
    assert 0.6 < se / np.std(found) < 1.6 and se > 2 * matched


def test_kappa_at_a_cut_that_nearly_all_pass_comes_with_a_caution():
    scores = dc.examples.multiple_choice().scores
    easy = dc.Exam(scores, scores.sum(axis=1).quantile(0.04))
    assert "kappa there rests" in repr(dc.classify(easy))
    assert "kappa there rests" not in repr(dc.classify(easy.replace(cuts=24)))
    for verb in (
        dc.by_length,
        dc.compare,
        lambda e: dc.intervals(e, resamples=20),
        lambda e: dc.subgroups(e, groups=scores.index % 2),
    ):
        with pytest.warns(dc.DcbookWarning, match="kappa there rests"):
            verb(easy)
