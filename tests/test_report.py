"""Reports on exams, in every format, and the exam files that drive and reproduce them."""

import json
import re
import shlex
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from docx import Document
from openpyxl import load_workbook

import dcbook as dc
from dcbook.present.cli import main
from support import assert_same, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

TEXTS = ["<b>", "=1+1", "50% & up_"]
EXAMPLE = dc.examples.mixed_format(400, n_items=12, n_essays=4)
SCHOOL = pd.Series(np.r_[np.resize(TEXTS, 396), ["tiny"] * 4], name="school")


@pytest.fixture(scope="module")
def made():
    plan = dc.Assessment(
        EXAMPLE.assessment.strata,
        lambda raw: 100 + 5 * raw,
        testlets=[["q1", "q2"], ["q3", "q4"]],
        sections={"<b>": EXAMPLE.scores.columns[:12], "writing": EXAMPLE.scores.columns[12:]},
    )
    given = {"groups": SCHOOL, "sample_weight": 1 + np.arange(400) % 3 / 2, "suppress_below": 5}
    cuts = dict(zip(TEXTS, [None, 150, 180], strict=True))
    exam = dc.Exam(EXAMPLE.scores, cuts, assessment=plan, name="\\input{x} \x07", **given)
    return exam, dc.report(exam, resamples=20)


def test_the_tables_hold_each_group_and_section(made):
    exam, report = made
    scores, groups = report.tables["Scores"], dc.subgroups(exam)
    assert list(scores.index[[0, -2, -1]]) == ["All examinees", "Section: <b>", "Section: writing"]
    weights, reported = 1 + np.arange(400) % 3 / 2, 100 + 5 * EXAMPLE.totals
    mine = (SCHOOL == "=1+1").to_numpy()
    row = scores.loc["school: =1+1"]
    assert (row.n, row["mean"]) == (
        132,
        pytest.approx(np.average(reported[mine], weights=weights[mine])),
    )
    assert row.reliability_lower < row.reliability < row.reliability_upper
    top = np.average(reported[mine] >= 180, weights=weights[mine])
    assert report.tables["Levels"].loc["school: =1+1", "50% & up_"] == pytest.approx(100 * top)
    cuts = report.tables["Cuts"].loc["school: =1+1"]
    np.testing.assert_allclose(cuts.sensitivity, groups.results["=1+1"].sensitivity)
    assert scores["sem"].iloc[0] == pytest.approx(
        5 * exam.replace(assessment=dc.Assessment(testlets=exam.assessment.testlets), cuts=10).sem,
        rel=0.03,
    )


def test_a_small_group_is_withheld_from_every_table(made):
    for name, table in made[1].tables.items():
        mine = table[[("tiny" in str(key)) for key in table.index]].select_dtypes(float)
        assert mine.isna().all(axis=None), name
    assert made[1].tables["Scores"].n["school: tiny"] == 4


def test_the_summary_keeps_three_doubts_apart(made):
    exam, report = made
    doubts, other = report.tables["Uncertainty"], dc.classify(exam.replace(forms="random"))
    assert len(doubts) == 3 and other.consistency in doubts.iloc[2].tolist()
    assert "sampling of examinees, not error" in report.html and "at random" in report.html
    headings = " ".join(re.findall(r'<th scope="col"[^>]*>([^<]*)', report.html))
    assert not re.search(r"[a-z]_[a-z]", headings)


def test_text_stays_text_in_every_format(made, tmp_path):
    report = made[1]
    for kind in ("html", "docx", "xlsx", "tex"):
        report.save(tmp_path / f"r 1%.{kind}")
    assert "<b>" not in report.html and "&lt;b&gt;" in report.html

    word = Document(tmp_path / "r 1%.docx")
    assert ["Group", *TEXTS] in [[cell.text for cell in t.rows[0].cells] for t in word.tables]
    captions = [p for p in word.paragraphs if p.style.name == "Caption"]
    assert len(captions) == len(word.tables) + len(word.inline_shapes) and word.inline_shapes

    book = load_workbook(tmp_path / "r 1%.xlsx")
    assert [cell.value for cell in book["Levels"][1]] == ["Group", *TEXTS]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    assert book["Decisions"]["B2"].value == pytest.approx(report.result.consistency)

    tex = (tmp_path / "r 1%.tex").read_text(encoding="utf-8")
    assert r"50\% \& up\_" in tex and r"\toprule" in tex and r"\input" not in tex
    assert not re.search(r"(?<!\\)%", tex)
    pictures = re.findall(r"includegraphics\[.*?\]\{(.*?)\}", tex)
    assert len(pictures) == 3 and all((tmp_path / name).is_file() for name in pictures)


def test_a_report_carries_the_file_that_reproduces_it(made, tmp_path):
    report = made[1]
    EXAMPLE.scores.assign(school=SCHOOL, weight=1 + np.arange(400) % 3 / 2).to_csv(
        tmp_path / "scores.csv", index=False
    )
    (tmp_path / "exam.toml").write_text(report.exam_file, encoding="utf-8")
    again = dc.report(tmp_path / "exam.toml")
    for name in ("Scores", "Cuts", "Indices"):
        pd.testing.assert_frame_equal(again.tables[name], report.tables[name])


def test_a_frequency_report_is_reproduced(tmp_path):
    counts = EXAMPLE.totals.value_counts()
    report = dc.report(dc.Exam(counts, 14, reliability=0.8, score_range=(0, 24)), resamples=20)
    counts.rename("weight").to_csv(tmp_path / "scores.csv")
    (tmp_path / "exam.toml").write_text(report.exam_file, encoding="utf-8")
    assert_same(dc.classify(dc.read_exam(tmp_path / "exam.toml")), report.result)
    assert report.tables["Scores"].n.tolist() == [400]


def test_plain_scores_keep_their_figures_and_get_the_matched_one():
    report = dc.report(EXAMPLE.scores, 14, resamples=20)
    assert_same(report.result, dc.multinomial(EXAMPLE.scores, 14))
    matched = dc.classify(dc.Exam(EXAMPLE.scores, 14)).consistency
    assert "randomly drawn forms" in report.html and f"would be {matched:.3f}" in report.html


PLAIN = dc.examples.multiple_choice(200, n_items=20).scores
ITEMS = dc.irt.Items({"item": PLAIN.columns, "a": 1.0, "b": np.linspace(-1, 0, 20)})


@pytest.mark.parametrize(
    ("cut", "options"),
    [
        (-0.3, {"method": "irt_summed", "parameters": ITEMS, "metric": "theta"}),
        (150, {"method": "irt_summed", "items": ITEMS, "scale": np.square}),
        (15, {"method": "irt_summed", "items": ITEMS.rescored(weights={"q1": 4})}),
        (
            5,
            {
                "method": "boot_i",
                "replications": 10,
                "scoring": lambda x: x.iloc[:, :9].sum(axis=1),
            },
        ),
    ],
)
def test_only_the_same_decision_is_compared(cut, options):
    report = dc.report(PLAIN, cut, resamples=20, **options)
    assert report.tables["Methods"].consistency.tolist() == [report.result.consistency]
    assert "SEM at the cuts" not in report.tables and "Choice of method" not in report.html


PROGRAMME = """format_version = 1
groups = "school"
cuts = { Basic = 10, "Very good" = "75%" }
[report]
resamples = 20
[[tests]]
name = "Grade 3"
data = "a.csv"
[[tests]]
name = "Grade 4"
data = "absent.csv"
[[tests]]
data = "b.xlsx"
forms = "random"
cuts = 12
assessment = { testlets = [["q1..q3"], ["q4..q6"]] }
"""


@pytest.fixture
def programme(tmp_path, monkeypatch):
    (folder := tmp_path / "spring").mkdir()
    EXAMPLE.scores.assign(school=np.arange(400) % 2).to_csv(folder / "a.csv", index=False)
    PLAIN.assign(school="x").to_excel(folder / "b.xlsx", index=False)
    (folder / "all.toml").write_text(PROGRAMME)
    monkeypatch.chdir(tmp_path)
    return folder


def test_one_bad_test_loses_no_other(programme, capsys):
    assert main(["spring/all.toml", "--report", "c.docx", "--json"]) == 1
    out, err = capsys.readouterr()
    printed = json.loads(out)
    assert list(printed["tests"]) == ["Grade 3", "b"] and list(printed["failures"]) == ["Grade 4"]
    assert err.splitlines()[-1].startswith("error: Grade 4: ") and "absent.csv" in err
    direct = dc.Exam(
        PLAIN,
        12,
        forms="random",
        assessment=dc.Assessment(testlets=[["q1", "q2", "q3"], ["q4", "q5", "q6"]]),
    )
    assert_same(dc.Classification.from_dict(printed["tests"]["b"]), dc.classify(direct))
    word = Document("c.docx")
    assert [cell.text for cell in word.tables[0].columns[0].cells if cell.text] == [
        "Test",
        "Grade 3",
        "b",
    ]
    assert any("Grade 4 could not be analysed" in p.text for p in word.paragraphs)

    with pytest.raises(dc.InputError, match="In test 'Grade 4'"):
        dc.read_exam(programme / "all.toml")
    with pytest.warns(dc.DcbookWarning, match="Grade 4 is left out"):
        report = dc.report(programme / "all.toml")
    assert list(report.failures) == ["Grade 4"] and report.results["b"].conditional is None
    (programme / "again.toml").write_text(report.exam_file, encoding="utf-8")
    assert dc.report(programme / "again.toml").html == report.html


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (("format_version = 1", "format_version = 2"), [], "Upgrade"),
        (("groups", "gropus"), [], "unknown key.*gropus"),
        (("resamples", "resample"), [], r"under \[report\]"),
        (("Grade 4", "Grade 3"), [], "two tests are named"),
        (("", ""), ["--cuts", "3"], "put cuts in that file"),
        (("", ""), ["--report", "spring/b.xlsx"], "overwrite an input"),
        (('"school"', '"region"'), ["--report", "c.html"], "b: .*region"),
    ],
)
def test_a_bad_exam_file_is_refused(programme, capsys, change, flags, message):
    (programme / "all.toml").write_text(PROGRAMME.replace(*change))
    assert main(["spring/all.toml", *flags]) == 2
    assert (
        re.search(message, capsys.readouterr().err) and not (programme.parent / "c.html").exists()
    )


def test_the_command_on_a_real_exam(tmp_path, capsys):
    file, report = str(shared("data/exams/credential.csv")), str(tmp_path / "out.html")
    with warnings.catch_warnings(action="error"):
        assert (
            main(
                [
                    file,
                    "--cuts",
                    "110",
                    "--forms",
                    "matched",
                    "--report",
                    report,
                    "--resamples",
                    "20",
                ]
            )
            == 0
        )
    out = capsys.readouterr().out
    assert all(
        text in out
        for text in ("170 scored 0 to 1", "Pass from 110 (82.7%)", "Assumed", "Retest model")
    )
    assert main([file, "--cuts", "110"]) == 0
    matched = dc.classify(dc.Exam(pd.read_csv(file), 110)).consistency
    assert re.search(f"randomly drawn forms.*would be {matched:.3f}", capsys.readouterr().out)


def test_the_boards_questions_reach_the_report_the_file_and_the_flags(tmp_path, capsys):
    exam = dc.Exam(PLAIN, 12)
    asked = {"attempts": 3, "gain": 0.5, "lengths": (2,), "target": 0.9, "cost_ratio": 2}
    report = dc.report(exam, resamples=20, **asked)
    last = dc.retakes(exam, 3, gain=0.5).false_positive
    assert report.tables["Retakes"].false_positive.iloc[-1] == pytest.approx(last)
    assert report.tables["Length"].consistency.iloc[-1] == pytest.approx(
        dc.lengthened(exam, 2).consistency
    )
    assert f"take {dc.items_needed(exam, consistency=0.9)} items" in report.html
    assert report.tables["Candidates"].index.tolist() == [10, 11, 12, 13]
    PLAIN.to_csv(tmp_path / "scores.csv", index=False)
    (tmp_path / "exam.toml").write_text(report.exam_file, encoding="utf-8")
    flags = "--cuts 12 --attempts 3 --gain .5 --lengths 2 --target .9 --cost-ratio 2"
    printed = []
    for line in ([tmp_path / "exam.toml"], [tmp_path / "scores.csv", *flags.split()]):
        assert main([*map(str, line), "--json"]) == 0
        printed.append(json.loads(capsys.readouterr().out))
    assert printed[0] == printed[1] and printed[0]["retakes"][-1][
        "false_positive"
    ] == pytest.approx(last)
    for bad in ({"attempts": 0}, {"target": 1}, {"lengths": [0]}, {"gain": 1}):
        with pytest.raises(dc.InputError, match="|".join(bad)):
            dc.report(exam, **bad)


def test_minimums_from_the_command_line(tmp_path, capsys):
    line = [
        "--example",
        "--minimums",
        "essays=8",
        "multiple choice=50%",
        "--resamples",
        "20",
        "--json",
    ]
    assert main([*line, "--report", str(tmp_path / "r.html"), "--lengths", "2"]) == 0
    example, (out, err) = dc.examples.mixed_format(), capsys.readouterr()
    exam = dc.Exam(
        example.scores,
        None,
        assessment=example.assessment,
        minimums={"essays": 8, "multiple choice": 20},
    )
    assert_same(dc.Classification.from_dict(json.loads(out)), dc.classify(exam))
    assert json.loads(out)["length"][1]["consistency"] == dc.lengthened(exam, 2).consistency
    assert "warning" not in err and "Each hurdle" in (tmp_path / "r.html").read_text("utf-8")
    for options, status in (([], 0), (["--forms", "matched"], 2)):
        assert main(["--example", "--cuts", "essays=8", "multiple choice=20", *options]) == status
        assert "--minimums" in capsys.readouterr().err
    for method in (dc.multinomial, dc.boot_i, dc.deconvolution, dc.compare):
        with pytest.warns(dc.DcbookWarning, match="minimums="):
            method(
                example.scores, {"essays": 8, "multiple choice": 20}, assessment=example.assessment
            )


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_identifiers_stay_text_in_the_candidates_file(tmp_path, kind):
    ids = ["00123", "=1+1", "1e5", *(f"{n:05}" for n in range(200, 397))]
    PLAIN.set_axis(pd.Index(ids, name="id")).to_csv(tmp_path / "s.csv")
    out = tmp_path / f"c.{kind}"
    assert main([str(tmp_path / "s.csv"), "--cuts", "12", "--candidates", str(out)]) == 0
    read = pd.read_csv if kind == "csv" else partial(pd.read_excel, engine="openpyxl")
    saved = read(out, dtype={"id": object})
    assert saved.id.tolist() == [name.replace("=", "'=") if kind == "csv" else name for name in ids]
    np.testing.assert_allclose(saved.p_true_level, dc.candidates(dc.Exam(PLAIN, 12)).p_true_level)
    assert (
        main([str(tmp_path / "s.csv"), "--cuts", "12", "--candidates", str(tmp_path / "s.csv")])
        == 2
    )


RASCH = dc.irt.Items({"item": PLAIN.columns, "b": np.linspace(-1.5, 0.5, 20)})
SCALE = dc.ThetaScale(40, 500, lowest=380, highest=620)
ADAPTIVE = pd.DataFrame(
    np.random.default_rng(0).normal([500, 15], [40, 1], (400, 2)).round(), columns=["score", "se"]
)
RATINGS = dc.reliability.example_ratings(40)


@pytest.mark.parametrize(
    ("data", "cut", "given", "flags"),
    [
        (
            PLAIN,
            500,
            {"parameters": RASCH, "scale": SCALE},
            "--item-parameters scores-parameters.csv --theta-scale 40 500 380 620",
        ),
        (
            None,
            12,
            {"parameters": RASCH},
            "--item-parameters scores-parameters.csv --forms matched",
        ),
        (ADAPTIVE, 510, {"se": "se"}, "--se se"),
        (ADAPTIVE.score, 510, {"se": 15}, "--se 15"),
        (RATINGS, 3, {"design": "p x t x r"}, "--design 'p x t x r'"),
    ],
    ids=["Rasch", "population", "adaptive", "one SEM", "ratings"],
)
def test_each_kind_has_a_report_an_exam_file_flags_and_a_workbench(
    tmp_path, monkeypatch, capsys, data, cut, given, flags
):
    monkeypatch.chdir(tmp_path)
    exam = dc.Exam(data, cut, **given)
    report = dc.report(exam, resamples=20)
    assert_same(dc.explore(exam).result, report.result)
    assert ("Conversion" in report.tables) == ("parameters" in given)
    RASCH.to_frame().to_csv("scores-parameters.csv", index=False)
    if data is not None:
        data.to_csv("scores.csv", index=False)
    (tmp_path / "exam.toml").write_text(report.exam_file, encoding="utf-8")
    for line in ("exam.toml", f"{'scores.csv' * (data is not None)} --cuts {cut} {flags}"):
        assert main([*shlex.split(line), "--json"]) == 0
        assert_same(
            dc.Classification.from_dict(json.loads(capsys.readouterr().out)), report.result, 1e-7
        )


def test_a_rasch_report_has_the_sem_of_its_own_table():
    table = dc.report(dc.Exam(PLAIN, 500, parameters=RASCH, scale=SCALE), resamples=20).tables[
        "Conversion"
    ]
    middle = table[table.raw.between(5, 15)]
    np.testing.assert_allclose(
        middle["sem"], 40 / np.sqrt(RASCH.information(middle.theta)), rtol=1e-6
    )


def test_ratings_take_groups_per_rating_and_refuse_methods_that_see_no_raters():
    exam = dc.Exam(RATINGS, 3, design="p x t x r", groups=RATINGS.person > 15)
    alone = dc.rated(RATINGS[RATINGS.person > 15], 3)
    assert_same(dc.subgroups(exam).results[True], alone)
    assert dc.compare(exam).consistency.dropna().index.tolist() == ["rated"]
    with pytest.raises(dc.InputError, match="differs between the ratings"):
        exam.replace(groups=RATINGS.task)


def test_a_score_and_its_standard_error_are_never_added(tmp_path, capsys):
    ADAPTIVE.to_csv(tmp_path / "cat.csv", index=False)
    for more in ([], ["--items", "score", "se"]):
        assert main([str(tmp_path / "cat.csv"), "--cuts", "500", *more]) == 2
        assert "standard errors" in capsys.readouterr().err
    for method in (dc.multinomial, dc.boot_i, dc.classify):
        with pytest.raises(dc.InputError, match=r"dc\.Exam"):
            method(ADAPTIVE, 500)
