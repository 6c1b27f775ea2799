"""Every notebook executes, and the site built from them works in a browser."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest
from playwright.sync_api import expect

import dcbook as dc
from support import ROOT, browser_page, unavailable
from tools import layout, reference, stage, widgets
from tools.site import SERVE, render

NOTEBOOKS = layout.notebooks()
PAGES = sorted([*NOTEBOOKS, *reference.pages()])
# What a reader would type, and the page that should be among the first three found.
USUAL_NAMES = {
    "Cronbach's alpha": "reliability/classical",
    "KR-20": "reliability/classical",
    "split-half": "reliability/classical",
    "test-retest": "reliability/classical",
    "internal consistency": "reliability/classical",
    "McDonald's omega": "reliability/congeneric",
    "decision consistency": "classification/two_administrations",
    "classification accuracy": "classification/two_administrations",
    "cut score": "classification/two_administrations",
    "passing score": "classification/two_administrations",
    "misclassification": "classification/two_administrations",
    "specificity": "classification/two_administrations",
    "CSEM": "reliability/conditional_sem",
    "standard error of measurement": "reliability/classical",
    "OSCE": "analysis/stations",
    "conjunctive": "analysis/every_section",
    "compensatory": "analysis/every_section",
    "inter-rater": "reliability/agreement",
    "Cohen's kappa": "reliability/agreement",
    "QWK": "reliability/agreement",
    "intraclass": "reliability/generalizability",
    "G theory": "reliability/generalizability",
    "computerized adaptive": "irt/adaptive",
    "item bank": "irt/adaptive",
    "stopping rule": "irt/adaptive",
    "content balancing": "irt/adaptive",
    "double marking": "guide/reports",
    "MST": "irt/multistage",
    "local item dependence": "analysis/what_if",
    "marginal reliability": "reliability/irt_coefficients",
    "Livingston-Lewis": "classification/livingston_lewis",
    "read_scores": "reference/files",
    "dc.what_if": "reference/answer",
    "--at-least": "guide/exam_files",
}
# Quarto takes over a second a page, so by default it renders the manual and some of the chapters.
SHOWN = [
    path
    for path in PAGES
    if os.environ.get("WHOLE_SITE")
    or path.parts[0] in ("index.ipynb", "guide", "reference")
    or path.with_suffix("").as_posix() in USUAL_NAMES.values()
]
QUARTO = shutil.which("quarto")
PHONE, DESKTOP = {"width": 390, "height": 800}, {"width": 1280, "height": 900}


@pytest.fixture(scope="module")
def staged(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "_proc"
    return folder, stage.stage(folder)


@pytest.fixture(scope="module")
def preview(staged):
    render(staged[0], staged[0].with_name("preview"))
    return staged[0].with_name("preview")


@pytest.fixture(scope="module")
def site(staged, request):
    """The shown pages, as `python -m tools.site` would build them on this machine."""
    if not QUARTO:
        return request.getfixturevalue("preview")
    some = shutil.copytree(staged[0], staged[0].with_name("some"))
    for path in set(PAGES) - set(SHOWN):
        (some / path).unlink()
    render(some, staged[0].with_name("site"), QUARTO)
    return staged[0].with_name("site")


@contextlib.contextmanager
def served(folder):
    """The site's address, under the server that the build tells its reader to start."""
    if not (folder / "embed-amd.js").exists():
        unavailable("needs npm, to fetch the widgets' JavaScript")
    command = [sys.executable, "-u", *SERVE, folder, "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield re.search(r"http://[\d.:]+/", server.stdout.readline().decode())[0]
        finally:
            server.terminate()


def html(path):
    return path.with_suffix(".html").as_posix()


@pytest.mark.parametrize("path", NOTEBOOKS, ids=str)
def test_notebook_executes(staged, path):
    assert not staged[1][path], staged[1][path]
    outputs = [
        o
        for cell in json.loads((staged[0] / path).read_bytes())["cells"]
        for o in cell.get("outputs", [])
    ]
    assert not [o["text"] for o in outputs if o.get("name") == "stderr"]


def test_notebooks_are_committed_without_outputs_or_widget_state():
    for path in NOTEBOOKS:
        notebook = json.loads((layout.NBS / path).read_bytes())
        assert "widgets" not in notebook["metadata"], path
        assert not any(cell.get("outputs") for cell in notebook["cells"]), path


def test_the_sidebar_lists_each_chapter_and_guide_once():
    listed = [page for group in layout.sidebar().values() for page in group]
    assert len(set(listed)) == len(listed) and set(listed) <= set(PAGES)
    for path in set(PAGES) - set(listed):
        assert path.parts[0] not in ("guide", "reference"), path
        assert "## Exercise" not in (layout.NBS / path).read_text(encoding="utf-8"), path


def test_the_quarto_configuration_lints(tmp_path):
    def lint(path):
        panache = shutil.which("panache", path=Path(sys.executable).parent)
        return subprocess.run(
            [panache, "lint", "--no-cache", "--extend-select", "quarto-schema-unknown-key", path],
            capture_output=True,
            text=True,
        )

    assert (good := lint(ROOT / "_quarto.yml")).returncode == 0, good.stdout
    (tmp_path / "_quarto.yml").write_text(
        (ROOT / "_quarto.yml").read_text().replace("sidebar:", "sidbar:")
    )
    assert lint(tmp_path / "_quarto.yml").returncode != 0


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.found = []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.found.append((tag, dict(attrs)))


@pytest.mark.parametrize("built", ["preview", "site"])
def test_links_sizes_and_alt_text(built, request):
    folder = request.getfixturevalue(built)
    found = {page: Tags(page.read_text(encoding="utf-8")).found for page in folder.rglob("*.html")}
    built = SHOWN if built == "site" and QUARTO else PAGES
    assert set(found) == {folder / html(path) for path in built}
    left_out = {folder / path for path in set(PAGES) - set(built)}
    ids = {page: {"", *(given.get("id") for _, given in tags)} for page, tags in found.items()}
    for page, tags in found.items():
        assert page.stat().st_size < 3e6, page
        for tag, attributes in tags:
            assert tag != "img" or attributes.get("alt"), page
            assert tag != "figcaption", page
            target = attributes.get("href") or attributes.get("src") or "#"
            if not re.match(r"#|data:|https?:", target):
                name, _, anchor = target.partition("#")
                file = Path(os.path.normpath(page.parent / name))
                file = file / "index.html" if file.is_dir() else file
                there = anchor in ids[file] if file in ids else file.is_file() or file in left_out
                assert there, (page, target)


def test_every_page_with_code_offers_its_own_notebook(site):
    for path in set(NOTEBOOKS) & set(SHOWN) - {Path("index.ipynb")}:
        page, source = (site / path).with_suffix(".html"), (layout.NBS / path).read_bytes()
        tags = Tags(page.read_text(encoding="utf-8")).found
        offered = [(page.parent / a["href"]).read_bytes() for _, a in tags if "download" in a]
        assert offered == [source] * (b'"cell_type": "code"' in source), path


def test_quarto_finds_no_output_to_load_scripts_from_another_host_for(staged):
    for path in NOTEBOOKS:
        notebook = json.loads((staged[0] / path).read_bytes())
        outputs = [out for cell in notebook["cells"] for out in cell.get("outputs", [])]
        assert "widgets" not in notebook["metadata"], path
        assert not any({widgets.VIEW, "text/html"} & set(o.get("data", ())) for o in outputs), path


def move_every_slider(explorer):
    picture = explorer.locator("img:visible")
    expect(picture).to_have_count(1)
    for handle in explorer.locator(".noUi-handle").all():
        last = float(handle.get_attribute("aria-valuemax"))
        for key in ["ArrowLeft"] * int(float(handle.get_attribute("aria-valuenow"))) + [
            "ArrowRight"
        ] * int(last):
            before = picture.get_attribute("src")
            handle.press(key)
            expect(picture).not_to_have_attribute("src", before)


def check_page(page, staged, path):
    """Check the open page against its source, and give the names of its explorers."""
    cells = json.loads((staged / path).read_bytes())["cells"]
    source = json.dumps(cells, ensure_ascii=False)
    code, prose = (
        "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == kind)
        for kind in ("code", "markdown")
    )
    names = re.findall(r"(?m)^dc\.explorers\.(\w+)\(", code)  # not the docstrings' examples
    expect(page.locator(".dcbook-explorer")).to_have_count(
        len(names) + (path.name == "frames.ipynb")
    )
    for explorer in page.locator(".dcbook-explorer").all():
        move_every_slider(explorer)
    if "$$" in prose:
        assert page.locator("math[display=block]").first.bounding_box()["height"] > 10, path
    page.evaluate("document.querySelectorAll('main details').forEach(d => d.open = true)")
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"], path
    page.evaluate("document.querySelectorAll('math').forEach(m => m.remove())")  # TeX curls quotes
    paragraphs = " ".join(page.locator("main :is(p, li, dd)").all_inner_texts())
    assert not re.search(r"\$\\|\\frac|```|:::", paragraphs), path
    assert not [mark for mark in "“”‘’–—" if mark in paragraphs and mark not in source], path
    return names


def test_pages_in_a_browser(staged, site, preview):
    """The other chapters are opened in the preview, which needs no server."""
    seen = set()
    with served(site) as address, browser_page() as (page, errors):
        page.set_viewport_size(PHONE)
        for path in (path for path in PAGES if path in SHOWN or layout.in_sidebar(path)):
            page.goto(address + html(path) if path in SHOWN else (preview / html(path)).as_uri())
            seen.update(check_page(page, staged[0], path))
            assert not errors, path
    assert seen == set(dc.explorers.__all__)


def test_every_public_name_is_a_search_entry(site):
    if not QUARTO:
        unavailable("needs Quarto on the PATH")
    entries = {entry["section"] for entry in json.loads((site / "search.json").read_bytes())}
    assert {f"dc.{name}" for task in reference.TASKS.values() for name in task.names} <= entries


def test_search_finds_things_by_their_usual_names(site):
    if not QUARTO:
        unavailable("needs Quarto on the PATH")
    missed = {}
    with served(site) as address, browser_page() as (page, errors):
        page.goto(address + "guide/which_method.html")
        box, links = page.locator("#quarto-search input"), page.locator("a.search-result-link")
        for term, home in USUAL_NAMES.items():
            box.clear()
            expect(links).to_have_count(0)
            box.fill(term)
            links.first.wait_for()
            found = [
                re.search(r"(\w+/)?\w+(?=\.html)", a.get_attribute("href"))[0] for a in links.all()
            ]
            if home not in list(dict.fromkeys(found))[:3]:
                missed[term] = found
    assert not missed and not errors
