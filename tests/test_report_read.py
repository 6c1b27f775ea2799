"""A report as a board reads it: what it says, what it leaves out, and its Word pages."""

import json
import re
from dataclasses import replace

import docx
import numpy as np
import pandas as pd
import pytest
from docx.shared import Mm, Pt
from openpyxl import load_workbook
from scipy.stats import binomtest
from test_design import PARTS, SCORES, STATIONS
from test_report_reproduced import PYTHON, body

import dcbook as dc
from dcbook.analysis.kinds.item_scores import _ItemScores
from dcbook.present.cli import main
from dcbook.present.document import _Grid
from dcbook.present.reporting.words import _CAUTIONS, _REFERENCES
from support import ROOT, data

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

EXAM = dc.Exam(SCORES, 12)


@pytest.fixture(scope="module")
def made():
    return dc.report(EXAM, resamples=20)


def grids(made):
    return {block.name: block for block in made._blocks if isinstance(block, _Grid)}


def test_the_first_page_stands_alone(made):
    page, totals = body(made).partition("Contents")[0], SCORES.sum(axis=1)
    for words in ("Pass starts at 12", f"{made.result.accuracy:.3f}", "main doubt", "Figure 1"):
        assert words in page
    alpha = 24 / 23 * (1 - SCORES.var().sum() / totals.var())
    row = made.tables["Summary"].iloc[0]
    expected = [400, 24, 100 * (totals >= 12).mean(), totals.mean(), totals.std(ddof=0), alpha]
    assert row[["n", "items", "passing", "mean", "sd", "cronbach"]].tolist() == pytest.approx(
        expected
    )
    assert (row.reliability, row.average_sem) == (EXAM.reliability, EXAM.sem)
    assert f"{alpha:.3f}" in page and "Coefficient alpha (KR-20)" in body(made)


def test_a_figure_is_given_once_and_the_tables_keep_their_keys(made, tmp_path):
    too_low = [n for n, grid in grids(made).items() if "Placed too low" in grid.header]
    assert too_low == ["Intervals"] and not any(
        "SEM" in h for h in grids(made)["Candidates"].header
    )
    released = {"Scores", "Levels", "Decisions", "Cuts"}
    made.save(tmp_path / "r.xlsx")
    assert released <= set(made.tables) & set(load_workbook(tmp_path / "r.xlsx").sheetnames)


def test_minimums_alone_are_given_no_cut():
    exam = dc.Exam(STATIONS, None, minimums=dict.fromkeys(range(8), 5), at_least=6)
    made = dc.report(exam, resamples=20, attempts=2, lengths=[2], cost_ratio=2)
    words = body(made).partition("Other pass marks")[0]
    assert "at least 6 of the 8 minimums" in words and "dashed" not in words
    assert not re.search(rf"(?<![\d.]){exam.cuts[0]:g}(?![\d.]| in 100)", words)


def test_the_range_is_of_the_methods_that_suit():
    made = dc.report(dc.Exam(data("exams/medical_admission.csv"), 55), resamples=20)
    low, high = made.tables["Uncertainty"].loc["Choice of method"].iloc[:2]
    assert high - low < 0.002 < 0.02 < np.ptp(made.tables["Methods"].consistency.dropna())
    assert len(grids(made)["Other methods"].rows) == 4


def test_every_method_shown_has_a_reference_from_the_bibliography(made):
    listed = body(made).rpartition("References")[2]
    assert all(name in listed for name in ("Livingston", "Hanson", "Woodruff", "Peng", "Cronbach"))
    cells = json.loads((ROOT / "nbs/guide/bibliography.ipynb").read_text("utf-8"))["cells"]
    works = "".join(cells[1]["source"]).replace("*", "")
    assert [work for work in _REFERENCES.values() if work not in works] == []


def test_a_notice_reaches_the_board_in_its_own_words():
    gappy = SCORES.mask((SCORES.index % 50 == 0)[:, None] & (SCORES.columns == "q1"))
    scores = dc.read_scores(gappy.to_csv(index=False).encode(), missing="drop")
    made = dc.report(dc.Exam(scores, 12), resamples=20)
    assert "Some examinees were left out" in body(made)
    assert made.warnings[0] not in body(made) and made.warnings[0] in made.html
    source = "".join(f.read_text("utf-8") for f in (ROOT / "dcbook").rglob("*.py"))
    assert [
        c for codes in _CAUTIONS.values() for c in codes.split() if f'"{c}"' not in source
    ] == []


def test_a_programme_has_its_levels_in_order_and_one_method():
    cuts = [{"Basic": 8, "Top": 18}, {"Basic": 8, "Good": 13, "Top": 18}]
    made = dc.report([EXAM.replace(cuts=each) for each in cuts], resamples=20)
    assert grids(made)["Levels"].header[2:] == ["Below Basic", "Basic", "Good", "Top"]
    assert list(made.tables["Consistency table"]) == list(made.tables["Levels"])
    assert body(made).count("smoothed maximum likelihood") == 1
    assert len(grids(made)["Summary"].rows) == 2 and not re.findall(PYTHON, body(made))


def test_passages_are_the_main_doubt_until_another_day_is_counted():
    rng = np.random.default_rng(0)
    abilities = rng.normal(size=(800, 1)) + rng.normal(0, 1.2, (800, 4)).repeat(6, axis=1)
    exam = dc.Exam(pd.DataFrame(1 * (abilities > rng.logistic(size=(800, 24)))).add_prefix("q"), 12)
    made, other = dc.report(exam, resamples=20), dc.what_if(exam).consistency["testlets"]
    page = " ".join(body(made).partition("Contents")[0].split())
    assert re.search(rf"main doubt [^.]* passages [^.]*\. If so, consistency is {other:.3f}", page)
    assert "Nothing is added for good and bad days" in page and not re.findall(PYTHON, body(made))
    assert "dc.Assessment(testlets=" in made.html
    counted = body(dc.report(exam.replace(retest_correlation=0.6), resamples=20))
    assert "days are counted" in counted and "Nothing is added" not in counted


def test_the_caveat_on_kappa_is_under_every_table_that_has_it():
    made = dc.report(EXAM.replace(cuts=4, groups=np.arange(400) % 2), resamples=20, lengths=[2])
    tables = {n: g for n, g in grids(made).items() if "Kappa" in g.header and n != "Other methods"}
    assert made.result._kappa_caveat and len(tables) > 2
    assert all(made.result._kappa_caveat in grid.note for grid in tables.values())


def test_a_table_of_a_new_kind_is_shown(monkeypatch):
    paths = pd.DataFrame({"share_taking": [0.4, 0.6]}, pd.Index(["easy", "hard"], name="path"))
    monkeypatch.setattr(_ItemScores, "tables", lambda self: {"Paths": paths})
    grid = grids(dc.report(EXAM, resamples=20))["Paths"]
    assert (grid.caption, grid.header) == ("Paths", ["Path", "Share taking"])


def test_compare_says_why_a_method_cannot_take_parts():
    notes = dc.compare(dc.Exam(PARTS, 98)).note
    assert all("made of parts" in notes[m] for m in ("deconvolution", "half_test", "irt_summed"))


def house(path):
    """A template with few styles and odd names for them, whose header is in an earlier section."""
    document = docx.Document()
    for name in ("Title", "Heading 2", "Caption", "List Bullet", "TOC Heading"):
        document.styles[name].delete()
    document.styles["Heading 1"].font.size, document.styles["Heading 1"].style_id = Pt(31), "Kop1"
    document.sections[0].header.paragraphs[0].text = "Board of Examiners"
    document.add_paragraph("Last year's letter")
    document.add_section().page_width = Mm(180)
    document.save(path)
    return path


def test_word_has_page_numbers_contents_and_the_templates_look(made, tmp_path):
    made.save(tmp_path / "r.docx", template=house(tmp_path / "house.docx"))
    word = docx.Document(tmp_path / "r.docx")
    [page], xml = word.sections, word.element.xml
    assert page.header.paragraphs[0].text == "Board of Examiners" and "Last year" not in xml
    assert 'w:instr="PAGE"' in page.footer._element.xml
    headings = [p for p in word.paragraphs if p.style.name.startswith("Heading")]
    assert headings[0].style.font.size == Pt(31)
    listed = [p.text.strip() for p in word.paragraphs if p.style.name.startswith("toc")]
    assert listed == [p.text for p in headings]
    assert re.findall(r"PAGEREF (\w+)", xml) == re.findall(r'bookmarkStart [^>]*name="(\w+)"', xml)
    room = page.page_width - page.left_margin - page.right_margin
    assert max(sum(c.width for c in table.columns) for table in word.tables) <= 1.001 * room
    made.save(tmp_path / "r.tex")
    assert r"\tableofcontents" in (tmp_path / "r.tex").read_text("utf-8")


def test_a_template_is_checked_and_never_overwritten(made, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before, line = (
        house(tmp_path / "h.docx").read_bytes(),
        "--example --forms matched --resamples 20",
    )
    (tmp_path / "text.docx").write_text("not Word")
    for flags, words in {
        "--template h.docx --report h.docx": "overwrite an input",
        "--template h.docx --report r.html": "for a Word report",
        "--template text.docx --report r.docx": "not a Word document",
        "--template absent.docx --report r.docx": "absent.docx",
    }.items():
        assert main(f"{line} {flags}".split()) == 2 and words in capsys.readouterr().err
    with pytest.raises(dc.InputError, match="overwrite an input"):
        replace(made, _template="h.docx").save("h.docx")
    assert main(f"{line} --template h.docx --report r.docx".split()) == 0
    assert docx.Document("r.docx").sections[0].header.paragraphs[0].text == "Board of Examiners"
    assert (tmp_path / "h.docx").read_bytes() == before


def test_one_more_rater_never_takes_fewer_ratings():
    ratings = dc.reliability.example_ratings(120, n_tasks=3, n_raters=5)
    ratings = ratings[(ratings.person % 2 == 0) | (ratings.rater == 1 + ratings.person % 5)]
    plans = dc.rating_plans(dc.rated(ratings, 3))
    assert plans.ratings.iloc[0] == len(ratings) / 120 < plans.ratings.iloc[1:].min()


def test_the_intervals_of_two_sittings_cover_the_truth():
    rng, rho = np.random.default_rng(0), 0.8
    agreement = 0.5 + np.arcsin(rho) / np.pi  # of two normal scores, at their median
    truth, covered = np.array([agreement, 2 * agreement - 1]), []
    for _ in range(600):
        first, second = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 300).T
        found = dc.two_administrations(first, second, 0, sample_weight=rng.uniform(0.2, 3, 300))
        _, lower, upper = found.details["intervals"].to_numpy().T
        covered.append((lower < truth) & (truth < upper))
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.025)


def test_counts_give_the_intervals_of_the_people_counted():
    first, second, counts = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), [40, 9, 14, 137]
    each = dc.two_administrations(first.repeat(counts), second.repeat(counts), 1)
    counted = dc.two_administrations(first, second, 1, sample_weight=counts, frequencies=True)
    pd.testing.assert_frame_equal(counted.details["intervals"], each.details["intervals"])
    wilson = binomtest(177, 200).proportion_ci(method="wilson")
    assert each.details["intervals"].iloc[0, 1:].tolist() == pytest.approx(list(wilson))


def test_observed_agreement_stands_beside_the_predicted():
    example = dc.examples.multiple_choice(600)
    exam, again = dc.Exam(example.scores, 24), example.retest(rng=1).sum(axis=1)
    made = dc.report(exam, second=again[::-1], resamples=20)
    row = made.tables["Two sittings"].loc["consistency"]
    assert row.observed == pytest.approx(((example.totals >= 24) == (again >= 24)).mean())
    assert row.observed_lower < row.predicted == made.result.consistency < row.observed_upper
    for second, words in (
        (again[:9], "each of the 600 rows"),
        (again + 500, "scale of the cuts"),
        (np.sort(again), "another order"),
    ):
        with pytest.raises(dc.InputError, match=words):
            dc.report(exam, second=second)
    with pytest.raises(dc.InputError, match="second="):
        dc.report(dc.two_administrations(example.totals, again, 24))


def test_a_second_file_of_items_is_summed_only_if_the_score_is_their_sum(tmp_path):
    example = dc.examples.mixed_format(300)
    plan = dc.Assessment(
        [replace(s, weight=1 + i / 4) for i, s in enumerate(example.assessment.strata)]
    )
    exam, again = dc.Exam(example.scores, 40, assessment=plan), example.retest(rng=1)
    again.to_csv(file := tmp_path / "second.csv", index=False)
    with pytest.raises(dc.InputError, match="one column of reported scores"):
        dc.report(exam, second=file)
    plan.score(again).to_csv(file, index=False)
    observed = dc.report(exam, second=file, resamples=20).tables["Two sittings"].observed
    agreed = (plan.score(example.scores) >= 40) == (plan.score(again) >= 40)
    assert observed["consistency"] == pytest.approx(agreed.mean())


def test_with_no_examinees_the_main_doubt_is_what_was_assumed():
    made = dc.report(dc.Exam(None, 25, parameters=dc.irt.example_items(), population=(0.3, 1.2)))
    assert "ability is normal with mean 0.3 and SD 1.2, as assumed" in body(made)
    assert "one administration" not in body(made)
