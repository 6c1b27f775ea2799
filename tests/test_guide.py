"""The first run shows what it should, and the commands and files that the guide prints work."""

import json
import re
import shlex
import zlib

import numpy as np
import pytest

import dcbook as dc
from dcbook.analysis.arguments import _FILE_KEYS, _PART_KEYS
from dcbook.io.exams import _programme
from dcbook.present.cli import main
from support import ROOT


def cells(name, kind):
    notebook = json.loads((ROOT / f"nbs/guide/{name}.ipynb").read_bytes())
    return ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == kind]


def blocks(name, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", "\n".join(cells(name, "markdown")))


def test_the_first_command_tells_matched_from_random_forms(capsys):
    flags = re.search(r"bin/dcbook (.*)", (ROOT / "README.md").read_text("utf-8"))[1].split()
    assert main([*flags, "--json"]) == 0
    printed, warned = capsys.readouterr()
    answer, example = json.loads(printed), dc.examples.licensure()
    assert not warned
    assert answer["consistency"] - answer["random_forms"]["consistency"] > 0.01
    assert answer["consistency"] == pytest.approx(example.truth().consistency, abs=0.01)
    assert {row["group"]: row["n"] for row in answer["subgroups"]} == dict(
        example.groups.route.value_counts()
    )


def test_the_licensure_exam_on_forms_that_are_really_drawn_at_random():
    example, rng = dc.examples.licensure(), np.random.default_rng(0)
    right = np.column_stack([section.chances[:, 1] for section in example._sections])
    totals = [rng.binomial(1, right[:, rng.integers(80, size=80)]).sum(axis=1) for _ in range(200)]
    levels = np.digitize(totals, [48, 64])
    estimate = dc.classify(dc.Exam(example.scores, example.cuts, forms="random")).consistency
    assert estimate == pytest.approx(np.mean(levels[1:] == levels[:-1]), abs=0.01)


@pytest.mark.parametrize(
    ("name", "checksum"),
    [("multiple_choice", 9573804), ("mixed_format", 1190097456), ("essays", 1670305350)],
)
def test_the_released_examples_keep_their_data(name, checksum):
    scores = getattr(dc.examples, name)().scores
    assert zlib.crc32(scores.to_csv(lineterminator="\n").encode()) == checksum


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
@pytest.mark.parametrize("name", ["tutorial", "reports"])
def test_each_command_gives_what_the_python_above_it_does(name, monkeypatch, capsys):
    """The page's cells are run in order, and each command after the cells that come before it."""
    monkeypatch.chdir(ROOT)  # so that it is restored
    notebook, known, ran = json.loads((ROOT / f"nbs/guide/{name}.ipynb").read_bytes()), {}, 0
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            exec(source, known)
        for command in re.findall(r"(?m)^dcbook (.*)", source.replace("\\\n", "")):
            monkeypatch.chdir(known["temporary"].name)
            capsys.readouterr()
            assert main([*shlex.split(command), "--json", "--resamples", "20"]) == 0, command
            found = json.loads(capsys.readouterr().out)["consistency"]
            assert found == pytest.approx(known["report"].result.consistency, abs=1e-9), command
            ran += 1
    assert ran


def test_the_sample_exam_files_have_only_known_keys():
    found = blocks("exam_files", "toml")
    assert found
    for text in found:
        for test in _programme(text.encode()).tests:
            assert set(test) <= set(_FILE_KEYS)
            assert all(set(part) <= set(_PART_KEYS) for part in test.get("parts", {}).values())
