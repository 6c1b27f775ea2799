"""Which columns are items, and tables of other kinds. Every file here is simulated."""

import ast
import json
import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dcbook as dc
from support import data, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
N, RNG = 30, np.random.default_rng(4)
THETA = RNG.normal(size=N)


def item(top=1):
    return RNG.binomial(top, 1 / (1 + np.exp(-THETA - RNG.normal(0, 0.5))))


def family(pattern, size, top=1):
    return {pattern.format(i + 1): item(top) for i in range(size)}


def flag():
    return RNG.permutation(np.arange(N) < 9).astype(int)


def total(columns):
    return sum(columns.values())


def csv(*parts, **options):
    return pd.concat(map(pd.DataFrame, parts), axis=1).to_csv(index=False, **options).encode()


def read(file, expected, **options):
    """Check the scores, and give the notices."""
    scores = dc.read_scores(file, **options)
    assert_allclose(scores, pd.DataFrame(expected), atol=0.005)
    return " ".join(scores.attrs["notices"])


def refusal(file, **options):
    with pytest.raises(dc.InputError) as caught:
        dc.read_scores(file, **options)
    return str(caught.value)


def offered(message, name="items"):
    """The value of the first such option that a message prints."""
    return ast.literal_eval(re.search(rf"{name}=(\[.*?\]|\(.*?\))", message)[1])


ID = {"id": [f"S{i:02}" for i in range(N)]}
LONG, SHORT, ESSAYS = family("i{}", 40), family("Q{}", 8), family("E{}", 2, 5)
WORDS = {word: item() for word in ["ratio", "angles", "graphs", "area", "primes", "surds"]}
HONEST = {
    "an essay": SHORT | {"Essay": item(6)},
    "long essays": LONG | family("W{}", 2, 30),
    "named tasks": SHORT | {"Lab report": item(20), "Oral": item(40)},
    "parts": {f"Q{i}{part}": item(top) for i in range(4) for part, top in [("a", 1), ("b", 3)]},
    "topics": family("alg{}", 5) | family("geo{}", 4) | {"stat1": item()},
    "alternating": {
        f"{kind}{i}": item(top) for i in range(4) for kind, top in [("MC", 1), ("CR", 3)]
    },
    "words": WORDS,
    "words and a few numbers": WORDS | family("proof{}", 2, 2),
    "stations": family("Station {}", 5, 100),
    "penalties": {name: np.where(scores, 1, -0.25) for name, scores in SHORT.items()},
    "constants": SHORT | {"Q9": np.ones(N), "Q10": np.zeros(N)},
    "sections": {"Reading total": item(30), "Math total": item(30)},
    "maxima that add up": {"Q1 /25": item(25), "Q2 /25": item(25), "Essay /50": item(50)},
    "questions": {f"What is {n} {sign} 2?": item() for n in "789" for sign in "+/"}
    | {"Define a prime": item()},
    "Chinese": family("第{}题", 6),
}


@pytest.mark.parametrize("kind", HONEST)
def test_honest_files_are_read_in_silence_and_a_total_excludes_covariates(kind):
    items = HONEST[kind]
    assert read(csv(ID, items), items) == ""
    said = read(csv(ID, {"bus": flag()}, items, {"minor": flag(), "Total": total(items)}), items)
    assert f"Kept {len(items)} " in said and "bus (not in Total)" in said


@pytest.mark.parametrize("folder", ["exams", "two_forms"])
def test_real_exams_are_intact(folder):
    paths = list(shared(f"data/{folder}").glob("*.csv"))
    assert paths
    for path in paths:
        assert read(path, pd.read_csv(path), missing="keep") == "", path.name


def test_a_real_file_with_a_covariate_and_a_total():
    assert_array_equal(
        dc.read_scores(shared("data/formats/HCI.csv")).sum(axis=1), data("formats/HCI.csv").total
    )


def test_shared_exports():
    causes = {
        "ability_file.txt": "standard errors",
        "bbclass_control.txt": "control file",
        "bbclass_frequencies.txt": "score-frequency",
        "bilog_scores.sco": "BILOG-MG",
        "frequency_other_names.csv": "score-frequency",
        "iteman3.dat": "under a key line",
        "key_letters_responses_digits.csv": "key is letters, but the responses are digits",
        "packed_digits_blocks.dat": "run together",
        "packed_digits_group.dat": "run together",
        "packed_digits_short.dat": "run together",
        "pattern_frequencies.csv": "weight, not an item",
        "winsteps_pfile.csv": "standard errors",
    }
    cases = json.loads(shared("inputs/exports/expected.json").read_text(encoding="utf-8"))
    for name, case in cases.items():
        path, options = shared(f"inputs/exports/{name}"), case["options"]
        if name in causes:
            assert causes[name] in refusal(path, **options)
        if "as_read_frequencies" in case:
            assert (
                dc.read_frequencies(path).frequency.sum() == case["as_read_frequencies"]["people"]
            )
        if "totals" in case and name != "iteman3.dat":
            scores = dc.read_scores(path, **options, packed="auto" if name in causes else None)
            assert scores.shape == (case["rows"], case["items"]), name
            assert_allclose(scores.sum(axis=1), case["totals"], err_msg=name)
    with pytest.raises(dc.InputError, match="side-by-side panels"):
        dc.read_scale(shared("inputs/exports/winsteps_score_table.txt"))


@pytest.mark.parametrize(
    "others",
    [
        {"IEP": flag(), "ELL": flag()},
        {"talent": THETA.round(3)},
        {"theta": THETA.round(2), "SE": RNG.uniform(0.3, 0.5, N).round(2)},
        {f"i{i}_time": RNG.integers(5, 90, N) for i in range(1, 41)},
        {f"Möglich {i}": np.ones(N) for i in range(1, 41)},
        {"gifted": flag(), "Wynik": total(LONG)},
        {"gifted": flag(), "Percent": total(LONG) * 2.5},
        {"Scale score": (100 + total(LONG) ** 1.3).round(), "SEM": 3 + total(LONG) % 3},
    ],
    ids=lambda others: next(iter(others)),
)
def test_known_or_disproved_columns_are_set_aside(others):
    assert "Kept 40 column(s) of scores: i1..i40" in read(csv(ID, LONG, others), LONG)


@pytest.mark.parametrize(
    "strangers",
    [
        {"gifted": flag(), "Nachteilsausgleich": flag()},
        {"L1": flag()},
        {"Reading": flag()},
        family("race_{}", 2),
        {f"Zeit{i}": RNG.integers(20, 90, N) for i in range(8)},
        {f"pick{i}": RNG.integers(1, 5, N) for i in range(8)},
    ],
    ids=lambda strangers: next(iter(strangers)),
)
def test_doubt_is_refused_with_the_items_that_settle_it(strangers):
    file = csv(ID, SHORT, strangers)
    message = refusal(file)
    assert next(iter(strangers)) in message
    assert read(file, SHORT, items=offered(message)) == ""


def test_a_total_that_also_counts_coursework():
    assert "No set of columns adds up to Total" in read(
        csv(ID, SHORT, {"Total": total(SHORT) + item(5)}), SHORT
    )


def test_totals_of_some_items_and_totals_with_slips():
    scored = {name: scores for name, scores in LONG.items() if name not in ("i7", "i12", "i30")}
    assert "i12 (not in Total)" in read(csv(LONG, {"Total": total(scored)}), scored)
    both = SHORT | ESSAYS
    read(csv(SHORT, {"MC total": total(SHORT)}, ESSAYS), both)
    assert "not the plain sum" in read(csv(both, {"Total": total(both) + total(ESSAYS)}), both)
    assert "line(s) 5." in read(csv(SHORT, {"Total": total(SHORT) + (np.arange(N) == 3)}), SHORT)
    coded = SHORT | {"Q1": np.where(SHORT["Q1"], 1, 99 * flag())}
    assert "missing_codes=[99]" in refusal(csv(coded, {"Total": total(SHORT)}))
    options = {name: np.where(right, 2, 4) for name, right in SHORT.items()}
    assert "give the key" in refusal(csv(options, {"Score": total(SHORT)}))
    read(csv(options, {"Score": total(SHORT)}), SHORT, key="2" * 8)
    rekeyed = total(SHORT) - SHORT["Q3"]
    read(csv(options, {"Score": rekeyed}), SHORT, key="2" * 8)


@pytest.mark.parametrize(
    ("score", "error"),
    [("ScaleScore", "SEM"), ("RIT", "Std Error"), ("math_ss", "math_se"), ("Puntaje", "EE")],
)
def test_a_score_is_never_added_to_its_standard_error(score, error):
    table = {score: (500 + 50 * THETA).round(), error: (12 + 4 * THETA**2).round()}
    message = refusal(csv(ID, table))
    assert "must not be added" in message
    read(csv(ID, table), table, items=offered(message))


def test_totals_of_different_kinds_are_not_added():
    raw = {"Raw score": total(LONG)}
    read(csv(ID, raw, {"Percent": 2.5 * total(LONG)}), raw)
    file = csv(ID, raw, {"Scale score": 100 + 3 * total(LONG)})
    read(file, raw, items=offered(refusal(file)))


@pytest.mark.parametrize(
    "names", [("Schüler", "Aufgabe", "Punkte"), ("pers", "vraag", "goed"), None]
)
def test_long_data_under_any_names_is_named(names):
    rows = pd.DataFrame(ID | SHORT).melt("id")
    file = rows.to_csv(index=False, header=names or False).encode()
    read(file, SHORT, long=offered(refusal(file), "long"))


def test_long_data_with_responses_and_maxima():
    rows = pd.DataFrame(ID | ESSAYS).melt("id", var_name="item", value_name="score")
    rows.insert(2, "response", 3)
    file = rows.assign(max_points=5).to_csv(index=False).encode()
    read(file, ESSAYS)
    assert dc.read_scores(file).attrs["maxima"] == {"E1": 5, "E2": 5}


@pytest.mark.parametrize(
    "names", [("Punkte", "Schüler"), ("nota", "alunos"), ("Mark", "Candidates"), None]
)
def test_frequencies_under_any_names_are_named(names):
    counts = (200 * np.exp(-((np.arange(21) - 12) ** 2) / 30)).round()
    file = csv({"a": np.arange(21), "b": counts}, header=names or False)
    assert "read_frequencies" in refusal(file)
    assert_array_equal(dc.read_frequencies(file).frequency, counts)
    read(csv({"a": np.arange(N) + 1, "b": total(LONG)}, header=False), total(LONG))


@pytest.mark.parametrize("name", ["Anzahl", "weight", "lkm"])
def test_patterns_with_counts_are_named(name):
    patterns = pd.DataFrame([[int(d) for d in f"{n:03b}"] for n in range(8)], columns=[*"abc"])
    counts = [900, 210, 340, 120, 480, 260, 510, 1400]
    file = csv(patterns, {name: counts})
    items = offered(message := refusal(file))
    assert "weight, not an item" in message and items == ["a", "b", "c"]
    assert dc.read_groups(file, items=items, id=False)[name].tolist() == counts


@pytest.mark.parametrize(
    ("text", "counts"),
    [
        ('score,n\n0,"1,250"\n1,20\n', [1250, 20]),
        ("score;n\n0;1.250\n1;980\n", [1250, 980]),
        ("0;1 250\n1;20\n", [1250, 20]),
        ("score\tn\n0\t1,250,000\n1\t2,100\n", [1250000, 2100]),
        ("score,n\n0,1.250\n1,20.5\n", [1.25, 20.5]),
    ],
)
def test_counts_with_thousands(text, counts):
    assert dc.read_frequencies(text.encode()).frequency.tolist() == counts


def test_declared_maxima():
    headings = {"A /2": item(2), "Proof (out of 5)": item(5), "Time (3 pts)": item(3)}
    assert dc.read_scores(csv(headings)).attrs["maxima"] == dict(
        zip(headings, [2, 5, 3], strict=True)
    )
    table = pd.DataFrame(ID | SHORT | ESSAYS).set_index("id")
    for label in ["Points Possible", "Max", "Puntos posibles"]:
        row = pd.DataFrame([[1] * 8 + [6, 6]], pd.Index([label], name="id"), table.columns)
        file = pd.concat([row, table]).to_csv().encode()
        assert dc.read_scores(file, items=["Q1", "E2"]).attrs["maxima"] == {"Q1": 1, "E2": 6}
    observed = pd.concat([table, table.max().to_frame("Maximum").T]).to_csv().encode()
    assert "maxima" not in dc.read_scores(observed).attrs
    with pytest.warns(dc.DcbookWarning, match=r"exceed.*3 of 2"):
        assert dc.read_scores(b"A /2,B /2\n3,1\n1,0\n").attrs["maxima"] == {"B /2": 2}


def test_value_labels(tmp_path):
    table = pd.DataFrame(WORDS | {"track": flag(), "filter_$": flag()}, dtype=float)
    table.loc[table.ratio == 0, "ratio"] = 6
    labels = {name: {0: "Wrong", 1: "Right", 6: "Not reached"} for name in ["ratio", "area"]}
    path = str(tmp_path / "marks.sav")
    pyreadstat.write_sav(
        table, path, variable_value_labels=labels | {"track": {0: "Arts", 1: "Science"}}
    )
    said = read(path, WORDS, missing="zero")
    assert "track (labelled categories)" in said and "filter, not applied" in said
    options = pd.DataFrame(SHORT, dtype=float) + 1
    pyreadstat.write_sav(options, path, variable_value_labels={n: {1: "A", 2: "B"} for n in SHORT})
    assert "hold letters" in refusal(path)
    read(path, SHORT, key="B" * 8)
    read(path, SHORT, key="2" * 8)


# Testing platforms: six questions worth 2 points each, with numbers for answers.
POINTS = family("{}", 6, 2)
PEOPLE = {"Surname": RNG.choice(["Li", "Roy"], N), "Email": [f"u{i}@example.org" for i in range(N)]}


def each(columns):
    """A group of columns for each question, which may repeat a heading."""
    return [columns(int(n), scores, RNG.integers(1, 9, N)) for n, scores in POINTS.items()]


def moodle(grade, question, average):
    marks = {question.format(n): 1.0 * scores for n, scores in POINTS.items()}
    table = pd.DataFrame(PEOPLE | {"Etat": "Fini", grade: 1.0 * total(POINTS)} | marks)
    table.loc[N] = [average, None, None, *table.iloc[:, 3:].mean().round(2)]
    return csv(table, sep=";", decimal=",")


def out_of(scores, top):
    return [f"{score:.2f} / {top}" for score in scores]


def forms(whole, points, feedback):
    return csv(
        {"ID": np.arange(N) + 1, whole: total(POINTS)},
        *each(
            lambda n, s, a: {
                f"{n}+{n}=?": a,
                f"{points} - {n}+{n}=?": s,
                f"{feedback} - {n}+{n}=?": None,
            }
        ),
    )


EXPORTS = {
    "Moodle": moodle("Note/12,00", "Q. {} /2,00", "Moyenne globale"),
    "Moodle in Polish": moodle("Ocena/12", "P. {} /2", "Ogólna średnia"),
    "Canvas quiz": csv(
        {"name": PEOPLE["Surname"], "id": np.arange(N) + 50},
        *each(lambda n, s, a: {f"88{n}0: How many,\nin all?": a, "2.0": s}),
        {"n correct": total(POINTS) // 3, "score": total(POINTS)},
    ),
    "Canvas gradebook": b"Student,ID,Section,"
    + ",".join(f"Sum {n} (41{n})" for n in POINTS).encode()
    + b",Final Score\n,,,Manual Posting,,,,,,\n  Points Possible,,,2,2,2,2,2,2,(read only)\n"
    + csv(
        {"a": PEOPLE["Surname"], "b": np.arange(N), "c": "A"}, POINTS, {"d": item(99)}, header=False
    )
    + b'"Student, Test",999,A,2,0,0,0,0,0,16\n',
    "Blackboard": csv(
        {"Username": PEOPLE["Email"]},
        *each(
            lambda n, s, a: {
                f"Answer {n}": a,
                f"Possible Points {n}": 2,
                f"Auto Score {n}": s * (n > 2) if n > 1 else None,
                f"Manual Score {n}": None if n > 2 else s,
            }
        ),
    ),
    "Blackboard grades": csv(
        PEOPLE,
        {"Total [Total Pts: up to 12 Score] |70": total(POINTS)},
        *each(lambda n, s, a: {f"Lab [Total Pts: 2 Score] |7{n}": s}),
    ),
    "Gradescope": csv(
        PEOPLE,
        {
            "Total Score": total(POINTS),
            "Max Points": [12] * N,
            "Status": "Graded",
            "Submission ID": 7,
            "View Count": item(3),
        },
        *each(lambda n, s, a: {f"1.{n}: Total cost (2.0 pts)": s}),
    )
    + b"Roy,absent@example.org,,12,Missing\n",
    "Gradescope course": csv(
        PEOPLE,
        *each(
            lambda n, s, a: {
                f"HW {n}": s,
                f"HW {n} - Max Points": 2,
                f"HW {n} - Submission Time": "noon",
            }
        ),
    ),
    "Google Forms": csv(
        {"Wynik": out_of(total(POINTS), 12), "Wiek": item(9), "Wiek [Wynik]": "-- / 0"},
        *each(lambda n, s, a: {f"Ile {n}?": a, f"Ile {n}? [Wynik]": out_of(s, 2)}),
    ),
    "Microsoft Forms": forms("Total points", "Points", "Feedback"),
    "Microsoft Forms in Finnish": forms("Pisteet yhteensä", "Pisteet", "Palaute"),
    "ZipGrade": csv(
        {"StudentID": np.arange(N) * 7, "Earned Points": total(POINTS), "Possible Points": 12},
        *each(lambda n, s, a: {f"Stu{n}": a, f"PriKey{n}": 4, f"Points{n}": s, f"Mark{n}": "C"}),
    ),
    "Qualtrics": b"StartDate,EndDate,Finished,Q9,a,b,c,d,e,f,SC0\nStart,End,Done,Age?,A,B,C,D,E,F,Score\n"
    + csv(
        {"s": "May 3", "t": "May 3", "u": 1, "v": item(3)},
        POINTS,
        {"w": total(POINTS)},
        header=False,
    ),
}


def test_a_report_of_answers_is_not_scored():
    answers = {f"Antwort {n}": RNG.integers(0, 9, N) for n in range(1, 7)}
    file = csv(PEOPLE, {"Bewertung/12,00": total(POINTS)}, answers)
    assert "No set of columns adds up to Bewertung/12,00" in refusal(file)
    read(file.replace(b"Antwort", b"Response"), total(POINTS))


def test_headings_like_1_2_are_not_an_examinee():
    read(csv(SHORT, header=[f"{a}.{b}" for a in "12" for b in "1234"]), SHORT)


@pytest.mark.parametrize("name", EXPORTS)
def test_platform_exports_need_no_options(name):
    assert "Kept 6 column(s)" in read(EXPORTS[name], POINTS)
    if not re.match("Microsoft|ZipGrade|Qualtrics", name):
        assert list(dc.read_scores(EXPORTS[name]).attrs["maxima"].values()) == [2] * 6
