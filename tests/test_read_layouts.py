"""Awkward layouts get their right reading or their named cause."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xlwt
from openpyxl import Workbook
from score_sheets import KEY, LETTERS, MARKS, heard, text

import dcbook as dc
from dcbook.present.cli import main
from support import shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

RNG = np.random.default_rng(0)

CAUSES = {
    "absentee_rows.csv": "4 row(s) have no score at all",
    "agreement_count_table.csv": "Every row has the same sum",
    "agreement_id_column.csv": "Student are different for nearly everyone",
    "dont_know_code.csv": "People with 2 do worse on the other items than people with 1",
    "frequency_open_end.csv": "is an open interval",
    "items_in_rows.csv": "looks like an item",
    "key_above_header.csv": "Line 2 of key_above_header.csv",
    "long_extra_columns.csv": "a row for each Student and Q",
    "machine_score_column.csv": "engine are continuous",
    "repeats_unfamiliar_id.csv": "2 of its values are repeated",
    "rubric_columns.csv": "a column for each criterion",
    "scale_extra_columns.csv": 'scale_columns=["RawScore", "scaledscore"]',
    "sem_table_without_counts.csv": "looks like a lookup table",
    "subscores_with_errors.csv": 'items=["TestRITScore", "TestStandardError"]',
    "version_column.csv": "several versions",
}
SETTLED_BY = {
    "absentee_rows.csv": {"absentees": "drop"},
    "items_in_rows.csv": {"items_in_rows": True},
    "key_above_header.csv": {"header_line": 2},
    "machine_score_column.csv": {"items": ["human", "human2"]},
    "rubric_columns.csv": {"criteria": ["ideas..style"]},
    "version_column.csv": {"items": ["score"]},
}


def test_the_shared_layouts(capsys):
    for name, case in json.loads(shared("inputs/layouts/expected.json").read_text()).items():
        path, call = shared(f"inputs/layouts/{name}"), case["call"]
        if call == "command":
            assert main([str(path), *case["options"]["arguments"]]) == 0
            assert "ratings of 24 examinees" in capsys.readouterr().out
            continue
        coefficient = re.match(r"reliability\.(\w+)", call)
        read = getattr(dc.reliability, coefficient[1]) if coefficient else getattr(dc, call)
        given = pd.read_csv(path) if coefficient else path
        _, said = heard(lambda: read(given, **case["options"]))  # noqa: B023
        assert CAUSES.get(name, "") in " ".join(said.values()), name
        assert name in CAUSES or "error" not in said
        if "totals" in (right := case.get("then", case)):
            options = case["options"] | case.get("with_options", SETTLED_BY.get(name, {}))
            assert read(path, **options).sum(axis=1).tolist() == right["totals"], name
        if "scale" in case:
            assert read(path, scale_columns=["RawScore", "scaledscore"]).tolist() == case["scale"]


def test_a_key_for_each_version(tmp_path, capsys):
    second = np.arange(60) % 2 == 1
    shifted = LETTERS.replace(dict(zip("ABCDE", "BCDEA", strict=True)))
    table = pd.concat([LETTERS[~second], shifted[second]]).loc[MARKS.index]
    (file := tmp_path / "marks.csv").write_bytes(
        text(table.assign(form=np.where(second, "b", "A")))
    )
    scores = dc.read_scores(file, key={"A": KEY, "B": "BCDE" * 3}, key_by="form")
    assert scores.equals(MARKS.astype(np.int64).set_axis(scores.index))
    assert (
        main(
            [
                str(file),
                "--cuts",
                "7",
                "--key-by",
                "form",
                "--key",
                f"A={KEY} B={'BCDE' * 3}",
                "--json",
            ]
        )
        == 0
    )
    assert json.loads(capsys.readouterr().out)["kappa"] == pytest.approx(
        dc.multinomial(MARKS, 7).kappa
    )
    with pytest.raises(dc.InputError, match="no key for 'b' at line 3"):
        dc.read_scores(file, key={"A": KEY}, key_by="form")


@pytest.mark.parametrize(("wide", "option"), [("rater", "--rater-columns"), ("task", "--criteria")])
def test_wide_ratings(wide, option, tmp_path, capsys):
    ratings = dc.reliability.example_ratings(40, n_tasks=3, n_raters=3).rename(
        columns={"person": "Student"}
    )
    others = [name for name in ("Student", "task", "rater") if name != wide]
    table = ratings.pivot(index=others, columns=wide, values="score").add_prefix("x")
    table.to_csv(file := tmp_path / "ratings.csv")
    design = "p x t x r" if wide == "rater" else "p x c x r"
    line = [str(file), "--cuts", "3", "--design", design, "--json"]
    assert main(line) == 2 and option in capsys.readouterr().err
    assert main([*line, option, *table]) == 0
    expected = dc.rated(ratings, 3).consistency
    assert json.loads(capsys.readouterr().out)["consistency"] == pytest.approx(expected, abs=1e-6)
    read = dc.read_ratings(file, **{option[2:].replace("-", "_"): list(table)})
    assert dc.rated(read, 3, design=design).consistency == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("person", ["Student", "candidate", "examinee_id"])
def test_the_person_is_found_and_other_facets_are_asked_for_as_flags(person, tmp_path, capsys):
    ratings = dc.reliability.example_ratings(30).rename(
        columns={"person": person, "task": "prompt"}
    )
    exam = dc.Exam(ratings, 3, design="p x t x r")
    assert exam.n_examinees == 30
    ratings.rename(columns={"rater": "who marked"}).to_csv(file := tmp_path / "r.csv", index=False)
    line = [str(file), "--cuts", "3", "--design", "p x t x r"]
    assert main(line) == 2
    advice = re.search(r"(--facets .*)\.", capsys.readouterr().err)[1]
    assert main([*line, *shlex.split(advice)]) == 0


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda x: x.T, "transposed"),
        (lambda x: x.assign(q3=1 - x.q3), "reversed-items"),
        (lambda x: x.assign(engine=x.q1 + RNG.random(len(x))), "continuous-column"),
        (lambda x: x.mul(np.arange(len(x)) % 10 > 0, axis=0), "zero-rows"),
        (lambda x: x.mask((x == 0) & (RNG.random(x.shape) < 0.5), 2), "top-code"),
    ],
)
def test_an_exam_checks_a_table_that_came_through_no_reader(spoil, code):
    scores = dc.examples.multiple_choice(600, n_items=30).scores
    assert dc.Exam(scores, 18).notices == ()
    spoilt = spoil(scores)
    assert code in [n.code for n in dc.Exam(spoilt, float(spoilt.sum(axis=1).median())).notices]


@pytest.mark.parametrize("seed", range(3))
def test_a_code_that_only_some_people_use_is_told_from_partial_credit(seed):
    rng = np.random.default_rng(seed)
    lead = rng.normal(0.5, 1, (400, 1)) - rng.normal(size=30)
    right, more = (rng.logistic(size=lead.shape) < lead for _ in range(2))
    coded = np.where(~right & (rng.random((400, 1)) < 0.5), 2, right)
    for scores, codes in ((coded, ["top-code"]), (1 * right + more, [])):
        found = dc.Exam(pd.DataFrame(scores).add_prefix("q"), 30).notices
        assert [n.code for n in found if n.code == "top-code"] == codes


def test_a_lookup_table_is_not_taken_for_people_in_silence():
    scores, se = np.arange(200, 284, 4), 4 + np.linspace(-2, 2, 21) ** 2
    assert "lookup-table" in [notice.code for notice in dc.Exam(scores, 240, se=se).notices]
    assert not dc.Exam(scores, 240, se=se, sample_weight=np.arange(21) + 5).notices


def test_real_exams_draw_no_doubt():
    files = [*shared("data/exams").glob("*.csv"), *shared("data/passages").glob("*.csv")]
    for file in [*files, shared("data/czmatura2019_math.csv"), shared("data/promis_anxiety.csv")]:
        assert dc.read_scores(file).attrs["notices"] == (), file


def test_labels_are_text_however_late_that_shows():
    people = [str(n) for n in range(1000, 1900)] + ["0042", "042"]
    classes = ["5.1", "5.2"] * 450 + ["5.10"] * 2
    table = pd.DataFrame({"id": people, "class": classes, "weight": 1.5, "q1": 1, "q2": 0})
    for content in (
        text(table, index=False),
        text(table.replace(r"^5\.", "5,", regex=True), index=False, sep=";"),
    ):
        assert dc.read_scores(content).index.tolist() == people
        groups = dc.read_groups(content)
        assert (
            groups["class"].str.replace(",", ".").tolist() == classes
            and groups.weight.sum() == 1353
        )
    assert dc.read_scores(text(table[:900], index=False)).index[0] == 1000
    long = table.melt("id", ["q1", "q2"], "item", "score")
    assert dc.read_scores(text(long, index=False)).index.tolist() == people
    assert dc.read_ratings(text(long, index=False)).id.nunique() == 902


def test_labels_that_differ_only_in_case_are_noticed():
    exam = dc.Exam(MARKS, 7, groups=["South", "SOUTH", "North"] * 20)
    [notice] = [n for n in exam.notices if n.code == "like-labels"]
    assert "'South', 'SOUTH'" in notice and "North" not in notice
    assert "like-labels" in heard(lambda: dc.subgroups(MARKS, 7, groups=exam.groups))[1]


def test_the_shared_workbooks():
    for kind in ("xls", "xlsx", "ods"):
        with pytest.raises(
            dc.InputError, match=r"'#DIV/0!' at line 5 column q1; '#REF!' at line 7"
        ):
            dc.read_scores(shared(f"inputs/workbooks/error_cells.{kind}"), missing="zero")
    scores = dc.read_scores(shared("inputs/workbooks/empty_formula.ods"), missing="keep")
    assert scores.isna().to_numpy().nonzero() == ([3], [0])
    schools = dc.read_groups(shared("inputs/workbooks/merged_groups.xlsx")).school
    assert schools.tolist() == ["North"] * 30 + ["South"] * 30


def test_merged_cells_and_errors_in_other_workbooks(tmp_path):
    rows = [
        ["id", "school", "q1", "q2"],
        ["A1", None, 1, 0],
        ["A2", None, 0, 1],
        ["A3", "West", 1, 1],
    ]
    sheet = (old := xlwt.Workbook()).add_sheet("marks")
    for r, row in enumerate(rows):
        for c, cell in ((c, cell) for c, cell in enumerate(row) if cell is not None):
            sheet.write(r, c, cell)
    sheet.write_merge(1, 2, 1, 1, "East")
    old.save(tmp_path / "marks.xls")
    assert dc.read_groups(tmp_path / "marks.xls").school.tolist() == ["East", "East", "West"]
    book, rows[2][0] = Workbook(), "#REF!"
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "marks.xlsx")
    with pytest.raises(dc.InputError, match="'#REF!' at line 3 column id"):
        dc.read_scores(tmp_path / "marks.xlsx")


def test_a_windows_path_in_an_exam_file(tmp_path):
    with pytest.raises(dc.InputError, match=r"write 'C:\\Users\\x.csv' in single quotes"):
        dc.read_exam(b'cuts = 3\ndata = "C:\\Users\\x.csv"')
    with pytest.raises(dc.InputError, match="Write any backslash in it as /"):
        dc.read_exam(b'cuts = 3\ndata = "marks\\test.csv"')


def test_no_output_overwrites_a_file_that_was_read(tmp_path, capsys):
    MARKS.to_csv(tmp_path / "marks.csv")
    scale = pd.DataFrame({"raw": range(13), "low": 1, "reported": range(100, 113)})
    scale.to_csv(tmp_path / "scale.csv", index=False)
    scale.to_excel(tmp_path / "scale.xlsx", index=False)
    for name, flag in (("scale.csv", "--candidates"), ("scale.xlsx", "--report")):
        (tmp_path / "test.toml").write_text(
            f'scale = "{name}"\nscale_columns = ["raw", "reported"]'
        )
        (exam := tmp_path / "exam.toml").write_text(
            'data = "marks.csv"\ncuts = 107\nassessment = "test.toml"'
        )
        before = (tmp_path / name).read_bytes()
        assert main([str(exam), "--resamples", "20", flag, str(tmp_path / name)]) == 2
        assert "would overwrite an input file" in capsys.readouterr().err
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(dc.InputError, match="would overwrite an input file"):
        dc.report(exam, resamples=20).save(tmp_path / "scale.xlsx")


def test_a_total_under_ratings_is_no_person():
    sheet = b"pupil,essay,Ann,Bo\nA1,e1,3,4\nA1,e2,2,2\nA2,e1,1,2\nA2,e2,4,3\n"
    assert len(dc.read_ratings(sheet + b"Total,,10,11\n", rater_columns=["Ann", "Bo"])) == 8
    with pytest.raises(dc.InputError, match="'abs' at line 6 column Bo"):
        dc.read_ratings(sheet + b"A3,e1,1,abs\n", rater_columns=["Ann", "Bo"])
