"""Minimums on stations and domains, optional questions and a margin, against simulated retests."""

import json

import composite_truth as truth
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from score_sheets import heard, text

import dcbook as dc
from dcbook.present.cli import main
from support import assert_same, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")


def rng():
    return np.random.default_rng(2)


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize(
    "rule", [(18, 18, 12, 0.25), (12, 1, None, 0.25), (8, 8, None, 0.03), (12, 12, 10, 0.1)]
)
def test_minimums_on_stations(rule, skewed):
    assert np.abs(truth.stations(rng(), skewed, *rule).gap()).max() < 0.02


def test_a_small_cohort():
    whole = truth.stations(rng(), False, n=20_000)
    marks = pd.DataFrame(whole.tasks.marks()).add_prefix("st")
    found = [
        dc.classify(whole.exam.replace(data=marks[n : n + 150])).consistency
        for n in range(0, 3000, 150)
    ]
    assert np.mean(found) == pytest.approx(whole.truth()[0], abs=0.012)


def test_a_longer_circuit_has_more_stations():
    case = truth.stations(rng(), False, 9, 9, 6)
    longer, today = dc.lengthened(case.exam, 2), dc.classify(case.exam).settings
    least = np.tile(list(today["minimums"].values()), 2)
    marks = np.array([np.hstack([case.tasks.marks(), case.tasks.marks()]) for _ in range(8)])
    case.passes = (marks.sum(axis=2) >= longer.cuts[0]) & ((marks >= least).sum(axis=2) >= 12)
    assert longer.settings["at_least"] == 12
    assert [longer.consistency, longer.accuracy] == pytest.approx(case.truth(), abs=0.02)


def test_at_least_counts_the_minimums():
    exam = truth.stations(rng(), False, 6, 6, 4, n=500).exam
    marks, least = exam._given.data, pd.Series(dc.classify(exam).settings["minimums"])
    for cut in (exam.cuts[0], None):
        passed = ((marks >= least).sum(axis=1) >= 4) & (marks.sum(axis=1) >= (cut or 0))
        assert (dc.candidates(exam.replace(cuts=cut)).level == "Pass").equals(passed)
    assert_same(dc.classify(exam.replace(at_least=6)), dc.classify(exam.replace(at_least=None)), 0)
    with pytest.raises(dc.InputError, match="only 6 minimums"):
        exam.replace(at_least=7)
    with pytest.raises(dc.InputError, match="Give minimums= too"):
        exam.replace(minimums=None)


def test_random_forms_move_the_total_under_minimums_on_stations():
    exam = truth.stations(rng(), False, 6, 6, 1, floor=0.05).exam.replace(forms="random")
    total = dc.classify(exam.replace(minimums=None, at_least=None))
    assert dc.classify(exam).consistency == pytest.approx(total.consistency, abs=0.008)


@pytest.mark.parametrize(
    ("r", "skewed", "halo"), [(0.3, True, 0.9), (0.7, False, 0.5), (0.95, True, 0.9)]
)
def test_a_minimum_on_a_domain_of_every_station(r, skewed, halo):
    assert np.abs(truth.domains_in_stations(rng(), r, skewed, halo).gap()).max() < 0.012


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.parametrize("paper", [(5, 2), (6, 3, 0.5)])
def test_optional_questions(paper, skewed):
    assert np.abs(truth.optional_questions(rng(), skewed, *paper).gap()).max() < 0.012


def test_blanks_that_are_choices_suggest_choose(tmp_path, capsys):
    exam = truth.optional_questions(rng(), False, 5, 2, n=300).exam
    marks, remedy = exam._given.data, "dc.Stratum(['e0', 'e1', 'e2', 'e3', 'e4'], choose=2)"
    file = text(marks, index=False)
    for call in (lambda: dc.read_scores(file), lambda: dc.Exam(marks, 30)):
        assert remedy in (said := heard(call)[1]["error"]) and 'missing="zero"' not in said
    for call in (
        lambda: dc.read_scores(file, missing="zero"),
        lambda: dc.Exam(marks.fillna(0), 30),
    ):
        assert remedy in heard(call)[1]["optional-questions"]
    assert_same(dc.classify(exam.replace(data=marks.fillna(0))), dc.classify(exam))

    (tmp_path / "marks.csv").write_bytes(file)
    (tmp_path / "test.toml").write_text(
        '[[strata]]\nitems = ["q0..q9"]\n[[strata]]\nitems = ["e0..e4"]\nchoose = 2'
    )
    assert (
        main(
            [
                str(tmp_path / "marks.csv"),
                "--assessment",
                str(tmp_path / "test.toml"),
                "--cuts",
                str(exam.cuts[0]),
                "--forms",
                "matched",
                "--json",
            ]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["kappa"] == pytest.approx(dc.classify(exam).kappa)


def test_the_best_answers_count_and_too_few_are_noticed():
    plan = dc.Assessment([dc.Stratum(range(3), choose=2, weight=2)])
    totals, said = heard(lambda: plan.composite([[5, 9, 7], [np.nan, 4, np.nan], [0, np.nan, 3]]))
    assert totals.tolist() == [32, 8, 6] and "1 examinee(s) (1)" in said["too-few-answers"]
    with pytest.raises(dc.InputError, match="only some of the optional"):
        dc.Assessment(plan.strata, sections={"a": [0, 1]}).composite([[1, 2, 3]])


def test_a_pass_mark_plus_one_sem():
    case = truth.stations(rng(), True, 12, 1, None, floor=0.001)
    plain = case.exam.replace(minimums=None)
    exam, [mark] = plain.replace(sem_margin=1), plain.cuts
    assert exam.true_cuts == (mark,) and exam.cuts[0] == pytest.approx(mark + plain.sem, rel=1e-4)
    table, qualified = dc.classify(exam).details["margin"], case.tasks.each.sum(axis=1) >= mark
    totals = np.array([case.tasks.marks().sum(axis=1) for _ in range(8)])
    for (_, cut), row in table.iterrows():
        counted = np.mean((totals >= cut) & ~qualified), np.mean((totals < cut) & qualified)
        assert [row.false_positive, row.false_negative] == pytest.approx(counted, abs=0.012)
    assert "Margin" in dc.report(exam, resamples=20).tables
    assert dc.explore(exam).result.cuts == exam.cuts


def test_a_report_with_a_margin_gives_the_results_without_it_and_compares_rules_fairly():
    marks = truth.stations(rng(), False, 8, 8, 2, n=600).exam._given.data
    exam = dc.Exam(marks, 96, minimums=dict.fromkeys(marks, 11), at_least=2, sem_margin=1)
    report, passed = dc.report(exam, resamples=20), marks.sum(axis=1) >= 96
    assert (
        f"Without the margin they would be {1 - passed.mean():.1%} in Fail" in report._repr_html_()
    )
    # Whoever has the total has two stations too, so the two rules are one.
    rules = report.result.details["rules"]
    assert rules.accuracy["total only"] == pytest.approx(rules.accuracy["minimums"], abs=0.015)


def circuits(n=3000, stations=8, circuits=30):
    """One examiner at each station of each circuit. Gives ratings, a retest, and true means."""
    draw = rng()
    true = 6 + draw.normal(size=n)

    def sit():
        circuit = draw.permutation(n) % circuits
        severity = draw.normal(0, 0.6, (circuits, stations))[circuit]
        marks = (
            true[:, None]
            + np.linspace(-1, 1, stations)
            + severity
            + draw.normal(0, 1.4, (n, stations))
        )
        person, station = np.indices(marks.shape).reshape(2, -1)
        return pd.DataFrame(
            {
                "candidate": person,
                "station": station,
                "examiner": circuit[person] * stations + station,
                "score": marks.ravel(),
            }
        )

    return sit, true


def test_examiners_nested_in_stations():
    sit, true = circuits()
    exam = dc.Exam(ratings := sit(), 5.5, design="p x (r:t)")
    means = np.array([sit().score.to_numpy().reshape(-1, 8) for _ in range(8)])
    case = truth.Case(exam, means.mean(axis=2) >= 5.5, true >= 5.5)
    assert np.abs(case.gap()).max() < 0.015
    least = 4.5 + np.linspace(-1, 1, 8)
    case = truth.Case(
        exam.replace(minimums=dict(enumerate(least)), at_least=7),
        case.passes & ((means >= least).sum(axis=2) >= 7),
        case.qualified,
    )
    assert np.abs(case.gap()).max() < 0.02
    assert {"Sources", "Plans"} <= set(
        dc.report(exam.replace(data=ratings[:1600]), resamples=20).tables
    )
    for ask, words in (
        (lambda: dc.classify(exam.replace(retest="marking")), "Each response has one rating"),
        (
            lambda: dc.lengthened(exam, 2, stratum="examiner"),
            "no facet called 'examiner' that could grow",
        ),
        (
            lambda: dc.classify(exam.replace(design="p x t x r")),
            r"nest the raters, as in 'p x \(r:t\)'",
        ),
        (
            lambda: dc.reliability.g_study(ratings, "p x (r:t)"),
            r"separately\. Each response has one rating",
        ),
    ):
        with pytest.raises(dc.InputError, match=words):
            ask()


def test_a_column_per_criterion_from_the_command(capsys):
    line = [
        str(shared("data/rubrics/writing_criteria.csv")),
        "--cuts",
        "2",
        "--design",
        "p x c x r",
    ]
    assert main(line) == 2 and "--criteria" in capsys.readouterr().err
    assert main(line[:3]) == 2
    assert (
        "--criteria crit2 crit3 crit4 crit6, for an exam with --design 'p x c x r'"
        in capsys.readouterr().err
    )
    assert main([*line, "--criteria", "crit2..crit6"]) == 0
    assert "ratings of" in capsys.readouterr().out


def test_a_paper_and_most_of_the_stations():
    draw = rng()
    knowing, doing = truth.traits(draw, 6000, 2, 0.6, True)
    paper, tasks = truth.Paper(knowing, 30, draw), truth.Tasks(doing, 8, draw)
    parts = {"paper": dc.Part(paper.sit()[0]), "circuit": dc.Part(tasks.marks())}
    exam = dc.Exam(
        parts, None, minimums={"paper": 14} | dict.fromkeys(range(8), 11), at_least={"circuit": 6}
    )

    def rule(paper, marks):
        return (paper >= 14) & ((marks >= 11).sum(axis=1) >= 6)

    passes = np.array([rule(paper.sit()[1], tasks.marks()) for _ in range(8)])
    assert np.abs(truth.Case(exam, passes, rule(paper.true, tasks.each)).gap()).max() < 0.02
    assert (dc.candidates(exam).level == "Pass").mean() == pytest.approx(passes.mean(), abs=0.02)
    assert "paper 14, and at least 6 of 0 11" in repr(exam)


@pytest.mark.parametrize("count", [3, 7])
def test_a_mean_rating_on_the_cut_passes(count):
    ratings = dc.reliability.example_ratings(300, n_tasks=count, n_raters=2, pool=60)
    rule = {"minimums": dict.fromkeys(range(1, count + 1), 3), "at_least": 2}
    exam = dc.Exam(
        ratings.assign(score=ratings.score.round().clip(1, 5)), 3, design="p x t x r", **rule
    )
    assert_same(dc.classify(exam), dc.classify(exam.replace(cuts=2.99, true_cuts=3)), 1e-6)


def test_pass_or_fail_stations_are_held_to_an_even_chance():
    tasks = truth.Tasks(3 * rng().normal(size=6000), 8, rng(), top=1)
    exam = dc.Exam(tasks.marks(), None, minimums=dict.fromkeys(range(8), 1), at_least=6)
    passes = np.array([tasks.marks().sum(axis=1) >= 6 for _ in range(8)])
    assert np.abs(truth.Case(exam, passes, (tasks.each >= 0.5).sum(axis=1) >= 6).gap()).max() < 0.02
    assert "held to halfway" in " ".join(repr(exam).split())


def test_stations_that_are_only_sections_are_doubted():
    marks, cases = (
        truth.stations(rng(), False, 8, 1, None, n=300).tasks.marks(),
        {f"s{i}": [i, i + 4] for i in range(4)},
    )
    for testlets in ((), cases):
        exam = dc.Exam(
            marks,
            None,
            assessment=dc.Assessment(sections=cases, testlets=testlets),
            minimums=dict.fromkeys(cases, 20),
        )
        assert ("sections-like-stations" in [n.code for n in exam.notices]) == (not testlets)


def test_a_domain_across_stations_within_one_part():
    alone = truth.domains_in_stations(rng(), 0.7, False, n=2000).exam
    coin = dc.Part(rng().binomial(9, 0.5, 2000), 1e-3, reliability=0.5, score_range=(0, 9))
    parts = {"circuit": dc.Part(alone._given.data, assessment=alone.assessment), "coin": coin}
    exam = dc.Exam(
        parts,
        alone.cuts[0] - 0.5,
        true_cuts=alone.cuts,
        minimums=dc.classify(alone).settings["minimums"],
    )
    assert dc.classify(exam).consistency == pytest.approx(dc.classify(alone).consistency, abs=0.004)
    with pytest.raises(dc.InputError, match="cuts across testlets"):
        dc.lengthened(alone, 2, stratum="talk")


def test_a_margin_follows_the_sem_of_a_longer_test():
    exam = truth.stations(rng(), False, 8, 1, None, n=500).exam.replace(minimums=None, cuts=96)
    longer = dc.lengthened(exam.replace(sem_margin=1), 4)
    assert longer.cuts[0] == pytest.approx(4 * 96 + 2 * exam.sem, abs=0.05)
    assert_same(longer, dc.lengthened(exam.replace(cuts=longer.cuts[0] / 4, true_cuts=96), 4), 1e-6)


def test_a_range_of_stations_on_the_command_line(tmp_path, capsys):
    exam = truth.stations(rng(), False, 6, 1, None, n=200).exam
    exam._given.data.to_csv(tmp_path / "marks.csv", index=False)
    line = [
        "--cuts",
        "70",
        "--minimums",
        "st0..st5=11",
        "--at-least",
        "4",
        "--sem-margin",
        "0.5",
        "--json",
    ]
    assert main([str(tmp_path / "marks.csv"), *line]) == 0
    same = exam.replace(
        cuts=70, minimums={f"st{i}": 11 for i in range(6)}, at_least=4, sem_margin=0.5
    )
    assert json.loads(capsys.readouterr().out)["kappa"] == pytest.approx(dc.classify(same).kappa)


def test_the_report_of_stations_carries_a_file_that_repeats_it(tmp_path):
    exam = truth.stations(rng(), False, 6, 6, 4, n=200).exam
    exam._given.data.to_csv(tmp_path / "scores.csv", index=False)
    (tmp_path / "exam.toml").write_text(dc.report(exam, resamples=20).exam_file)
    assert_same(dc.classify(dc.read_exam(tmp_path / "exam.toml")), dc.classify(exam))


@pytest.mark.parametrize(("count", "least"), [(12, 9), (6, 10)])
def test_stations_whose_noise_is_the_same_at_every_ability(count, least):
    draw = rng()
    level = 14 + 1.9 * draw.normal(size=(6000, 1)) + np.linspace(-1, 1, count)
    first, *again = (level + draw.normal(0, 2.2, (9, *level.shape))).round().clip(0, 20)
    true = ndtr((level[..., None] - np.arange(0.5, 20)) / 2.2).sum(axis=2)
    exam = dc.Exam(first, None, minimums=dict.fromkeys(range(count), least))
    case = truth.Case(exam, np.min(again, axis=2) >= least, true.min(axis=1) >= least)
    assert np.abs(case.gap()).max() < 0.012
