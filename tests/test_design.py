"""Every verb answers for every kind of data, and none of them asks which it has."""

import ast
import importlib
import inspect
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dcbook as dc
from dcbook.analysis import kinds
from dcbook.analysis.arguments import _BY_KEY
from support import ROOT, assert_coherent, assert_same

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

N = 400
RNG = np.random.default_rng(0)
THETA, SE = RNG.normal(size=N), RNG.uniform(0.3, 0.45, N)
NAMES = [f"q{i}" for i in range(1, 25)]
RASCH = dc.irt.Items({"item": NAMES, "b": np.linspace(-1.5, 1.5, 24)})
SLOPES = dc.irt.Items({"item": NAMES, "a": [0.8, 1.3, 1.8] * 8, "b": np.linspace(-1.5, 1.5, 24)})
SCORES = RASCH.simulate(THETA, rng=1)
BOOKLETS = SCORES.mask((np.arange(N) % 2)[:, None] == np.r_[[0] * 4, [2] * 16, [1] * 4])
SECTIONS = dc.Assessment(sections={"odd": NAMES[::2], "even": NAMES[1::2]})
SCALE = dc.ThetaScale(30, 500, lowest=380, highest=620)
RATINGS = dc.reliability.example_ratings(80, n_tasks=3, n_raters=2, pool=12)
PATTERNS = {"parameters": SLOPES, "metric": "theta", "estimator": "eap"}
STATIONS = RNG.binomial(10, 1 / (1 + np.exp(-0.6 * THETA[:, None] - RNG.normal(0.4, 0.4, (N, 8)))))
ESSAYS = dc.reliability.example_ratings(N, n_tasks=2, n_raters=2, pool=12)
ESSAYS = ESSAYS.assign(score=ESSAYS.score + THETA[ESSAYS.person - 1] / 2, person=ESSAYS.person - 1)
PARTS = {
    "odd": dc.Part(SCORES, 1 / 6, parameters=RASCH, scale=SCALE),
    "essays": dc.Part(ESSAYS, 4, design="p x t x r"),
    "oral": dc.Part(THETA + SE * RNG.normal(size=N), 2, se=SE),
}
OPTIONAL = np.where(RNG.random((N, 8)).argsort(axis=1) < 4, STATIONS, np.nan)
POOL = dc.irt.Adaptive(dc.irt.example_items(120, 0), 12, randomesque=3, sittings=8000)
PANEL = dc.irt.Multistage(
    SLOPES, [[NAMES[::3]], [NAMES[1:12:3] + NAMES[2:12:3], NAMES[13::3] + NAMES[14::3]]], [[0]]
)

# The data, the cut and the other arguments. Those with an assessment have sections.
KINDS = {
    "item scores": (SCORES, 12, {"assessment": SECTIONS}),
    "random forms": (SCORES, 12, {"assessment": SECTIONS, "forms": "random"}),
    "scaled": (SCORES, 160, {"assessment": SECTIONS, "scale": lambda raw: 100 + 5 * raw}),
    "totals": (SCORES.sum(axis=1), 12, {"reliability": 0.8, "n_items": 24}),
    "standard errors": (THETA + SE * RNG.normal(size=N), 0.1, {"se": SE}),
    "parameters": (SCORES, 500, {"assessment": SECTIONS, "parameters": RASCH, "scale": SCALE}),
    "booklets": (BOOKLETS, 0.1, {"parameters": RASCH, "metric": "theta"}),
    "patterns": (SLOPES.simulate(THETA, rng=2), 0.1, PATTERNS),
    "population": (None, 12, {"assessment": SECTIONS, "parameters": RASCH}),
    "panel": (PANEL.simulate(THETA, rng=3).theta, 503, {"parameters": PANEL, "scale": SCALE}),
    "panel alone": (None, 0.1, {"parameters": PANEL}),
    "pool": (POOL.simulate(THETA, rng=4).theta, 0.1, {"parameters": POOL}),
    "pool alone": (None, 503, {"parameters": POOL, "scale": SCALE}),
    "ratings": (RATINGS, 3, {"design": "p x t x r"}),
    "parts": (PARTS, 98, {}),
    "stations": (STATIONS, 44, {}),
    "optional questions": (
        OPTIONAL,
        22,
        {"assessment": dc.Assessment([dc.Stratum(range(8), name="odd", choose=4)])},
    ),
}
MINIMUMS = {
    "ratings": {"minimums": {1: 2}},
    "parts": {"minimums": {"odd": 490, "essays": 2.25}},
    "stations": {"minimums": dict.fromkeys(range(8), 5), "at_least": 6},
    "optional questions": {"minimums": {"odd": 18}},
}
EXTRAS = ["", "groups", "weights", "minimums", "groups weights minimums"]


def arguments(kind, extras):
    people = 80 if kind == "ratings" else N
    more = {
        "groups": {"groups": np.arange(people) // 2 % 2},
        "weights": {"sample_weight": 1 + np.arange(people) % 3 / 2},
        "minimums": MINIMUMS.get(kind, {"minimums": {"odd": 5}}),
    }
    return KINDS[kind][2] | {key: v for name in extras.split() for key, v in more[name].items()}


def meaningless(kind, extra):
    """Why this cannot be asked of this kind, in the words of the refusal."""
    if extra == "minimums" and "assessment" not in KINDS[kind][2] and kind not in MINIMUMS:
        return "score and error of each section"
    return "no examinees" if KINDS[kind][0] is None and extra != "minimums" else None


@cache
def possible():
    kept = (
        (kind, " ".join(e for e in extras.split() if not meaningless(kind, e)))
        for kind in KINDS
        for extras in EXTRAS
    )
    return list(dict.fromkeys(kept))


def check_every_verb(exam):
    today, people = dc.classify(exam), exam.n_examinees
    twice, longer = dc.retakes(exam, 2), dc.lengthened(exam, 2)
    learning = dc.retakes(exam, 2, gain=exam.sem)
    for result in (today, twice, longer):
        assert result.consistency_table.to_numpy().sum() == pytest.approx(1)
        # Only stand-ins for plain sections are weighed by the examinees' own scores.
        weighed = "minimums" not in today.settings or set(today.settings["minimums"]) == {"odd"}
        assert_coherent(result, atol=1e-6 if weighed else 0.02)
    assert learning.accuracy_table.to_numpy().sum() == pytest.approx(1)
    assert_same(dc.lengthened(exam, 1), today, 1e-8)
    assert_same(dc.retakes(exam, 1), today, 1e-8)
    assert longer.consistency > today.consistency > dc.lengthened(exam, 0.5).consistency
    assert twice.false_positive > today.false_positive
    assert twice.false_negative < today.false_negative
    assert learning.by_level.share.iloc[-1] > twice.by_level.share.iloc[-1]
    assert dc.by_length(exam, [1, 2]).consistency.iloc[1] == pytest.approx(longer.consistency)

    size = longer.settings["n_items"]
    needed = dc.items_needed(exam, consistency=longer.consistency, n_items=None if size else 24)
    assert 0.75 < needed / (size or 48) < 1.35

    marks = dc.pass_marks(exam, 4).table
    assert marks.false_positive[marks.current].item() == pytest.approx(today.false_positive)
    assert marks.pass_rate[marks.best].item() < marks.pass_rate[marks.current].item()
    assert (marks.pass_rate.diff().dropna() < 1e-9).all()

    assert dc.compare(exam).consistency.iloc[0] == today.consistency
    assert_same(dc.classify(pickle.loads(pickle.dumps(exam))), today, 0)
    assert_same(pickle.loads(pickle.dumps(today)), today, 0)
    assert dc.explore(exam).result.consistency == today.consistency

    made = dc.report(exam, resamples=20, attempts=2, lengths=[2], cost_ratio=4)
    assert {"Decisions", "Retakes", "Length", "Pass marks"} <= set(made.tables)
    assert made.tables["Decisions"].consistency.iloc[0] == today.consistency
    if people:
        told, bounds = dc.candidates(exam), made.tables["Indices"].loc["overall", "consistency"]
        assert len(told) == people and told.p_true_level.between(0, 1).all()
        assert told.p_true_level.mean() == pytest.approx(today.accuracy, abs=0.04)
        assert bounds.lower < today.consistency < bounds.upper
    if exam.groups is not None:
        assert dc.subgroups(exam).table.n.sum() == people
        assert made.tables["Decisions"].consistency.count() == 3


@pytest.mark.parametrize(("kind", "extras"), possible())
def test_every_verb_on_every_kind(kind, extras):
    check_every_verb(dc.Exam(*KINDS[kind][:2], **arguments(kind, extras)))


@pytest.mark.parametrize(
    ("kind", "extra"), [(k, e) for k in KINDS for e in EXTRAS[1:4] if meaningless(k, e)]
)
def test_what_has_no_meaning_is_refused_with_the_reason(kind, extra):
    with pytest.raises(dc.InputError, match=meaningless(kind, extra)):
        dc.Exam(*KINDS[kind][:2], **arguments(kind, extra))


def test_a_new_kind_is_one_file(monkeypatch):
    folder = Path(__file__).with_name("toy_kinds")
    monkeypatch.setattr(kinds, "__path__", [*kinds.__path__, str(folder)])
    runs = importlib.import_module("dcbook.analysis.kinds.timed_runs").Runs
    rng = np.random.default_rng(3)
    true = rng.normal(50, 8, (3000, 1))
    first, *others = true + rng.normal(0, 9, (5, 3000, 6))
    exam = dc.Exam(runs(first), 48, groups=np.arange(3000) % 2)
    assert exam.kind == "timed runs" and "timed runs of 3,000" in repr(exam)
    check_every_verb(exam)
    passes = np.mean(others, axis=2) >= 48
    agreement = np.mean(passes == np.roll(passes, 1, axis=0))
    assert dc.classify(exam).consistency == pytest.approx(agreement, abs=0.015)
    with pytest.raises(dc.InputError, match="n_items= cannot be used with runs"):
        exam.replace(n_items=6)
    with pytest.raises(dc.InputError, match="which timed runs do not show"):
        exam.replace(forms="random")
    assert dc.lengthened(exam.replace(cuts="52%"), 2).cuts == (52,)


def test_nothing_outside_the_kinds_asks_which_it_has():
    package = ROOT / "dcbook"
    files = [f for d in ("analysis", "io", "present") for f in (package / d).rglob("*.py")]
    trees = {file: ast.parse(file.read_text(encoding="utf-8")) for file in files}
    classes = {
        node.name
        for file, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef) and node.bases and "analysis" in file.parts
    } - {"_Model"}
    assert {"_Rated", "_JointModel", "_OnPlainScores"} <= classes
    for file, tree in trees.items():
        for node in ast.walk(tree) if file.parent.name != "kinds" else ():
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                assert not classes & set(ast.unparse(node.args[1]).split(" | ")), file
            if isinstance(node, ast.Compare):
                assert not ast.unparse(node.left).endswith(("exam.kind", "part.kind")), file


def test_every_argument_of_an_exam_is_in_the_table():
    listed = {"data", *(argument.python for argument in _BY_KEY.values())}
    assert set(inspect.signature(dc.Exam).parameters) <= listed
