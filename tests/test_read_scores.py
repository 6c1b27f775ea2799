import csv
import importlib.util
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import dcbook as dc
from support import data, shared, unavailable

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
TABLE = dc.examples.mixed_format(30, n_items=5, n_essays=2).scores.set_axis(
    pd.Index([f"P{i:02}" for i in range(30)], name="id")
)


def read(source, **options):
    """The scores, and every notice joined."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scores = dc.read_scores(source.encode() if isinstance(source, str) else source, **options)
    return scores, " ".join(str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("name", "options", "notices"),
    [
        ("clean.csv", {}, []),
        ("spreadsheet_export.csv", {}, ["Student No", "Name", "Total"]),
        ("unicode_text.txt", {}, []),
        ("r_write_csv.csv", {}, ["column 1"]),
        ("no_header.dat", {}, []),
        ("gradebook.csv", {}, ["Points Possible", "Average"]),
        ("omits.csv", {"missing": "zero"}, ["Scored 0 for 4"]),
        ("long.csv", {}, []),
    ],
)
def test_shared_inputs(name, options, notices):
    scores, said = read(shared(f"inputs/{name}"), **options)
    assert_array_equal(scores, pd.read_csv(shared("inputs/clean.csv"), index_col="id"))
    assert all(notice in said for notice in notices)
    assert bool(said) == bool(notices)


def test_shared_inputs_that_must_stop():
    with pytest.raises(
        dc.InputError, match=r'4 missing.*line 2 column Q1.*missing="zero".*missing="drop"'
    ):
        dc.read_scores(shared("inputs/omits.csv"))
    with pytest.raises(dc.InputError, match=r"line 5 column Q2.*missing_codes=\[99\]"):
        dc.read_scores(shared("inputs/missing_code_99.csv"))
    scores, said = read(shared("inputs/missing_code_99.csv"), missing_codes=[99], missing="drop")
    assert len(scores) == 22 and "Dropped 2 of 24" in said


def test_every_shared_response_file_is_intact():
    others = ("params", "theta", "mirt", "_freq", "_items", "conversion")
    paths = [
        path
        for path in shared("data").glob("*.csv")
        if not any(word in path.name for word in others)
    ]
    assert len(paths) == 23
    for path in paths:
        (scores, said), plain = read(path, missing="keep"), data(path.name)
        codes = [notice.code for notice in scores.attrs.get("notices", ())]
        assert codes == ["sparse-ratings"] * ("sparse" in path.name), path.name
        assert bool(said) == bool(codes), path.name
        if "person" in plain:
            assert (scores.count().sum(), scores.sum().sum()) == (len(plain), plain.score.sum())
        else:
            pd.testing.assert_frame_equal(scores, plain, check_dtype=False, check_column_type=False)


def random_file(rng):
    """A score table, and the bytes of it in a random dialect."""

    def maybe(chance=0.3):
        return rng.random() < chance

    people, items = rng.integers(6, 40), rng.integers(3, 10)
    tops = rng.choice([1, 1, 2, 4], items)
    clean = rng.binomial(tops, rng.uniform(0.2, 0.8, (people, 1))) * rng.choice([1, 1, 0.5], items)
    separator = rng.choice(list(",;\t| "))
    comma, pad, places = maybe(), maybe() and separator != " ", rng.choice(["g", ".2f"])

    def cell(number):
        text = f"{number:{places}}".replace(".", "," if comma else ".")
        return f" {text} " if pad and not (comma and separator == ",") else text

    style = rng.choice(["names", "names", "repeated", "numbers", "none"])
    header = [
        {"names": f"Q{i + 1}", "repeated": "item"}.get(style, str(i + 1)) for i in range(items)
    ]
    rows, named = [[cell(x) for x in row] for row in clean], style != "none"
    if maybe():
        header.append(rng.choice(["Total", "XYZ"]))
        rows = [[*row, cell(total)] for row, total in zip(rows, clean.sum(axis=1), strict=True)]
    if maybe() and named:
        header.insert(0, "Group")
        rows = [[rng.choice(["North", "Süd"]), *row] for row in rows]
    if identified := maybe(0.7):
        pattern = rng.choice(["S{:03}", "{}", "2024{:04}", "Élève_{}"])
        header.insert(0, rng.choice(["ID", "Student_No", "Kennung"]))
        rows = [[pattern.format(i + 1), *row] for i, row in enumerate(rows)]
        if maybe() and named:
            rows.append(["Average", *rows[0][1:]])
    rows = [header] * named + rows
    if maybe():
        rows.insert(rng.integers(len(rows)), [])
    if maybe() and identified and separator != " ":
        rows = [["", *row, ""] if row else row for row in rows]
    if maybe():
        rows = [["Final exam"], [], *rows]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if maybe(0.2) else csv.QUOTE_MINIMAL
    csv.writer(
        text, delimiter=separator, lineterminator=rng.choice(["\n", "\r\n", "\r"]), quoting=quoting
    ).writerows(rows)
    return clean, text.getvalue().encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1250"]), "replace"
    )


@settings(max_examples=300)
@given(st.integers(0, 10**9))
@example(14361)  # a last examinee who resembles a row of means
@example(11367)  # a total that hardly varies
def test_random_dialects_are_never_silently_different(seed):
    clean, file = random_file(np.random.default_rng(seed))
    try:
        scores = dc.read_scores(file)
    except dc.InputError as error:
        assert "could be item numbers or an examinee" in str(error), file
    else:
        assert_array_equal(scores, clean, err_msg=repr(file))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,a,b\nx,1,0\ny,1\nz,0,0\n", "Line 3 has 2 cell"),
        ("id,a,b\nx,1,0,1\ny,1,1\nz,0,0\n", "Line 2 has 4 cell"),
        ("id,a,b\nx,1,0\ny,1,1\nx,0,0\n", "duplicated: 'x' at line 2 column id; 'x' at line 4"),
        ("id,a,b\nx,1,0\ny,abs,1\nz,0,0\n", "'abs' at line 3 column a"),
        ("id,a,b\nx,1,0\ny,inf,1\nz,0,0\n", "line 3 column a"),
        ('id,a,b\nx,1,0\n"y,1,1\nz,0,0\n', "Line|quotes"),
        ("id,a,b\nx,A,B\ny,C,B\nz,A,D\n", "hold letters"),
        ("id,item,score\nx,a,1\nx,a,0\n", "repeat a person and item"),
        ("id,item,score\nx,a,1\nx,b,0\ny,a,1\n", r"y item b \(no row\)"),
        (
            "id,item,score\nx,q1,#DIV/0!\nx,q2,0\ny,q1,1\ny,q2,1\n",
            "spreadsheet error.*line 2 column score",
        ),
        ("x1 010011\ny1 110100\nz1 111101\n", "run together"),
        ("score,freq\n0,4\n1,9\n", "read_frequencies"),
        ("id,q1,q2\n", "no rows"),
        ("", "no rows"),
        ("name,school\nAda,North\nBo,South\n", "no item columns"),
        ("\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + "x" * 50, "not a text file"),
        (",".join(["1"] * 5001), "limit is 5,000"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_located(text, message):
    with pytest.raises(dc.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "extra",
    [
        {"Nummer": 5_000_000 + 37 * np.arange(30)[::-1]},
        {"X": TABLE.sum(axis=1)},
        {"X": (100 * TABLE.sum(axis=1) / 11).round(1)},
        {"X": TABLE[["essay1", "essay2"]].sum(axis=1), "Y": TABLE.sum(axis=1)},
        {"Gender": np.arange(30) % 2, "school_id": 3, "Age": 15, "Comment": "fine"},
    ],
)
def test_non_items_are_set_aside_and_stay_reachable(extra):
    file = TABLE.assign(**extra).to_csv().encode()
    scores, said = read(file)
    pd.testing.assert_frame_equal(scores, TABLE, check_index_type=False, check_column_type=False)
    assert all(name in said for name in extra)
    assert list(dc.read_groups(file)) == list(extra)


def test_a_score_with_a_misleading_name_is_kept_if_the_total_includes_it():
    table = TABLE.rename(columns={"essay1": "Language", "essay2": "Essay total"})
    assert list(
        read(table.assign(Age=np.arange(30) % 3, Total=table.sum(axis=1)).to_csv())[0]
    ) == list(table)


def test_unlabelled_sums_and_a_student_called_max():
    sums = pd.concat([TABLE, TABLE.sum().to_frame().T]).to_csv(index=False)
    assert_array_equal(read(sums)[0], TABLE)
    assert_array_equal(read(TABLE.rename({"P29": "Max"}).to_csv())[0], TABLE)


def test_id_and_items_overrule_in_any_case():
    file = TABLE.assign(Total=TABLE.sum(axis=1), Code=np.arange(30) + 7).to_csv()
    scores, said = read(file, id="CODE", items=["total", "Q2"])
    assert (list(scores), scores.index[0], said) == (["Total", "q2"], 7, "")


@pytest.mark.filterwarnings("error")
def test_an_empty_row_is_dropped_quietly():
    scores = dc.read_scores(io.StringIO("id,a,b\nx1,1,0\n,,\nx2,0,1\n"))
    assert scores.to_dict("index") == {"x1": {"a": 1, "b": 0}, "x2": {"a": 0, "b": 1}}


def test_row_names_from_r_and_aligned_columns():
    assert_array_equal(read(TABLE.to_csv(sep=" ", index_label=False))[0], TABLE)
    assert_array_equal(read(TABLE.reset_index().to_string(index=False))[0], TABLE)


def test_answer_keys():
    file = "id,sex,q1,q2,essay\nx,F,a,B,3\ny,M,C,,2\nz,F,A,D,0\n"
    for options in ({"key": "AB"}, {"key": {"Q1": "a", "Q2": "b"}}):
        assert_array_equal(
            read(file, missing="zero", **options)[0], [[1, 1, 3], [0, 0, 2], [1, 0, 0]]
        )
    assert_array_equal(read("id,q1,q2\nKEY,A,B\nx,A,C\ny,B,B\n")[0], [[1, 0], [0, 1]])
    assert_array_equal(read("id,q1,q2\nx,4,2\ny,1,2\n", key="42")[0], [[1, 1], [0, 1]])
    with pytest.raises(dc.InputError, match="3 answers for 2"):
        read(file, key="ABC")


def test_long_data_with_raters_and_groups():
    file = b"who,school,prompt,marker,points\nx,N,e1,r1,3\nx,N,e1,r2,2\ny,S,e1,r2,1\ny,S,e1,r1,0\n"
    options = {"long": ("WHO", "prompt", "points", "marker")}
    assert dc.read_scores(file, **options).to_dict("list") == {"e1_r1": [3, 0], "e1_r2": [2, 1]}
    assert dc.read_groups(file, **options).school.to_dict() == {"x": "N", "y": "S"}


def test_workbooks(tmp_path):
    path = tmp_path / "marks.xlsx"
    with pd.ExcelWriter(path) as book:
        TABLE.to_excel(book, sheet_name="Spring", startrow=2, startcol=1)
        (TABLE / 2).to_excel(book, sheet_name="Autumn")
    scores, said = read(path)
    assert_array_equal(scores, TABLE)
    assert "Autumn" in said
    assert_array_equal(read(path, sheet="autumn")[0], TABLE / 2)
    with pytest.raises(dc.InputError, match="Spring, Autumn"):
        read(path, sheet="Winter")
    with pytest.raises(dc.InputError, match="not a readable workbook"):
        read(path.read_bytes()[:900])


def test_size_limits_refuse_before_reading(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(3 * 10**9)
    with pytest.raises(dc.InputError, match="limit is 2,000,000,000"):
        read(tmp_path / "huge.csv")
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "x")
        archive.infolist()[0].file_size = 15 * 10**8
    with pytest.raises(dc.InputError, match="once unpacked"):
        read(tmp_path / "large.xlsx")


@pytest.mark.parametrize(
    ("suffix", "code", "options"),
    [
        ("sav", 5, {"missing_ranges": {"q1": [5]}}),
        ("dta", "a", {"missing_user_values": {"q1": ["a"]}}),
        ("xpt", np.nan, {}),
    ],
)
def test_statistics_files_honour_declared_missing_values(tmp_path, suffix, code, options):
    table = (
        TABLE.astype(float)
        .reset_index()
        .astype({"id": object, "q1": object if code == "a" else float})
    )
    table.loc[3, "q1"] = code
    path = tmp_path / f"marks.{suffix}"
    getattr(pyreadstat, "write_xport" if suffix == "xpt" else f"write_{suffix}")(
        table, str(path), **options
    )
    assert_array_equal(read(path, missing="drop")[0], TABLE.drop("P03"))


def test_a_cover_sheet_is_named_when_reading_fails(tmp_path):
    with pd.ExcelWriter(tmp_path / "marks.xlsx") as book:
        pd.DataFrame({"About": ["Spring sitting"]}).to_excel(book, sheet_name="Cover", index=False)
        TABLE.to_excel(book, sheet_name="Marks")
    for reader in (dc.read_scores, dc.read_frequencies):
        with pytest.raises(dc.InputError, match='give sheet="Marks"'):
            reader(tmp_path / "marks.xlsx")


def test_formulas_with_no_stored_value(tmp_path):
    path = tmp_path / "marks.xlsx"
    TABLE.assign(Total="=SUM(B2:H2)").to_excel(path)
    assert_array_equal(read(path)[0], TABLE)
    for table in (TABLE.assign(q2="=1+0"), TABLE.astype(object).replace({"q2": {0: "=1-1"}})):
        table.to_excel(path)
        with pytest.raises(dc.InputError, match=r"formula with no stored value: line .* column q2"):
            read(path, missing="zero")


def test_xls_and_ods(tmp_path):
    rows = [["id", *TABLE], *TABLE.reset_index().to_numpy().tolist()]
    book = xlwt.Workbook()
    sheet = book.add_sheet("Marks")
    for (r, c), cell in np.ndenumerate(np.array(rows, dtype=object)):
        sheet.write(r, c, cell)
    book.save(tmp_path / "marks.xls")

    def cell(value):
        kind = (
            "" if isinstance(value, str) else f' office:value-type="float" office:value="{value}"'
        )
        return f"<table:table-cell{kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "marks.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Marks">{body}</table:table>')
    for name in ("marks.xls", "marks.ods"):
        scores, said = read(tmp_path / name, sheet="marks")
        assert (scores.to_dict(), said) == (TABLE.to_dict(), "")


def test_parquet():
    if not importlib.util.find_spec("pyarrow"):
        unavailable("needs pyarrow")
    table = TABLE.astype({"q1": bool, "q2": "Int8", "q3": "category", "essay1": "float32"})
    assert read(table.to_parquet())[0].to_dict() == TABLE.to_dict()
    table.loc["P03", "q2"] = None
    assert_array_equal(read(table.to_parquet(), missing="drop")[0], TABLE.drop("P03"))
    with pytest.raises(dc.InputError, match="cannot be read"):
        read(b"PAR1 damaged PAR1")
