"""Pages come out as Quarto needs them, and nbdev's usual commands do no harm."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pypandoc
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import dcbook as dc
from dcbook.analysis.arguments import _FILE_KEYS, _REPORT_KEYS
from dcbook.present.arguments import _parser
from support import ROOT, unavailable
from tools import options, pages, preview, reference, site, stage, widgets

TITLE = "# A page\n\n> Its summary."


def printing(source, data):
    return new_code_cell(source, outputs=[new_output("display_data", data)])


def html_of(*cells, staged=True):
    notebook = new_notebook(cells=[new_markdown_cell(TITLE), *cells])
    if staged:
        pages.as_page(notebook, Path("part/page.ipynb"))
    return pypandoc.convert_text(preview.markdown(notebook), "html", "markdown", ["-s", "--toc"])


@pytest.mark.parametrize("staged", [False, True])
def test_staging_lists_printed_headings_and_keeps_alt_text_out_of_captions(staged):
    html = html_of(
        printing("show()", {"text/markdown": "## Printed\n\nText.\n\n## Next"}),
        new_markdown_cell('![A "fair" coin](coin.png)'),
        staged=staged,
    )
    assert ('href="#printed"' in html) == staged
    assert ("<figcaption" in html) != staged
    assert re.search(r'alt="A\s(&quot;|“)fair(&quot;|”)\scoin"', html)


def test_an_answer_is_folded_with_its_output():
    source = '#| code-fold: true\n#| code-summary: "Answer"\n6 * 7'
    html = html_of(printing(source, {"text/plain": "forty-two"}))
    [folded] = re.findall(r"(?s)<details><summary>Answer</summary>(.*?)</details>", html)
    assert "forty-two" in folded and "sourceCode" in folded and "<details" not in folded


def test_without_npm_the_scripts_are_still_pinned_and_state_stays_text():
    notebook = new_notebook(cells=[printing("w", {widgets.VIEW: {"model_id": "a"}})])
    notebook.metadata.widgets = {"state+json": {"value": "</script><table>"}}
    after = widgets.embed(notebook, None)
    sources = re.findall(r'src="([^"]+)"', after)
    assert len(sources) == 2 and all(re.search(r"@\d+\.\d+\.\d+/", source) for source in sources)
    assert after.count("</script>") == 3 and "<table" not in after


def test_the_reference_has_every_public_name_once():
    modules = ("irt", "reliability", "plot", "examples", "explorers")
    public = [name for name in dc.__all__ if name not in modules]
    public += [f"{module}.{name}" for module in modules for name in getattr(dc, module).__all__]
    assert sorted(re.findall(r"(?m)^- \[`(.*?)`\]", reference.index())) == sorted(public)
    text = "\n".join(texts[-1] for texts in reference.pages().values())
    assert sorted(re.findall(r"(?m)^## dc\.(\S+)", text)) == sorted(public)


def test_every_key_and_flag_is_listed():
    terms = "\n".join(re.findall(r"(?m)^(.*)\n:   \S", options.listing()))
    assert set(re.findall(r"(?m)^`(\w+)`", terms)) == {
        *_FILE_KEYS,
        "tests",
        "weight",
        "format_version",
    }
    assert set(re.findall(r"`\[report\] (\w+)`", terms)) == set(_REPORT_KEYS)
    flags = {flag for action in _parser()._actions for flag in action.option_strings}
    assert set(re.findall(r"--[\w-]+", terms)) == flags - {"-h", "--help", "--version"}


@pytest.fixture
def quarto(tmp_path):
    """A stand-in that writes where Quarto would, and fails as it does on a missing input."""
    if os.name == "nt":
        pytest.skip("the stand-in for Quarto is a shell script")
    path = tmp_path / "bin" / "quarto"
    path.parent.mkdir()
    path.write_text(
        '#!/bin/sh\n[ -e "$2" ] || exit 1\n[ -d "$2" ] && cd "$2"\n'
        "for out in _site _docs; do mkdir -p $out; echo rendered > $out/README.md; done\n"
    )
    path.chmod(0o755)
    return path


def test_downloads_join_what_quarto_renders(quarto, tmp_path):
    (tmp_path / "_proc" / stage.VERBATIM).mkdir(parents=True)
    (tmp_path / "_proc" / stage.VERBATIM / "page.ipynb").touch()
    site.render(tmp_path / "_proc", tmp_path / "_site", str(quarto))
    assert {path.name for path in (tmp_path / "_site").iterdir()} == {"README.md", "page.ipynb"}


def test_nbdev_habits_change_nothing(quarto, tmp_path):
    if not shutil.which("git"):
        unavailable("needs git")
    clone = tmp_path / "clone"
    (clone / "nbs").mkdir(parents=True)
    for name in ("settings.ini", ".gitignore", "README.md"):
        shutil.copy(ROOT / name, clone)
    cells = [new_markdown_cell(TITLE), printing("1 + 1", {"text/plain": "2"})]
    kernel = {"name": "python3", "display_name": "python3", "language": "python"}
    index = clone / "nbs" / "index.ipynb"
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), index)
    folders = [str(quarto.parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    env = os.environ | {"PATH": os.pathsep.join(folders)}

    def run(*command):
        return subprocess.run(command, cwd=clone, env=env, capture_output=True, text=True)

    assert (prepared := run("nbdev_prepare")).returncode == 0, prepared.stderr
    run("nbdev_readme")
    assert (clone / "README.md").read_bytes() == (ROOT / "README.md").read_bytes()
    assert not nbformat.read(index, 4).cells[1].outputs
    run("git", "init")
    assert run("git", "ls-files", "-o", "--exclude-standard", "nbs").stdout == "nbs/index.ipynb\n"
