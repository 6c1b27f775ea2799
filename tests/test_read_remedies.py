"""Every remedy that a reader offers gives the right table when it is followed."""

import ast
import io
import json
import re
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
from score_sheets import KEY, LETTERS, MARKS, TOTALS, heard, text

import dcbook as dc
from dcbook.io.wording import _KEYWORD, _reworded
from dcbook.present.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

RNG = np.random.default_rng(0)


def rubric():
    halves = [MARKS.iloc[:, k : k + 6].set_axis(list("uvwxyz"), axis=1) for k in (0, 6)]
    table = pd.concat(halves, keys=["Ann", "Bo"], names=["marker", "pupil"])
    return table.add_prefix("crit_").swaplevel().sort_index()


def patterns():
    every = pd.MultiIndex.from_product([[0, 1]] * 4, names=["q1", "q2", "q3", "q4"])
    return pd.Series(np.arange(16) * 7 % 11 + 2, every, name="freq")


LONG = MARKS.rename_axis(columns="Q").stack().rename("first try").reset_index()
ABSENT = pd.concat([MARKS, pd.DataFrame(index=pd.Index(["S900", "S901"], name="id"))])
UNSURE = dc.examples.multiple_choice(300, n_items=12).scores
DONT_KNOW = UNSURE.mask((UNSURE == 0) & (RNG.random(UNSURE.shape) < 0.5), 2)
HALF = MARKS.iloc[:, :4].sum(axis=1)
RUNS = MARKS.astype(str).sum(axis=1)

# A file, the options that it is first read with, the code of the message, and the right totals.
REMEDIES = {
    "items in rows": (text(MARKS.T), {}, "error", TOTALS),
    "key above the header": (f",{','.join(KEY)}\n".encode() + text(LETTERS), {"key": KEY}, "error", TOTALS),
    "absentees": (text(ABSENT), {"missing": "zero"}, "absentees", TOTALS),
    "a column per criterion": (text(rubric()), {}, "error", TOTALS),
    "long": (text(LONG.assign(table=RNG.integers(1, 9, len(LONG))), index=False), {}, "error", TOTALS),
    "a stranger": (text(MARKS.assign(bus=RNG.integers(2, size=60))), {}, "error", TOTALS),
    "an unrelated total": (text(MARKS.assign(Total=RNG.integers(20, 60, 60))), {}, "error", TOTALS),
    "half a total": (text(MARKS.assign(Total=HALF)), {}, "error", HALF),
    "two totals": (text(pd.DataFrame({"Total": TOTALS, "Score": (TOTALS * 8.3).round()})), {}, "error", TOTALS),
    "converted": (text(pd.DataFrame({"x": TOTALS, "y": 100 + TOTALS**2})), {}, "error", TOTALS),
    "a usual code": (text(MARKS.mask(np.eye(60, 12, dtype=bool) & (MARKS == 0), 99)), {"missing": "zero"}, "error", TOTALS),
    "an unusual code": (text(DONT_KNOW, index=False), {"missing": "zero"}, "top-code", UNSURE.sum(axis=1)),
    "blanks": (text(MARKS.mask(np.eye(60, 12, dtype=bool) & (MARKS == 0))), {}, "error", TOTALS),
    "run together": (text(RUNS, sep=" ", header=False), {}, "error", TOTALS),
    "numbered heading": (b"1,2,3\n3,4,5\n5,4,2\n", {}, "error", pd.Series([12, 11])),
    "versions": (text(LETTERS.assign(version=["A", "B"] * 30, score=TOTALS)), {}, "error", TOTALS),
    "letters and a total": (text(LETTERS.assign(Total=TOTALS)), {}, "error", TOTALS),
    "patterns": (text(patterns()), {}, "error", patterns().index.to_frame().sum(axis=1)),
}  # fmt: skip


def first_remedy(message):
    """The first `name=value` that a message offers, with any that is joined to it by "and"."""
    offers = [m for m in _KEYWORD.finditer(message) if m[2] and m[1] != "key_by"]
    together = [m for m in offers[1:2] if message[offers[0].end() : m.start()] == " and "]
    return " ".join(m[0] for m in [offers[0], *together])


def keywords(remedy):
    return {m[1]: ast.literal_eval(m[2]) for m in _KEYWORD.finditer(remedy)}


@pytest.mark.parametrize("name", REMEDIES)
def test_a_remedy_gives_the_right_table_wherever_it_is_followed(name, tmp_path, capsys):
    content, options, code, totals = REMEDIES[name]
    (file := tmp_path / "marks.csv").write_bytes(content)
    remedy = first_remedy(heard(lambda: dc.read_scores(file, **options))[1][code])
    followed = keywords(remedy)
    scores = dc.read_scores(file, **options | followed)
    assert scores.sum(axis=1).tolist() == totals.tolist()

    remedy = " ".join([*(f"{key}={value!r}" for key, value in options.items()), remedy])
    given = ["--reliability", "0.5", "--score-range", "0", "20"] * (scores.shape[1] == 1)
    cut = float(totals.max())
    flags = [
        *shlex.split(_reworded(remedy, False)),
        *given,
        "--cuts",
        str(cut),
        "--forms",
        "random",
    ]
    assert main([str(file), *flags]) == 0
    described = f"mean {totals.mean():.4g}, SD {totals.std(ddof=0):.3g}"
    assert described in capsys.readouterr().out

    keys = "\n".join(_reworded(match[0], True) for match in _KEYWORD.finditer(remedy))
    keys += "\nreliability = 0.5\nscore_range = [0, 20]" * bool(given)
    assert tomllib.loads(keys).keys() >= followed.keys()
    (tmp_path / "exam.toml").write_text(f'data = "marks.csv"\ncuts = {cut}\n{keys}')
    assert described in repr(dc.read_exam(tmp_path / "exam.toml"))


def test_a_remedy_that_would_load_a_wrong_table_is_not_offered():
    engine = MARKS.assign(engine=TOTALS / 3.7 + RNG.random(60))
    message = heard(lambda: dc.read_scores(text(engine)))[1]["error"]
    assert 'items=["q1..q12"]' in message and '"engine"' not in message
    parameters = dc.irt.example_items(12, 0).to_frame().drop(columns=["model", "points"])
    said = heard(lambda: dc.read_scores(text(parameters, index=False)))[1]
    assert "items_in_rows" not in said.get("error", "")


def thresholds(items):
    return items.to_frame().filter(regex=r"^b\d?$").to_numpy().ravel().tolist()


def first_column(table):
    return table.iloc[:, 0].tolist()


def workbook(column):
    column.to_excel(file := io.BytesIO(), header=False)
    return file.getvalue()


STEPS = b"item,location,tau1,tau2\n"
WITH_ERRORS = "id,ScaleScore,SEM\n" + "".join(
    f"A{n},{440 + n * 7 % 60},{14 + n % 3}\n" for n in range(60)
)
ESTIMATES = (TOTALS / 3 - 2.5 + RNG.normal(0, 0.1, 60)).round(3)

# A reader, a file, its options, the code of the message, what to look at, and what it should be.
OF_OTHER_READERS = {
    "code page": (dc.read_groups, "id,town,q1\nA,Łódź,1\nB,Łódź,0\n".encode("cp1250"), {}, "encoding", first_column, ["Łódź"] * 2),
    "an examinee called id": (dc.read_scores, b"id,1,0,1\nal,0,1,1\nbo,0,0,1\n", {}, "header", first_column, [1, 0, 0]),
    "errors": (dc.read_scores, WITH_ERRORS.encode(), {}, "error", list, ["ScaleScore", "SEM"]),
    "abilities": (dc.read_scores, text(ESTIMATES.to_frame("est").assign(x=TOTALS % 5)), {}, "error", first_column, ESTIMATES.tolist()),
    "a position in a workbook": (dc.read_scores, workbook(RUNS), {"packed": (3, 14)}, "error", first_column, MARKS.q1.tolist()),
    "two counts": (dc.read_frequencies, b"score,girls,boys\n0,5,2\n1,7,9\n", {}, "error", lambda table: table.frequency.tolist(), [5, 7]),
    "a wide scale": (dc.read_scale, b"raw,scale low,scale\n0,95,100\n1,107,112\n", {}, "error", list, [100, 112]),
    "a stray parameter": (dc.read_items, b"item,a,b,drift\nq1,1,0.5,0.1\nq2,2,-1,0.2\n", {}, "error", thresholds, [0.5, -1]),
    "c beside g": (dc.read_items, b"item,a,b,g,c\nq1,1,0.5,0.1,3\nq2,2,-1,0.2,4\n", {}, "error", thresholds, [0.5, -1]),
    "a column of D": (dc.read_items, b"item,a,b,D\nq1,1,0.5,1.7\nq2,2,-1,1.7\n", {}, "error", lambda items: items.D, 1.7),
    "no model": (dc.read_items, b"item,a,b1,b2\nessay,1.1,-0.5,0.7\n", {}, "error", thresholds, [-0.5, 0.7]),
    "uncentred steps": (dc.read_items, STEPS + b"e,0.3,-1,2\n", {"model": "PCM"}, "error", thresholds, [-0.7, 2.3]),
    "falling steps": (dc.read_items, STEPS + b"e,0.5,1,-1\n", {"model": "PCM"}, "error", thresholds, [1.5, -0.5]),
    "rising steps": (dc.read_items, STEPS + b"e,0.5,-1,1\n", {"model": "PCM"}, "step-convention", thresholds, [-0.5, 1.5]),
    "steps alone": (dc.read_items, b"item,tau1,tau2\ne,-1,2\n", {"model": "PCM"}, "error", thresholds, [-1, 2]),
}  # fmt: skip


@pytest.mark.parametrize("name", OF_OTHER_READERS)
def test_the_remedies_of_the_other_readers(name):
    read, content, options, code, part, expected = OF_OTHER_READERS[name]
    speaker = dc.read_scores if read is dc.read_groups else read
    remedy = first_remedy(heard(lambda: speaker(content, **options))[1][code])
    assert part(read(content, **options | keywords(remedy))) == expected


def test_the_counts_are_asked_for_as_a_flag(tmp_path, capsys):
    (file := tmp_path / "f.csv").write_text(
        "score,girls,boys\n" + "".join(f"{n},{n % 5 + 1},9\n" for n in range(13))
    )
    line = [str(file), "--cuts", "7", "--method", "hanson_brennan", "--n-items", "12", "--json"]
    assert main([*line, "--frequencies"]) == 2
    advice = re.search(r"(--frequencies \w+)\.", capsys.readouterr().err)[1]
    assert main([*line, *advice.split()]) == 0
    girls = dc.hanson_brennan(range(13), 7, n_items=12, sample_weight=np.arange(13) % 5 + 1)
    assert json.loads(capsys.readouterr().out)["kappa"] == pytest.approx(girls.kappa)
