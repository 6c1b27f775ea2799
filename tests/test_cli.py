import json

import numpy as np
import pytest

import dcbook as dc
from dcbook.present.cli import main
from support import assert_matches, shared

EXAM = dc.examples.multiple_choice(300, n_items=20)
ITEMS = dc.irt.Items({"item": EXAM.scores.columns, "a": 1.1, "b": np.linspace(-1, 0, 20)})
THETA = dc.irt.estimate_theta(EXAM.scores, ITEMS, method="wle")
WEIGHTS = 1 + np.arange(300) % 3 / 2


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    EXAM.scores.to_csv("scores.csv", index=False)
    EXAM.scores.to_excel("scores.xlsx", index=False)
    EXAM.scores.assign(w=WEIGHTS, stream=np.arange(300) % 2).to_csv(
        "extra.csv", sep=";", decimal=","
    )
    EXAM.totals.to_csv("totals.csv", index=False)
    EXAM.totals.value_counts().to_csv("counts.csv")
    ITEMS.to_frame().to_csv("items.csv", index=False)
    THETA.to_csv("theta.csv")
    (tmp_path / "gappy.csv").write_text("id,a,b\nx1,1,\nx2,0,1\n")
    (tmp_path / "test.toml").write_text(
        '[[strata]]\nitems = ["Q1..Q20"]\npoints = [0, 1]\nweight = 0.5'
    )
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("line", "direct"),
    [
        ("scores.csv --cuts Low=8 High=12", lambda: dc.multinomial(EXAM.scores, [8, 12])),
        ("scores.csv --cuts 6 --assessment test.toml", lambda: dc.multinomial(EXAM.scores, 12)),
        (
            "extra.csv --cuts 12 --weights W --groups stream",
            lambda: dc.multinomial(EXAM.scores, 12, sample_weight=WEIGHTS),
        ),
        (
            "scores.csv --cuts 12 --method boot-i --seed 3",
            lambda: dc.boot_i(EXAM.scores, 12, rng=3),
        ),
        ("scores.csv --cuts 12 --method deconvolution", lambda: dc.deconvolution(EXAM.scores, 12)),
        (
            "scores.csv --cuts 12 --method half_test --step-up normal",
            lambda: dc.half_test(*dc.split_halves(EXAM.scores), 12, method="normal"),
        ),
        (
            "scores.csv --cuts 12 --method normal",
            lambda: dc.normal_approximation(
                EXAM.totals, 12, reliability=dc.reliability.kr21(EXAM.scores)
            ),
        ),
        (
            "totals.csv --cuts 12 --method subkoviak --n-items 20",
            lambda: dc.subkoviak(EXAM.totals, 12, n_items=20),
        ),
        (
            "counts.csv --cuts 12 --method hanson_brennan --n-items 20 --adjust",
            lambda: dc.hanson_brennan(EXAM.totals, 12, n_items=20, adjust=True),
        ),
        (
            "counts.csv --cuts 12 --method livingston_lewis --reliability 0.8 --score-range 0 20",
            lambda: dc.livingston_lewis(EXAM.totals, 12, reliability=0.8, score_range=(0, 20)),
        ),
        ("--item-parameters items.csv --cuts 12", lambda: dc.irt_summed(ITEMS, 12)),
        (
            "scores.csv --item-parameters items.csv --cuts 12",
            lambda: dc.irt_summed(ITEMS, 12, theta=THETA),
        ),
        (
            "scores.csv --item-parameters items.csv --method guo --cuts -0.5 0.5",
            lambda: dc.guo(EXAM.scores, [-0.5, 0.5], items=ITEMS),
        ),
        ("theta.csv --method rudner --cuts 0", lambda: dc.rudner(THETA, 0)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_json_matches_the_direct_call(command, line, direct):
    status, out, err = command(f"{line} --json")
    assert status == 0, err
    assert_matches(direct(), {k: v for k, v in json.loads(out).items() if v is not None}, 1e-9)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a score file"),
        ("absent.csv --cuts 3", "Check the path"),
        ("scores.csv", "--cuts"),
        ("scores.csv --cuts 12 8", "increasing"),
        ("scores.csv --cuts twelve", "Cannot read the cuts"),
        ("scores.csv --cuts 12 --minimums marks.csv", "Cannot read the minimums marks.csv"),
        ("gappy.csv --cuts 1", "--missing zero"),
        ("scores.csv --cuts 12 --method best", "multinomial"),
        ("scores.csv --cuts 12 --beta 2", "does not take --beta"),
        ("scores.csv --cuts 12 --reliability 7", "between 0 and 1"),
        ("scores.csv --cuts 12 --method livingston_lewis", "--score-range"),
        ("scores.csv --cuts 12 --method guo", "--item-parameters"),
        ("scores.csv --cuts 0 --method rudner --items Q1 Q2 Q3", "two columns"),
        ("totals.csv --cuts 12", "needs item scores"),
        ("scores.csv --cuts 12 --groups school", "school"),
        ("scores.csv --cuts 12 --report scores.csv", ".html or .xlsx"),
        ("scores.xlsx --cuts 12 --report scores.xlsx", "overwrite an input"),
    ],
)
def test_bad_input_is_one_error_line(command, line, message):
    status, out, err = command(line)
    assert (status, out) == (2, "")
    assert err.splitlines()[-1].startswith("error: ") and message in err


def test_extra_tables_and_the_report(command, tmp_path):
    status, out, _ = command(
        "extra.csv --cuts 12 --weights w --groups stream --compare --intervals --resamples 20 --json --report r.html"
    )
    printed = json.loads(out)
    assert (status, len(printed["subgroups"]), printed["methods"][1]["consistency"]) == (
        0,
        2,
        printed["consistency"],
    )
    assert (
        printed["intervals"][0]["lower"] < printed["consistency"] < printed["intervals"][0]["upper"]
    )
    assert "Set aside the column" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_real_mixed_format_exam(command):
    status, out, err = command(f"{shared('data/czmatura2019_math.csv')} --cuts 17 26 35 44")
    assert status == 0 and "alone in a stratum (b25)" in err
    assert all(
        text in out
        for text in ("15,702", "different result on a retest", "cut 44", "Strata (inferred)")
    )
