"""Multistage and adaptive tests, against R, enumeration, a plain loop and simulated retests."""

import io
import pickle
import sys
from collections import Counter
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import dcbook as dc
from benchmarks.bench_pools import plain_loop
from dcbook.core import progress
from dcbook.irt import Adaptive, Items, Multistage
from dcbook.present.cli import main
from support import assert_matches, assert_same, reference

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

NORMAL = np.random.default_rng(0).normal(size=60_000)
SKEWED = (3 - np.random.default_rng(1).gamma(3, size=60_000)) / 3**0.5
TABLE = dc.irt.example_items(90, 0).to_frame()
TABLE = TABLE.assign(
    area=["x", "y", "z"] * 30, module=pd.qcut(TABLE.b1, 3, ["easy", "first", "hard"])
)
ITEMS = Items(TABLE)
STAGES = [["first"], ["easy", "hard"]]
PANEL = Multistage(ITEMS, STAGES, [[0]])
POOL = Adaptive(ITEMS, 12, randomesque=3)
SCALE = dc.ThetaScale(30, 500, lowest=430, highest=580)


def retest(design, theta, cuts):
    one, two = (design.simulate(theta, rng=seed).theta for seed in (1, 2))
    true = np.tile(theta, 2)
    return dc.two_administrations(np.r_[one, two], np.r_[two, one], cuts, true_scores=true)


def assert_near(result, expected, atol=0.005):
    assert_matches(result, {n: getattr(expected, n) for n in ("consistency", "accuracy")}, atol)


def test_a_panel_matches_irtq():
    given, peer, derived = map(reference("multistage").get, ("inputs", "peer", "derived"))
    panel = Multistage(
        Items(given["items"], D=given["D"]),
        [[1], [2, 3], [4, 5, 6]],
        given["routing_cuts"],
        given["allowed_moves"],
        bounds=given["theta_range"],
    )
    paths = [" → ".join(map(str, path)) for path in peer["paths"]]
    every = pd.MultiIndex.from_product([paths, np.arange(len(peer["joint_path_by_score"][0][0]))])
    joint = panel.probabilities(peer["joint_at"]).reindex(columns=every, fill_value=0)
    np.testing.assert_allclose(joint, np.reshape(peer["joint_path_by_score"], (3, -1)), 0, 1e-8)
    found = panel.by_ability(given["theta"])
    for ours, theirs in {"mean": "mu", "bias": "bias", "sem": "csem"}.items():
        np.testing.assert_allclose(found[ours], peer["evaluation"][theirs], 0, 1e-8)
    result = panel.classify(given["level_cuts"], (given["theta"], given["weights"]))
    assert_matches(result, derived, 1e-8)
    chances = result.conditional.filter(like="P(")
    np.testing.assert_allclose(chances, derived["level_probabilities"], 0, 1e-8)
    exam = dc.classify(dc.Exam(None, given["level_cuts"], parameters=panel))
    np.testing.assert_allclose(exam.details["paths"][paths], derived["path_shares"], 0, 1e-4)
    assert exam.consistency == pytest.approx(derived["consistency"], abs=1e-4)


MIXED = Items(
    [
        {"item": "A", "a": 1.2, "b1": 0.1, "c": 0.2},
        {"item": "B", "model": "GRM", "a": 1.0, "b1": -0.7, "b2": 0.8},
        {"item": "C", "a": 0.9, "b1": -1.0, "weight": 1.5},
        {"item": "D", "model": "GPCM", "a": 0.8, "b1": 0.4, "b2": 1.1},
        {"item": "E", "a": 1.4, "b1": -1.3, "c": 0.25},
        {"item": "F", "a": 1.1, "b1": 0.0},
        {"item": "G", "a": 1.3, "b1": 1.4, "points": "0 2"},
    ]
)


@pytest.mark.parametrize("route_on", ["theta", "total"])
def test_a_small_panel_matches_enumeration(route_on):
    modules = dict(enumerate(["AB", "C", "D", "E", "F", "G"], start=1))
    cuts = {1: [0.0], 2: [-0.8, 0.3], 3: [-0.8, 0.3]}
    cuts = cuts if route_on == "theta" else {1: [2], 2: [1.5, 2.5], 3: [3, 4]}
    allowed = {1: [2, 3], 2: [4, 5], 3: [4, 6]}
    panel = Multistage(
        MIXED,
        [[list(modules[m]) for m in stage] for stage in ([1], [2, 3], [4, 5, 6])],
        [cuts[1], [cuts[2], cuts[3]]],
        [(a, b) for a in allowed for b in allowed[a]],
        route_on=route_on,
    )

    def ability(names, total):
        curve = MIXED.subset(list(names)).expected_score
        if not curve(-4)[0] < total < curve(4)[0]:
            return np.sign(total - curve(0)[0]) * 4
        return brentq(lambda theta: curve(theta)[0] - total, -4, 4, xtol=1e-12)

    chances, weights = MIXED.probabilities(0.4).iloc[0], MIXED.to_frame().set_index("item").weight
    expected, reported, known = Counter(), {}, {}
    for sheet in product(*(chances[name].items() for name in MIXED.names)):
        points = weights * [point for point, _ in sheet]
        path, names = [1], "AB"
        while True:
            key = names, points[list(names)].sum()
            theta = known[key] = known[key] if key in known else ability(*key)
            if path[-1] not in cuts:
                break
            score = theta if route_on == "theta" else key[1]
            wanted = (2 if len(path) == 1 else 4) + sum(score >= cut for cut in cuts[path[-1]])
            path.append(min(allowed[path[-1]], key=lambda m: (abs(m - wanted), -m)))
            names += modules[path[-1]]
        outcome = " → ".join(map(str, path)), key[1]
        expected[outcome] += np.prod([p for _, p in sheet])
        reported[outcome] = theta
    assert panel.probabilities(0.4).iloc[0].to_dict() == pytest.approx(dict(expected), abs=1e-12)
    assert panel.abilities().to_dict() == pytest.approx(reported, abs=1e-8)


def test_a_panel_of_one_stage_is_a_fixed_form():
    items, cuts = dc.irt.example_items(), [-0.5, 0.9]
    form = dc.Exam(None, cuts, parameters=items, metric="theta", population=(0.2, 1.1))
    panel = form.replace(parameters=Multistage(items, [[items.names]], []))
    assert_same(dc.classify(panel), dc.classify(form), 1e-6)
    assert_same(dc.retakes(panel, 3, gain=-0.3), dc.retakes(form, 3, gain=-0.3), 5e-4)


def test_first_modules_are_given_out_at_random():
    panel = Multistage(ITEMS, [["easy", "hard"], ["first"]], [[]])
    paths = dc.classify(dc.Exam(None, 0, parameters=panel)).details["paths"]
    assert paths.to_dict() == pytest.approx({"easy → first": 0.5, "hard → first": 0.5})


def test_an_adaptive_test_matches_catr():
    given, peer = map(reference("adaptive").get, ("inputs", "peer"))
    answers = [[int(digit) for digit in sheet] for sheet in given["responses"]]
    steps = Adaptive(Items(given["items"], D=given["D"]), 20).replay(answers)
    assert (steps.item.astype(int) + 1).tolist() == np.ravel(peer["items_given"]).tolist()
    np.testing.assert_allclose(steps.theta, np.ravel(peer["interim_theta"]), 0, 1e-8)
    np.testing.assert_allclose(steps.se, np.ravel(peer["interim_se"]), 0, 1e-8)


RULES = {
    "length": ({}, lambda theta, se, items: False),
    "se": ({"se": 0.45, "min_length": 8}, lambda theta, se, items: items >= 8 and se <= 0.45),
    "interval": (
        {"confidence": 0.9, "cuts": 0.4, "min_length": 4},
        lambda theta, se, items: items >= 4 and abs(theta - 0.4) > 1.644853627 * se,
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_stopping_rule_matches_a_plain_loop_and_a_retest(rule):
    test, answers = Adaptive(ITEMS, 16, **RULES[rule][0]), ITEMS.simulate(NORMAL[:300], rng=3)
    last = test.replay(answers).reset_index().groupby("person").last()
    by_loop = plain_loop(ITEMS, answers.to_numpy(), 16, RULES[rule][1])
    np.testing.assert_allclose(last[["theta", "se", "step"]], by_loop, 0, 1e-9)
    result = dc.classify(dc.Exam(None, 0.4, parameters=test))
    assert_near(result, retest(test, NORMAL, 0.4))
    lengths = test.simulate(NORMAL[:20_000], rng=4).answered
    assert result.settings["mean_length"] == pytest.approx(lengths.mean(), abs=0.12)
    assert result.details["exposure"].sum() == pytest.approx(result.settings["mean_length"])
    assert max(result.settings["simulation_error"].values()) < 0.002


@pytest.mark.parametrize("estimator", ["eap", "map", "wle", "ml"])
def test_estimates_are_those_of_estimate_theta(estimator):
    pool = dc.irt.example_items(40, 8)
    answers = pool.simulate(1.5 * NORMAL[:200], rng=5)
    steps = Adaptive(pool, 15, estimator=estimator, prior=(0.2, 1.3), bounds=(-7, 7)).replay(
        answers
    )
    seen = pd.crosstab(steps.index.get_level_values("person"), steps.item.to_numpy())
    shown = answers.where(seen.reindex(columns=pool.names) == 1)
    bounds = None if estimator == "eap" else (-7, 7)
    expected = dc.irt.estimate_theta(shown, pool, method=estimator, prior=(0.2, 1.3), bounds=bounds)
    last = steps.groupby("person").last()
    np.testing.assert_allclose(last.theta, expected.theta, 0, 1e-3)
    np.testing.assert_allclose(last.se, expected.se, 2e-3)


def test_content_exposure_and_choice_at_the_cut():
    shares = {"x": 0.5, "y": 0.3, "z": 0.2}
    test = Adaptive(ITEMS, 10, randomesque=4, content="area", shares=shares)
    steps = test.replay(ITEMS.simulate(NORMAL[:6000], rng=6), rng=7).reset_index()
    areas = steps.item.map(TABLE.set_index("item").area)
    assert (pd.crosstab(steps.person, areas) == [5, 3, 2]).all(axis=None)
    assert not steps.duplicated(["person", "item"]).any()
    information = pd.Series({n: ITEMS.subset(n).information(0)[0] for n in ITEMS.names[::3]})
    first = steps.item[steps.step == 1].value_counts(normalize=True).to_dict()
    assert first == pytest.approx(dict.fromkeys(information.nlargest(4).index, 0.25), abs=0.02)
    exposure = dc.classify(dc.Exam(None, 0, parameters=test)).details["exposure"]
    seen = steps.item.value_counts().reindex(exposure.index, fill_value=0) / 6000
    np.testing.assert_allclose(exposure, seen, 0, 0.025)
    aimed = Adaptive(ITEMS.subset(information.index), 5, select="cut", cuts=0)
    given = aimed.replay(aimed.pool.simulate([-2, 2], rng=0)).item.tolist()
    assert given == 2 * information.nlargest(5).index.tolist()
    whole = Adaptive(aimed.pool, 30, randomesque=8).replay(aimed.pool.simulate(0, rng=0), rng=0)
    assert set(whole.item) == set(information.index)


def test_the_stated_simulation_error_is_the_spread_over_seeds():
    test, nodes = (
        Adaptive(ITEMS.subset(ITEMS.names[:20]), 6, sittings=1000),
        dc.irt.normal_quadrature(),
    )
    results = [replace(test, rng=seed).classify([-0.5, 0.7], nodes) for seed in range(40)]
    for name in ("consistency", "accuracy"):
        stated = np.mean([each.settings["simulation_error"][name] for each in results])
        assert 0.65 < np.std([getattr(each, name) for each in results]) / stated < 1.3
    exam = dc.Exam(None, [-0.5, 0.7], parameters=replace(test, rng=np.random.default_rng(1)))
    assert_same(dc.classify(pickle.loads(pickle.dumps(exam))), dc.classify(exam), 0)
    with pytest.warns(dc.DcbookWarning, match="Simulate more sittings"):
        dc.classify(exam)


@pytest.mark.parametrize("design", [PANEL, POOL], ids=["panel", "pool"])
def test_the_population_is_estimated_from_reported_scores(design):
    sittings, cuts = [design.simulate(SKEWED, rng=seed).theta for seed in (1, 2, 3)], [480, 525]
    exams = [dc.Exam(each, cuts, parameters=design, scale=SCALE) for each in sittings]
    found = np.mean([dc.classify(each).consistency for each in exams])
    levels = np.digitize(SCALE.convert(sittings), cuts)
    assert found == pytest.approx(np.mean(levels == np.roll(levels, 1, axis=0)), abs=0.005)
    exam, abilities = exams[0], sittings[0]
    assert_same(dc.classify(exam.replace(data=SCALE.convert(abilities))), dc.classify(exam))
    correlation = np.corrcoef(SCALE.convert(sittings))[0, 1]
    assert exam.reliability == pytest.approx(correlation, abs=0.005)
    exact, rounded = (dc.Exam(x, 0.25, parameters=design) for x in (abilities, abilities.round(1)))
    assert_near(dc.classify(rounded), dc.classify(exact), 0.002)


@pytest.mark.parametrize("design", [PANEL, POOL], ids=["panel", "pool"])
@pytest.mark.parametrize("gain", [-90, -7, 12, 150])
def test_a_gain_is_a_population_that_has_moved(design, gain):
    exam = dc.Exam(None, [480, 525], parameters=design, scale=SCALE, population=(0.1, 0.9))
    moved = exam.replace(population=(0.1 + gain / 30, 0.9))
    np.testing.assert_allclose(
        exam._model.stand_ins(gain).tables(), moved._model.stand_ins().tables(), 0, 5e-4
    )


@pytest.mark.parametrize(
    "design", [PANEL, Adaptive(ITEMS, 40, confidence=0.9, cuts=0.5)], ids=["panel", "pool"]
)
def test_another_day_matches_a_simulated_one(design):
    rng, usual = np.random.default_rng(9), NORMAL * 0.91**0.5
    one, two = (design.simulate(rng.normal(usual, 0.3), rng=rng).theta for _ in range(2))
    truth = dc.two_administrations(one, two, 0.5, true_scores=usual)
    for data in (None, one):
        exam = dc.Exam(data, 0.5, parameters=design, retest_correlation=one.corr(two))
        assert_near(dc.classify(exam), truth, 0.007)


def test_other_lengths():
    exam = dc.Exam(None, 0.5, parameters=POOL)
    longer = exam.replace(parameters=replace(POOL, length=18))
    assert_same(dc.lengthened(exam, 1.5), dc.classify(longer), 1e-4)
    assert dc.by_length(exam, [1.5]).reliability.item() == pytest.approx(
        longer.reliability, abs=1e-3
    )
    doubled = Items(pd.concat([TABLE, TABLE.assign(item=TABLE.item + "b")]))
    exam, longer = (exam.replace(parameters=Multistage(i, STAGES, [[0]])) for i in (ITEMS, doubled))
    assert_near(dc.lengthened(exam, 2), dc.classify(longer))
    exam, longer = (e.replace(retest_correlation=0.9 * e.reliability) for e in (exam, longer))
    assert_near(dc.lengthened(exam, 2), dc.classify(longer))


def test_the_length_needed_is_sought_as_far_as_the_pool_allows():
    shares = {"x": 0.8, "y": 0.1, "z": 0.1}
    exam = on(Adaptive(ITEMS, 20, content="area", shares=shares, sittings=4000))
    target = dc.lengthened(exam, 1.5).consistency
    assert 24 <= dc.items_needed(exam, consistency=target) <= 36
    with pytest.raises(dc.InputError, match=r"with 38 items.*Add items to the pool"):
        dc.items_needed(exam, consistency=0.99)


def test_a_design_can_be_a_part_of_an_exam():
    rng, theta = np.random.default_rng(8), NORMAL[:20_000]
    tests = [POOL.simulate(theta, rng=rng).theta for _ in range(2)]
    orals = theta + rng.normal(0, 0.6, (2, len(theta)))
    parts = {"test": dc.Part(tests[0], parameters=POOL), "oral": dc.Part(orals[0], se=0.6)}
    passes = (np.add(tests, orals) >= 0.3) & (np.array(tests) >= 0)
    found = dc.classify(dc.Exam(parts, 0.3, minimums={"test": 0}))
    assert found.consistency == pytest.approx(np.mean(passes[0] == passes[1]), abs=0.01)


def test_a_test_that_aims_elsewhere_says_so():
    exam = dc.Exam(None, 1, parameters=Adaptive(ITEMS, 8, select="cut", cuts=0, sittings=1000))
    with pytest.warns(dc.DcbookWarning, match="aims at the abilities 0, but"):
        dc.classify(exam)
    with pytest.warns(dc.DcbookWarning, match="aim at its present cuts"):
        dc.pass_marks(exam.replace(cuts=0))


def test_a_long_run_shows_progress(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "tqdm", lambda steps, desc, **_: terminal.write(desc) and steps)
    POOL.simulate(NORMAL[:10])
    assert "Giving adaptive tests" in terminal.getvalue()


FILES = {
    "pool": '[adaptive]\nlength = 14\nse = 0.45\ncontent = "area"\nsittings = 3000\n'
    "shares = {x = 0.5, y = 0.25, z = 0.25}",
    "panel": '[multistage]\nstages = [["first"], ["easy", "hard"]]\nrouting = [[0]]',
    "listed": 'data = "scores.csv"\n[multistage]\nrouting = [[6]]\nroute_on = "total"\n'
    'stages = [[["q1..q10"]], {low = ["q11..q20"], high = ["q21..q29", "q40"]}]',
}


@pytest.mark.parametrize("name", FILES)
def test_from_an_exam_file_to_a_report_and_back(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("items.csv", index=False)
    abilities = pd.DataFrame({"id": range(101, 601), "theta": NORMAL[:500].round(3), "se": 0.4})
    abilities.to_csv("scores.csv", index=False)
    opening = 'parameters = "items.csv"\nD = 1.7\ncuts = [505]\ntheta_scale = [30, 500]\n'
    Path("exam.toml").write_text(opening + FILES[name])
    assert not main(["exam.toml", "--report", "report.html", "--resamples", "20"])
    read = dc.read_exam("exam.toml")
    assert f"{dc.classify(read).consistency:.3f}" in Path("report.html").read_text("utf-8")

    made = dc.report(read.replace(name="From Python"), resamples=20)
    Path("again.toml").write_text(made.exam_file, "utf-8")
    read._given.parameters._bank.to_frame().to_csv("scores-parameters.csv", index=False)
    again = dc.report("again.toml")
    for title, table in made.tables.items():
        pd.testing.assert_frame_equal(again.tables[title], table)


def test_flags_describe_a_design(tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "items.csv", index=False)
    flags = ["--item-parameters", str(path), "--cuts", "0.5"]
    assert not main([*flags, "--adaptive", "length=12", "randomesque=3", "estimator=eap"])
    expected = dc.classify(dc.Exam(None, 0.5, parameters=POOL))
    assert f"{expected.consistency:.3f}" in capsys.readouterr().out
    assert main([*flags, "--adaptive", "lenght=12"]) == 2
    assert "unknown key(s) lenght" in capsys.readouterr().err


def test_the_population_in_a_file_leaves_the_test_as_it_is(tmp_path):
    TABLE.to_csv(tmp_path / "items.csv", index=False)
    (path := tmp_path / "exam.toml").write_text(
        'parameters = "items.csv"\ncuts = { Pass = 0.5 }\npopulation = [1, 0.7]\n'
        "[adaptive]\nlength = 12\nconfidence = 0.9\nsittings = 2000"
    )
    test = Adaptive(dc.irt.Items(TABLE), 12, confidence=0.9, cuts=0.5, sittings=2000)
    expected = dc.classify(dc.Exam(None, 0.5, parameters=test, population=(1, 0.7)))
    assert_same(dc.classify(dc.read_exam(path)), expected)


@pytest.mark.parametrize(
    ("parameters", "words"),
    [(PANEL, "whose items are chosen afresh"), (ITEMS, "with a form that is matched")],
)
def test_the_report_says_what_a_retest_is(parameters, words):
    exam = dc.Exam(None, 0.5, parameters=parameters, metric="theta")
    assert f"on a retest {words}" in dc.report(exam)._repr_html_()


def test_labels_survive_reading_and_rescoring():
    text = "Item;b;Blueprint\nq1;0,1;1.1\nq2;0,2;1.2\nq3;0,3;1.1\n"
    items = dc.read_items(text.encode(), ignore="Blueprint").rescored(weights={"q1": 2})
    test = Adaptive(items.subset(["q3", "q2"]), 2, content="blueprint")
    assert test.content == {"1.1": ("q3",), "1.2": ("q2",)}


def test_labels_ignore_case_and_a_blank_one_is_noticed():
    items = dc.read_items(b"item,b,module\nq1,0,Only\nq2,1,ONLY\nq3,2,\n")
    with pytest.warns(dc.DcbookWarning, match="q3 have no 'module'"):
        assert Multistage(items, [["only"]], []).stages == ({"Only": ("q1", "q2")},)


def on(design, data=None, **more):
    return dc.Exam(data, 0.5, parameters=design, **more)


FEW = [[["q1", "q2"]], [["q3"], ["q4"]]]
BAD = {
    "too small for a test of 91": lambda: Adaptive(ITEMS, 91),
    "needs 32 items of x, which has 30": lambda: Adaptive(
        ITEMS, 40, content="area", shares={"x": 0.8, "y": 0.2, "z": 0}
    ),
    "each of the content areas x, y, z": lambda: Adaptive(ITEMS, content="area", shares={"x": 1}),
    "add up to 1": lambda: Adaptive(ITEMS, content="area", shares=dict.fromkeys("xyz", 1)),
    "no column 'topic'.*area, module": lambda: Adaptive(ITEMS, content="topic"),
    "in no content area": lambda: Adaptive(ITEMS, content={"x": ["q1"]}),
    "cuts of its own": lambda: Adaptive(ITEMS, confidence=0.95),
    "Give them as θ": lambda: Adaptive(ITEMS, confidence=0.95, cuts=500),
    "units of θ": lambda: Adaptive(ITEMS, se=9),
    "may stop early": lambda: Adaptive(ITEMS, min_length=5),
    "q2 are in two modules of the path 1 → 3": lambda: Multistage(
        ITEMS, [FEW[0], [["q3"], ["q2"]]], [[0]]
    ),
    r"reach the module\(s\) hard: no possible": lambda: Multistage(ITEMS, STAGES, [[18]]),
    r"reach the module\(s\) 3:": lambda: Multistage(ITEMS, FEW, [[0]], [(1, 2)]),
    "hard, which are in no stage": lambda: Multistage(ITEMS, [["first"], ["easy"]], [[]]),
    "No item is in the module 'tough'": lambda: Multistage(ITEMS, [["tough"]], []),
    "needs 1 cut": lambda: Multistage(ITEMS, STAGES, [[0, 1]]),
    "each stage but the last": lambda: Multistage(ITEMS, STAGES, []),
    "from one stage to the next": lambda: Multistage(ITEMS, STAGES, [[0]], [(2, 3)]),
    "list the modules of each stage": lambda: Multistage(ITEMS, ["first", "easy"], [[0]]),
    "not abilities that this test can report": lambda: on(PANEL, [12, 30, 41]),
    "one reported ability": lambda: on(POOL, np.eye(4)),
    "cuts are abilities": lambda: on(PANEL, metric="score"),
    "says how it is scored": lambda: on(PANEL, estimator="eap"),
    "population is estimated": lambda: on(PANEL, [0, 1], population=(0, 1)),
    "se= cannot be used": lambda: on(PANEL, [0, 1], se=0.3),
    "chooses its items": lambda: dc.classify(on(PANEL), method="irt_summed"),
    "too small for a test of 120": lambda: dc.lengthened(on(POOL), 10),
    "rule for stopping": lambda: dc.lengthened(on(Adaptive(ITEMS, se=0.5, sittings=1000)), 2),
}


@pytest.mark.parametrize("words", BAD)
def test_bad_designs_are_refused(words):
    with pytest.raises(dc.InputError, match=words):
        BAD[words]()
