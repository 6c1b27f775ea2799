"""The exam file that a report carries gives every figure again, and shows no folder of its maker's."""

import html
import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
from test_design import KINDS, RASCH, SCORES, SECTIONS, THETA, arguments, meaningless

import dcbook as dc
from dcbook.present.cli import main
from dcbook.present.reporting import findings

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")

OPTIONS = {
    "multinomial": {"true_score": "observed"},
    "deconvolution": {},
    "boot_i": {"replications": 20, "samples": "different", "equate": None},
    "subkoviak": {"true_score": "regressed"},
    "hanson_brennan": {"beta": 2, "lords_k": 0.5},
    "livingston_lewis": {"adjust": True, "continuity": False},
    "normal_approximation": {"continuity": False},
    "half_test": {"step_up": "tetrachoric", "split": "odd-even"},
    "irt_summed": {},
    "rudner": {},
}
PYTHON = r"\bdc\.|\w=|[a-z]_[a-z]|\w\.\.\w|\bmax \d|Left out|\bNone\b|\bnan\b|--[a-z]"


@pytest.fixture(autouse=True)
def undrawn(monkeypatch):
    monkeypatch.setattr(findings, "_png", lambda figure, dpi: b"")


def save(folder, stem, given, more, labelled=False):
    """Write a test's files as its report describes them."""
    if (items := given.parameters) is not None:
        getattr(items, "_bank", items).to_frame().to_csv(
            folder / f"{stem}-parameters.csv", index=False
        )
    if given.data is None:
        return
    table = pd.DataFrame(given.data)
    if given.se is not None:
        table = pd.DataFrame({"score": given.data, "se": given.se})
    elif table.shape[1] == 1:
        table.columns = ["total"]
    person = pd.factorize(table.person)[0] if given.design else np.arange(len(table))
    table = table.assign(**{name: values[person] for name, values in more.items()})
    table.rename_axis("id").to_csv(folder / f"{stem}.csv", index=labelled and not given.design)


def save_exam(folder, exam):
    more = {"group": exam._arguments["groups"], "weight": exam._arguments["sample_weight"]}
    more = {name: values for name, values in more.items() if values is not None}
    if not isinstance(parts := exam._given.data, dict):
        return save(folder, "scores", exam._given, more)
    for number, part in enumerate(parts.values(), start=1):
        save(folder, f"scores-{number}", part._given, more if number == 1 else {}, labelled=True)


def assert_reproduced(made, folder):
    (folder / "exam.toml").write_text(made.exam_file, encoding="utf-8")
    again = dc.report(folder / "exam.toml")
    assert list(again.tables) == list(made.tables)
    for name in made.tables.keys() - {"Warnings", "Settings"}:
        first, second = (r.tables[name].select_dtypes("number") for r in (made, again))
        np.testing.assert_allclose(second, first, rtol=0, atol=1e-6, err_msg=name)


def body(made):
    """The words that come before the appendix."""
    page = made.html.partition("</head>")[2].rpartition(">Appendix")[0]
    return html.unescape(re.sub(r"<[^>]*>", " ", page + ">"))


@cache
def exam_of(kind, extras):
    extras = " ".join(each for each in extras.split() if not meaningless(kind, each))
    return dc.Exam(*KINDS[kind][:2], **arguments(kind, extras))


def runs(exam, method):
    try:
        return dc.classify(exam, method=method, **OPTIONS[method]) is not None
    except dc.InputError:
        return False


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_by_its_own_method_and_by_another(kind, tmp_path):
    rng = np.random.default_rng(list(kind.encode()))
    simple = exam_of(kind, rng.choice(["", "weights"]))
    method = next((m for m in map(str, rng.permutation([*OPTIONS])) if runs(simple, m)), None)
    cases = [(exam_of(kind, "groups weights minimums"), {"attempts": 2, "rng": rng})]
    if method:
        cases.append((simple, {"method": method, "rng": rng.integers(99), **OPTIONS[method]}))
    for number, (exam, asked) in enumerate(cases):
        (folder := tmp_path / str(number)).mkdir()
        made = dc.report(exam, resamples=20, **asked)
        save_exam(folder, exam)
        assert {f.name for f in folder.iterdir()} == set(re.findall(r">([\w-]+\.csv): ", made.html))
        assert_reproduced(made, folder)
        assert not re.findall(PYTHON, body(made))


@pytest.mark.parametrize(
    ("method", "plain"),
    [(method, False) for method in OPTIONS if method != "rudner"]
    + [(method, True) for method in ("multinomial", "livingston_lewis", "irt_summed")],
)
def test_every_method_with_its_options(method, plain, tmp_path):
    asked = {"method": method, "rng": 5, "resamples": 20, **OPTIONS[method]}
    asked |= {"parameters": RASCH, "estimator": "eap"} if method == "irt_summed" else {}
    plan = dc.Assessment(sections=SECTIONS.sections, scale=lambda raw: 100 + 5 * raw)
    scores = SCORES[:150]
    if plain:
        asked |= {"score_range": (0, 24)} if method == "livingston_lewis" else {}
        made = dc.report(scores, 160, assessment=plan, **asked)
    else:
        made = dc.report(dc.Exam(scores, 160, assessment=plan), **asked)
    scores.to_csv(tmp_path / "scores.csv", index=False)
    RASCH.to_frame().to_csv(tmp_path / "method-parameters.csv", index=False)
    assert_reproduced(made, tmp_path)
    assert not re.findall(PYTHON, body(made))


def test_an_option_that_no_file_can_hold_is_said():
    asked = {"method": "boot_i", "replications": 10, "scoring": lambda x: x.sum(axis=1)}
    made = dc.report(dc.Exam(SCORES[:100], 12, forms="random"), resamples=20, **asked)
    assert made.exam_file == "" and "no exam file" in made.html and "scoring=" in made.html


def carried(path):
    return html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", path.read_text("utf-8"), re.S)[1])


@pytest.mark.parametrize("flags", ["--forms random", "--reliability 0.7"])
def test_flags_are_carried_without_their_folders(flags, tmp_path, capsys):
    data, plans = tmp_path / "year" / "term" / "data", tmp_path / "plans"
    for folder in (data, plans):
        folder.mkdir(parents=True)
    SCORES.to_csv(data / "marks.csv", index=False)
    (plans / "plan.toml").write_text('testlets = [["q1..q4"], ["q5..q8"]]')
    line = f"--cuts 12 {flags} --method multinomial --true-score observed --seed 3 --resamples 20"
    files = [
        data / "marks.csv",
        "--assessment",
        plans / "plan.toml",
        "--report",
        tmp_path / "r.html",
    ]
    assert main([*map(str, files), *line.split(), "--intervals", "--json"]) == 0
    first, page = capsys.readouterr().out, (tmp_path / "r.html").read_text("utf-8")
    assert tmp_path.name not in page and "copy into that folder: plan.toml" in page
    shutil.copy(plans / "plan.toml", data)
    (data / "exam.toml").write_text(carried(tmp_path / "r.html"))
    assert main([str(data / "exam.toml"), "--intervals", "--json"]) == 0
    assert capsys.readouterr().out == first
    assert main([str(data / "exam.toml"), "--method", "normal"]) == 0  # which has no true_score


def test_a_programme_keeps_files_of_one_name_apart_and_shows_no_folder(tmp_path):
    blocks = "cuts = 12\n[report]\nresamples = 20\n"
    for year, scores in (("2023", SCORES[:200]), ("2024", SCORES[200:]), ("2025", None)):
        (tmp_path / year).mkdir()
        blocks += f"[[tests]]\nname = '{year}'\ndata = '{tmp_path / year / 'marks.csv'}'\n"
        if scores is not None:
            scores.to_csv(tmp_path / year / "marks.csv", index=False)
    (tmp_path / "all.toml").write_text(blocks)
    made = dc.report(tmp_path / "all.toml")
    assert list(made.failures) == ["2025"] and tmp_path.name not in made.html
    assert_reproduced(made, tmp_path / "2023")
    (tmp_path / "all.toml").write_text(blocks.rpartition("[[tests]]")[0])
    read = dc.report(dc.read_exam(tmp_path / "all.toml")[1:], resamples=20)
    assert tmp_path.name not in read.html and "from Python" not in read.html
    assert_reproduced(read, tmp_path / "2024")


def test_a_second_sitting_and_a_retest_correlation_are_carried(tmp_path):
    second = RASCH.simulate(THETA, rng=3).sum(axis=1).rename("total")
    made = dc.report(dc.Exam(SCORES, 12, retest_correlation=0.7), second=second, resamples=20)
    assert "second.csv: " in made.html
    SCORES.to_csv(tmp_path / "scores.csv", index=False)
    second.to_csv(tmp_path / "second.csv", index=False)
    assert_reproduced(made, tmp_path)
