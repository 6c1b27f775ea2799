"""Exams made of parts: against simulated retests, outside figures and a real exam."""

import pickle

import composite_truth as truth
import docx
import numpy as np
import pandas as pd
import pytest
from score_sheets import heard

import dcbook as dc
from dcbook.present.cli import main
from support import assert_same, data, reference

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

MIXED = dc.examples.mixed_format(400).scores.rename("S{}".format).rename_axis("id")
PAPER, ESSAYS = MIXED.filter(regex="^q"), MIXED.filter(like="essay")
RATINGS = dc.reliability.example_ratings(400, n_tasks=2, n_raters=2, pool=12)
RATINGS = RATINGS.assign(
    score=(RATINGS.score + PAPER.sum(axis=1).to_numpy()[RATINGS.person - 1] / 10).round(),
    person=MIXED.index[RATINGS.person - 1],
)
BOTH = {"paper": dc.Part(PAPER), "essays": dc.Part(ESSAYS, 2)}


@pytest.mark.parametrize(("r", "skewed"), [(0.3, True), (0.7, False), (0.95, True)])
@pytest.mark.parametrize("minimums", [False, True])
@pytest.mark.parametrize(
    ("make", "floors", "tolerance"),
    [
        (truth.domains, [0.12] * 4, 0.012),
        (truth.two_papers, [0.2] * 2, 0.012),
        (truth.paper_and_essays, [0.15, 0.25], 0.015),
    ],
)
def test_against_a_simulated_retest(make, floors, tolerance, minimums, r, skewed):
    assert (
        np.abs(make(np.random.default_rng(2), r, skewed, floors * minimums).gap()).max() < tolerance
    )


@pytest.mark.parametrize("day", [None, 0.6])
def test_the_summary_says_whose_data_they_are(day):
    assert "2 parts, taken by 400 examinees" in str(dc.Exam(BOTH, 50, retest_correlation=day))
    assert "item scores of 400 examinees" in str(dc.Exam(PAPER, 20, retest_correlation=day))


@pytest.mark.parametrize("floors", [(), (0.1, 0.25)])
def test_one_essay_marked_twice(floors):
    case = truth.paper_and_one_essay(np.random.default_rng(2), 1, True, floors)
    assert np.abs(case.gap()).max() < 0.015
    assert "lone-part" in [notice.code for notice in case.exam.notices]


@pytest.mark.parametrize("stated", ["se", "parameters"])
def test_the_reference_composite(stated):
    case = reference("composite")
    given, parts = case["inputs"], {}
    for i, (raw, table) in enumerate(
        zip(np.transpose(given["raw_scores"]), given["conversion"], strict=True)
    ):
        scores, errors = (np.array(table[column])[raw] for column in ("scale", "csem"))
        items, weight = dc.irt.Items({"b": given["rasch_difficulties"][i]}), given["weights"][i]
        parts[f"d{i}"] = dc.Part(scores, weight, se=errors)
        if stated == "parameters":
            parts[f"d{i}"] = dc.Part(
                raw, weight, parameters=items, scale=dict(enumerate(table["scale"]))
            )
    exam = dc.Exam(parts, given["cuts"], scale=np.round)
    found, expected = dc.classify(exam), case["simulated_truth"]
    for index in ("consistency", "accuracy"):
        assert getattr(found, index) == pytest.approx(expected[index], abs=0.015)
        assert found.by_cut[index].tolist() == pytest.approx(expected[f"{index}_by_cut"], abs=0.015)
    assert exam.reliability == pytest.approx(expected["reliability"], abs=0.005)


@pytest.mark.parametrize(
    ("scores", "cut", "options"),
    [(MIXED, 30, {}), (RATINGS, 5, {"design": "p x t x r"}), (PAPER.sum(axis=1), 22, {"se": 2.5})],
)
def test_a_part_alone_is_the_plain_exam(scores, cut, options):
    plain, alone = (
        dc.Exam(scores, cut, **options),
        dc.Exam({"all": dc.Part(scores, **options)}, cut),
    )
    assert_same(dc.classify(alone), dc.classify(plain), 0)
    assert_same(dc.lengthened(alone, 2), dc.lengthened(plain, 2), 0)
    assert_same(
        dc.classify(dc.Exam({"all": dc.Part(scores, 3, **options)}, 3 * cut)),
        dc.classify(plain),
        0.015 if options else 1e-6,
    )
    assert dc.classify(
        alone.replace(cuts=None, minimums={"all": cut})
    ).consistency == pytest.approx(dc.classify(plain).consistency, abs=0.01)


def test_parts_of_item_scores_are_weighted_strata():
    plan = dc.Assessment(
        [dc.Stratum(list(PAPER), name="paper"), dc.Stratum(list(ESSAYS), weight=2, name="essays")]
    )
    strata, parts = dc.Exam(MIXED, "60%", assessment=plan), dc.Exam(BOTH, "60%")
    for change in ({}, {"forms": "random"}, {"sample_weight": np.arange(400) % 3 + 0.5}):
        assert_same(
            dc.classify(parts.replace(**change)), dc.classify(strata.replace(**change)), 1e-3
        )
    assert_same(
        dc.lengthened(parts, 2, stratum="essays"), dc.lengthened(strata, 2, stratum="essays"), 1e-3
    )
    assert_same(
        dc.classify(parts.replace(minimums={"essays": 10, "paper/q1": 1})),
        dc.classify(strata.replace(minimums={"essays": 20, "q1": 1})),
        0.01,
    )
    assert dc.subscores(parts).reliability.tolist() == pytest.approx(
        dc.subscores(strata).reliability.tolist(), abs=1e-3
    )


def test_more_tasks_do_not_lessen_the_error_of_the_same_raters():
    ratings = dc.reliability.example_ratings(600, n_tasks=3, n_raters=2)
    ratings["score"] += np.random.default_rng(0).normal(0, 0.5, (600, 2))[
        ratings.person - 1, ratings.rater - 1
    ]
    plain, weighted = (
        dc.Exam(ratings, 3, design="p x t x r"),
        dc.Exam({"a": dc.Part(ratings, 2, design="p x t x r")}, 6),
    )
    assert dc.lengthened(weighted, 4).consistency == pytest.approx(
        dc.lengthened(plain, 4).consistency, abs=0.01
    )


def test_people_are_matched_by_label_and_the_missing_are_named():
    groups = pd.Series(np.arange(400) % 2, MIXED.index, name="school")
    se = pd.Series(1.0 + np.arange(400) % 3 / 10, MIXED.index)
    oral = ESSAYS.sum(axis=1).astype(float)

    def exam(paper, ratings, oral, groups):
        parts = {
            "paper": dc.Part(paper),
            "rated": dc.Part(ratings, 3, design="p x t x r"),
            "oral": dc.Part(oral, se=se[oral.index].to_numpy()),
        }
        return dc.Exam(parts, 50, groups=groups)

    untidy = exam(
        PAPER.drop("S0"),
        RATINGS[RATINGS.person != "S5"].sample(frac=1, random_state=0),
        oral.mask(oral.index == "S7")[::-1],
        groups,
    )
    kept = MIXED.index.drop(["S0", "S5", "S7"])
    tidy = exam(PAPER.loc[kept], RATINGS[RATINGS.person.isin(kept)], oral[kept], groups[kept])
    assert_same(dc.classify(untidy), dc.classify(tidy), 1e-5)
    assert untidy.groups.equals(tidy.groups) and dc.candidates(untidy).index.equals(kept)
    [said] = [n for n in untidy.notices if n.code == "missing-from-a-part"]
    assert (
        said
        == "Left out 3 of 400 people: 1 not in paper (S0); 1 not in rated (S5); 1 not in oral (S7)."
    )
    assert pickle.loads(pickle.dumps(untidy)).notices == untidy.notices


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dc.Part(PAPER, 0), "weight must be above 0"),
        (
            lambda: dc.Exam(
                {"a": PAPER.reset_index(drop=True), "b": ESSAYS.set_axis(range(1, 401))}, 30
            ),
            "'a' has no labels",
        ),
        (
            lambda: dc.Exam({"a": PAPER, "b": ESSAYS.rename(str.lower)}, 30),
            "Only 0 people are in every part",
        ),
        (
            lambda: dc.Exam({"a": PAPER, "b": pd.concat([ESSAYS, ESSAYS[:1]])}, 30),
            "'b': It has several rows",
        ),
        (
            lambda: dc.Exam(
                {"a": dc.Part(PAPER.sum(axis=1)), "b": dc.Part(ESSAYS.sum(axis=1))}, 30
            ),
            "cannot show its error",
        ),
        (lambda: dc.Exam(BOTH, 30, reliability=0.8), "give it to the part"),
        (lambda: dc.Exam(BOTH, 30, minimums={"oral": 3}), "no part called 'oral'"),
        (lambda: dc.Exam(BOTH, 30, minimums={"essays": 3, "essay1": 1}), "something within it"),
        (lambda: dc.Exam({"a": PAPER, "b": PAPER}, 30, minimums={"q1": 1}), "as in 'a/q1'"),
        (
            lambda: dc.Exam({"a": PAPER, "b": dc.Part(RATINGS)}, 30),
            "Part 'b': These look like ratings",
        ),
    ],
)
def test_refusals(make, words):
    with pytest.raises(dc.InputError, match=words):
        make()


def test_a_percentage_needs_every_part_s_highest_score():
    oral = {"data": ESSAYS.sum(axis=1), "se": 2}
    stated = dc.Exam(
        {"paper": PAPER, "oral": dc.Part(**oral, weight=2, score_range=(0, 30))}, "50%"
    )
    assert stated.cuts == (50,)
    with pytest.raises(dc.InputError, match="Part 'oral': Its highest possible score is not known"):
        dc.Exam({"paper": PAPER, "oral": dc.Part(**oral)}, "50%")
    alone = dc.Exam(
        {"oral": dc.Part(oral["data"], se=1 + np.arange(400) % 2)}, None, minimums={"oral": 9}
    )
    assert dc.candidates(alone).p_true_level.mean() == pytest.approx(
        dc.classify(alone).accuracy, abs=0.02
    )


def test_doubts():
    shuffled = ESSAYS.set_axis(ESSAYS.index[::-1])
    assert "unrelated-part" in heard(lambda: dc.Exam({"a": PAPER, "b": shuffled}, 30))[1]
    assert (
        'design="p x r"'
        in heard(lambda: dc.Exam({"a": PAPER, "b": ESSAYS.iloc[:, :2]}, 25))[1]["two-columns"]
    )
    scaled = pd.DataFrame(
        {name: 300 + 9 * PAPER.iloc[:, i::4].sum(axis=1) for i, name in enumerate("abcd")}
    )
    assert "dc.Part" in heard(lambda: dc.Exam(scaled, 1400))[1]["columns-like-parts"]
    assert dc.Exam(BOTH, 45).notices == ()


FILE = """
cuts = { Fail = -inf, Pass = 47 }
minimums = { essays = 4.5 }
groups = "school"

[parts.essays]
data = "essays.csv"
design = "p x t x r"
weight = 5

[parts.paper]
data = "paper.csv"
"""


def test_one_exam_file_goes_to_a_word_report(tmp_path, capsys):
    school = pd.Series(["North", "South"] * 200, MIXED.index, name="school")
    PAPER.to_csv(tmp_path / "paper.csv")
    RATINGS.join(school, on="person").to_csv(tmp_path / "essays.csv", index=False)
    (file := tmp_path / "exam.toml").write_text(FILE)
    assert main([str(file), "--resamples", "20", "--report", str(tmp_path / "out.docx")]) == 0
    parts = {"essays": dc.Part(RATINGS, 5, design="p x t x r"), "paper": dc.Part(PAPER)}
    exam = dc.Exam(parts, 47, minimums={"essays": 4.5}, groups=school)
    assert_same(dc.classify(dc.read_exam(file)), dc.classify(exam), 1e-6)
    assert dc.subgroups(dc.read_exam(file)).table.equals(dc.subgroups(exam).table)
    words = " ".join(p.text for p in docx.Document(tmp_path / "out.docx").paragraphs)
    assert (
        "Part essays: the mean of" in words and "true subscore" in words and "Each hurdle" in words
    )
    assert main([str(file), "--candidates", str(tmp_path / "paper.csv")]) == 2
    assert "would overwrite" in capsys.readouterr().err


def test_the_report_of_parts_carries_a_file_that_repeats_it(tmp_path):
    parts = BOTH | {"oral": dc.Part(RATINGS, 0.5, design="p x t x r")}
    exam = dc.Exam(
        parts, 160, scale=lambda total: 100 + total, sem_margin=1, minimums={"paper": 15}
    )
    for number, table in enumerate((PAPER, ESSAYS, RATINGS.set_index("person")), start=1):
        table.to_csv(tmp_path / f"scores-{number}.csv")
    (tmp_path / "exam.toml").write_text(dc.report(exam, resamples=20).exam_file)
    assert_same(dc.classify(dc.read_exam(tmp_path / "exam.toml")), dc.classify(exam), 1e-6)


def test_parts_may_share_a_file(tmp_path):
    table = pd.DataFrame({"a": PAPER.sum(axis=1), "a_sem": 2.5, "b": ESSAYS.sum(axis=1)})
    table.to_csv(tmp_path / "all.csv")
    parts = '[parts.a]\nscore = "a"\nse = "a_sem"\n[parts.b]\nscore = "b"\nreliability = 0.7\nscore_range = [0, 21]'
    (tmp_path / "exam.toml").write_text(f'data = "all.csv"\ncuts = 33\n{parts}')
    exam = dc.Exam(
        {
            "a": dc.Part(table.a, se=2.5),
            "b": dc.Part(table.b, reliability=0.7, score_range=(0, 21)),
        },
        33,
    )
    assert_same(dc.classify(dc.read_exam(tmp_path / "exam.toml")), dc.classify(exam))
    (tmp_path / "exam.toml").write_text(f'data = "all.csv"\ncuts = 33\nreliability = 0.8\n{parts}')
    with pytest.raises(dc.InputError, match=r"reliability describes one part.*\[parts.a\]"):
        dc.read_exam(tmp_path / "exam.toml")


def test_habermans_prmses():
    case = reference("subscores")
    scores, peer = (
        np.array([list(map(int, row)) for row in case["inputs"]["responses"]]),
        case["peer"],
    )
    found = dc.reliability.subscore_value(scores, case["inputs"]["subscore_of_item"])
    for column in found:
        assert found[column].tolist() == pytest.approx(peer[column], abs=1e-6)
    sections = pd.Series(case["inputs"]["subscore_of_item"])
    own = dc.subscores(dc.Exam(scores, 25, assessment=dc.Assessment(sections=sections)))
    assert own.adds_value.tolist()[1:] == [False, True]
    expected = np.array(peer["correlations_raw_in_lower_disattenuated_in_upper"])
    np.testing.assert_allclose(np.triu(own.filter(like="r_"), 1), np.triu(expected, 1), atol=0.015)
    twice = dc.reliability.subscore_value(np.r_[scores, scores[:100]], sections)
    weighted = dc.reliability.subscore_value(
        scores, sections, sample_weight=1 + (np.arange(1000) < 100)
    )
    np.testing.assert_allclose(weighted, twice)


def test_subscores_allow_for_the_luck_that_domains_share():
    found = dc.subscores(truth.domains_in_stations(np.random.default_rng(0), 0.5, False).exam)
    assert found.r_talk.skill == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("minimums", [False, True])
def test_three_parts_of_a_real_exam(minimums):
    from benchmarks.real_parts import agreement

    found = agreement(data("pisa2009_usa_booklet8.csv"), minimums, splits=4)
    assert found.predicted.mean() == pytest.approx(found.observed.mean(), abs=0.02)


def test_a_part_grows_whole_though_a_minimum_names_only_some_of_it():
    halves = dc.Assessment(sections={"early": list(PAPER)[:10]})
    exam = dc.Exam(BOTH | {"paper": dc.Part(PAPER, assessment=halves)}, 45)
    for stratum in ("paper", "early"):
        idle = dc.lengthened(exam.replace(minimums={"early": 1}), 4, stratum=stratum)
        assert idle.consistency == pytest.approx(
            dc.lengthened(exam, 4, stratum=stratum).consistency, abs=0.008
        )
