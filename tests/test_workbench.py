import os
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime

import nbformat
import pytest
from playwright.sync_api import expect

import dcbook as dc
from support import ROOT, browser_page


def upload(bench, content):
    file = {
        "name": "marks.csv",
        "type": "text/csv",
        "size": len(content),
        "content": memoryview(content),
    }
    bench._upload.value = [file | {"last_modified": datetime.now(UTC)}]


@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
def test_the_code_reproduces_every_method():
    scores = dc.examples.multiple_choice(300, n_items=20).scores
    assessment = dc.Assessment([dc.Stratum(scores.columns)], scale=lambda raw: 100 + 2 * raw)
    bench = dc.explore(scores, {"Merit": 124}, assessment=assessment)
    for method in bench._method.options:
        bench._method.value = method
        assert eval(bench.code).to_dict() == bench.result.to_dict()
        assert bench.result.levels == ("Below Merit", "Merit")


def test_errors_replace_the_picture_and_clear_again(exam):
    bench = dc.explore(exam.scores, 14)
    bench._method.value = "subkoviak"
    assert "scored 0 or 1" in bench._message.value
    assert (bench.result, bench.code, bench._figure.value, bench._tables.value) == (
        None,
        None,
        "",
        "",
    )
    bench._method.value = "multinomial"
    assert "<img" in bench._figure.value and not bench._message.value
    bench._rows.children[0].children[1].click()
    assert "at least one cut" in bench._message.value
    bench._add.click()
    assert len(bench.result.cuts) == 1


def test_bad_scores_give_an_escaped_message(exam):
    bench = dc.explore(exam.scores.assign(**{"<b>": "x"}))
    assert bench.result is None and "&lt;b&gt;" in bench._message.value


def test_examples_and_uploads(exam):
    bench = dc.explore()
    bench._data.value = "essays"
    assert eval(bench.code).consistency == bench.result.consistency
    upload(
        bench, exam.scores.astype(float).mask(exam.scores.eq(3)).to_csv(sep=";").encode("utf-16")
    )
    assert bench.result is None and "missing cell" in bench._message.value
    bench._missing.value = "zero"
    assert (
        bench.result.consistency
        == dc.multinomial(exam.scores.replace(3, 0), bench.cuts).consistency
    )
    assert "Scored 0" in bench._message.value


def test_live_explorers_redraw():
    for name in dc.explorers.__all__:
        slider, *_, view = getattr(dc.explorers, name)().children
        before = view.value
        slider.index = (slider.index + 1) % len(slider.options)
        assert view.value.partition("src=")[2] != before.partition("src=")[2], name


@pytest.fixture
def live_workbench(tmp_path):
    cell = nbformat.v4.new_code_cell(
        "import dcbook as dc\ndc.explore(dc.examples.mixed_format().scores, 37)"
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "bench.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "voila",
        "bench.ipynb",
        "--no-browser",
        f"--port={port}",
        "--Voila.ip=127.0.0.1",
    ]
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=tmp_path, env=env, stderr=subprocess.DEVNULL) as server:
        for _ in range(300):
            with socket.socket() as client:
                if client.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
        server.terminate()


def test_on_a_live_kernel(live_workbench):
    scores = dc.examples.mixed_format().scores
    with browser_page() as (page, _):

        def shows(cuts, **options):
            result = dc.multinomial(scores, cuts, **options)
            expect(page.locator("pre")).to_contain_text(
                str([float(cut) for cut in cuts]), timeout=60_000
            )
            expected = [
                f"{value:.3f}"
                for value in (result.consistency, result.chance, result.kappa, result.accuracy)
            ]
            expect(page.locator("table tbody tr").first.locator("td")).to_contain_text(
                expected, timeout=20_000
            )

        page.goto(live_workbench)
        shows([37])
        page.locator(".noUi-handle").press("ArrowRight")
        shows([38])
        page.get_by_label("True score").select_option("observed")
        shows([38], true_score="observed")
        page.get_by_role("button", name="Add a cut").click()
        shows([21, 38], true_score="observed")
