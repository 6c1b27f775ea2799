"""A plain rendering of the staged notebooks through pandoc, for machines without Quarto."""

import json
import re
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import nbformat
import pypandoc
import yaml
from ipywidgets import embed

from tools.stage import WIDGET

SCRIPTS = {
    "requirejs@2.3.8": "require.js",
    "@jupyter-widgets/html-manager@1.0.15": "dist/embed-amd.js",
}


def sidebar(folder: Path) -> dict[str, list[str]]:
    """The pages of each section, from _quarto.yml."""
    config = yaml.safe_load((folder / "_quarto.yml").read_text(encoding="utf-8"))
    return {part["section"]: part["contents"] for part in config["website"]["sidebar"]["contents"]}


def copy_scripts(site: Path) -> bool:
    """Put the widgets' JavaScript in the site, so that it works offline. This needs npm."""
    if not (npm := shutil.which("npm")):
        return False
    with tempfile.TemporaryDirectory() as folder:
        for package, member in SCRIPTS.items():
            packed = subprocess.run(
                [npm, "pack", "--silent", package], cwd=folder, capture_output=True, text=True
            )
            if packed.returncode:
                return False
            with tarfile.open(Path(folder, packed.stdout.split()[-1])) as archive:
                (site / Path(member).name).write_bytes(
                    archive.extractfile(f"package/{member}").read()
                )
    return True


def raw(html: str) -> str:
    return f"``````{{=html}}\n{html}\n``````"


def code_cell(cell: Any) -> Iterator[str]:
    options = yaml.safe_load("\n".join(re.findall(r"(?m)^#\| (.*)", cell.source))) or {}
    code = "``````python\n" + re.sub(r"(?m)^#\| .*\n", "", cell.source) + "\n``````"
    folded = [raw("<details><summary>Code</summary>"), code, raw("</details>")]
    yield from folded if options.get("code-fold") else [code]
    for output in cell.outputs:
        data = output.get("data", {"text/plain": output.get("text", "")})
        if WIDGET in data:
            yield raw(embed.widget_view_template.format(view_spec=json.dumps(data[WIDGET])))
        elif "image/png" in data:
            yield raw(
                f'<img alt="{escape(options.get("fig-alt", ""))}" src="data:image/png;base64,{data["image/png"]}">'
            )
        elif "text/markdown" in data:
            yield data["text/markdown"]
        else:
            html = data.get("text/html") or f"<pre>{escape(data['text/plain'])}</pre>"
            yield raw(f'<div class="output">{html}</div>')


def markdown(notebook: Any, up: str, offline: bool) -> str:
    parts = [
        p for c in notebook.cells for p in (code_cell(c) if c.cell_type == "code" else [c.source])
    ]
    text = re.sub(r"(\]\([^)]+)\.ipynb\)", r"\1.html)", "\n\n".join(parts))
    if "widgets" not in notebook.metadata:
        return text
    [(kind, state)] = notebook.metadata.widgets.items()
    local = "".join(f'<script src="{up}{Path(name).name}"></script>' for name in SCRIPTS.values())
    online = embed.load_requirejs_template.format(
        embed_url=embed.DEFAULT_EMBED_REQUIREJS_URL, use_cors=""
    )
    saved = f'<script type="{kind}">{embed.escape_script(json.dumps(state))}</script>'
    return f"{text}\n\n{raw(saved + (local if offline else online))}"


def render(staged: Path, site: Path) -> None:
    shutil.copytree(staged / "images", site / "images")
    offline, sections = copy_scripts(site), sidebar(staged)
    pages = {page: nbformat.read(staged / page, 4) for group in sections.values() for page in group}
    titles = {
        page: next(yaml.safe_load_all(nb.cells[0].source))["title"] for page, nb in pages.items()
    }
    for page, notebook in pages.items():
        up, menu = "../" * page.count("/"), ""
        for section, group in sections.items():
            links = (
                f'<a href="{up}{p.removesuffix("ipynb")}html">{escape(titles[p])}</a>'
                for p in group
            )
            menu += f"<details{' open' * (page in group)}><summary>{section}</summary>{''.join(links)}</details>"
        target = (site / page).with_suffix(".html")
        target.parent.mkdir(parents=True, exist_ok=True)
        options = [
            "--template",
            str(Path(__file__).with_name("preview.html")),
            "--variable",
            f"menu={menu}",
        ]
        options += ["--mathml", "--fail-if-warnings", "--wrap=none"]
        pypandoc.convert_text(
            markdown(notebook, up, offline),
            "html",
            "markdown-implicit_figures",
            options,
            outputfile=target,
        )
