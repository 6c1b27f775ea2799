"""A damaged file gives a result or an InputError, and never another exception."""

import contextlib
import os
import re

import numpy as np
import pytest

import dcbook as dc

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
TRIES = int(os.environ.get("DCBOOK_DAMAGE", "120"))

MARKS = (
    dc.examples.mixed_format(14, n_items=6, n_essays=2)
    .scores.rename("S{:03}".format)
    .rename_axis("id")
)
LETTERS = MARKS.iloc[:, :6].replace({0: "B", 1: "A"})
RATINGS = dc.reliability.example_ratings(4, n_tasks=2, n_raters=2).to_csv(index=False)
ITEMS = dc.irt.example_items(5, 2).to_frame()
RUNS = "".join(f"{name} {''.join(map(str, row))}\n" for name, row in MARKS.iterrows())
FILES = {
    "scores": (MARKS.assign(group="a", Total=MARKS.sum(axis=1)).to_csv(), dc.read_scores, {}),
    "semicolons": ("Title\n" + (MARKS / 2).to_csv(sep=";", decimal=","), dc.read_groups, {"missing": "drop"}),
    "no header": (MARKS.to_csv(sep=" ", header=False, index=False), dc.read_scores, {"missing": "zero", "absentees": "drop"}),
    "transposed": (MARKS.T.to_csv(), dc.read_scores, {"items_in_rows": True}),
    "letters": (LETTERS.to_csv(), dc.read_scores, {"key": "AAAAAA", "header_line": 1}),
    "versions": (LETTERS.assign(form=["x", "y"] * 7).to_csv(), dc.read_scores, {"key": "x=AAAAAA y=BBBBBB", "key_by": "form"}),
    "long": (RATINGS, dc.read_scores, {"missing": "keep"}),
    "criteria": (MARKS.assign(rater="r").to_csv(), dc.read_scores, {"criteria": ["q1..q6"]}),
    "ratings": (RATINGS, dc.read_ratings, {}),
    "packed": (RUNS, dc.read_scores, {"packed": "auto"}),
    "packed by place": (RUNS, dc.read_scores, {"packed": (6, 13), "missing": "zero"}),
    "packed letters": ("".join(f"{n} {''.join(row)}\n" for n, row in LETTERS.iterrows()), dc.read_scores, {"key": "AAAAAA"}),
    "frequencies": ("score,count\n" + "".join(f"{n},{n * 3 % 7}\n" for n in range(9)), dc.read_frequencies, {}),
    "scale": ("raw,scale,level\n" + "".join(f"{n},{100 + n},1\n" for n in range(9)), dc.read_scale, {}),
    "parameters": (ITEMS.to_csv(index=False), dc.read_items, {}),
    "mirt": ('"","a1","d","g","u"\n"q1",1.2,0.3,0.2,1\n"q2",0.8,-0.5,0.1,1\n"q3",1.1,0.1,0,1\n', dc.read_items, {}),
    "steps": ("item,location,tau1,tau2\na,0.1,-0.5,0.5\nb,0.4,-0.7,0.7\n", dc.read_items, {"model": "PCM", "steps": "add"}),
    "flexmirt": ("1\tv1\t1\t1\t1\t2\t-1.4\t0.3\t1.2\n1\tv2\t1\t1\t2\t3\t1.0\t-1.0\t1.5\n0\tGroup1\t1\t1\t0\t0.0\t1.0\n", dc.read_items, {}),
    "winsteps": (";ITEM  test\n;ENTRY MEASURE ST COUNT SCORE MODLSE NAME\n1 -0.5 1 50 30 0.3 a\n2 0.7 1 50 20 0.3 b\n", dc.read_items, {}),
    "assessment": ('scale = [[0, 1], [1, 2]]\n[[strata]]\nitems = ["q1..q3"]\npoints = [0, 1]\n[sections]\na = ["q1"]\n', dc.read_assessment, {}),
}  # fmt: skip
STRAY = [b"\xff", b"\x00", b'"', b",", b";", b"\t", b"\n", b"\r", b" ", b"-", b"e999", b".", b"9" * 30, "²٣".encode(), b"inf", b"nan"]  # fmt: skip


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        lines, cells = content.splitlines(keepends=True), re.split(rb"([\s,;])", content)
        place, how = rng.integers(len(content) + 1), rng.integers(6)
        if how == 0:
            content = content[:place]
        elif how == 1:
            a, b = rng.integers(len(cells), size=2) // 2 * 2
            cells[a], cells[b] = cells[b], cells[a]
            content = b"".join(cells)
        elif how < 4 and lines:
            line = rng.integers(len(lines))
            lines[line] *= 2 * (how - 2)  # lost, or repeated
            content = b"".join(lines)
        else:
            content = content[:place] + STRAY[rng.integers(len(STRAY))] + content[place + how - 4 :]
    return content


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_result_or_an_input_error(name):
    content, read, options = FILES[name]
    assert read(content.encode(), **options) is not None
    rng, crashes = np.random.default_rng(0), {}
    for broken in (damaged(content.encode(), rng) for _ in range(TRIES)):
        try:
            with contextlib.suppress(dc.InputError):
                read(broken, **options)
        except Exception as error:
            crashes[repr(error)] = broken
    assert not crashes
