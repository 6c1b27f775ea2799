"""A plain rendering of the staged notebooks through pandoc, for machines without Quarto.

It follows Quarto's rules for cell options, outputs, captions, contents and mathematics. It has no
search.
"""

import re
import shutil
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

import nbformat
import pypandoc
import yaml

from tools.layout import configuration, sidebar
from tools.pages import raw, split_options, to_root


def shown(output: Any, options: dict[str, Any]) -> str:
    """One output as Markdown. Unless it is `asis` it sits in a block, out of the contents' reach."""
    asis = options.get("output") == "asis"
    data = output.get("data") or {"text/markdown" if asis else "text/plain": output.get("text", "")}
    if "text/markdown" in data:
        text = data["text/markdown"]
    elif "image/png" in data:
        alt = escape(options.get("fig-alt", ""))
        text = raw(f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"]}">')
    else:
        text = raw(f"<pre>{escape(data['text/plain'])}</pre>")
    return text if asis else f"::: cell\n::: output\n{text}\n:::\n:::"


def code_cell(cell: Any) -> Iterator[str]:
    options, code = split_options(cell.source)
    if not options.get("include", True):
        return
    if options.get("echo", True):
        block = f"``````python\n{code}\n``````"
        summary = raw(f"<details><summary>{escape(options.get('code-summary', 'Code'))}</summary>")
        yield from [summary, block, raw("</details>")] if options.get("code-fold") else [block]
    if options.get("output", True):
        yield from (shown(output, options) for output in cell.outputs)


def markdown(notebook: Any) -> str:
    parts = [
        p for c in notebook.cells for p in (code_cell(c) if c.cell_type == "code" else [c.source])
    ]
    text = re.sub(r"(\]\([^):]+)\.ipynb(?=[)#])", r"\1.html", "\n\n".join(parts))
    return text.replace("){fig-alt=", "){alt=")


def menu(page: Path, sections: dict[str, list[Path]], titles: dict[Path, str]) -> str:
    up, parts = to_root(page), []
    for section, group in sections.items():
        links = (
            f'<a href="{up}{p.with_suffix(".html").as_posix()}">{escape(titles[p])}</a>'
            for p in group
        )
        opened = " open" * (page in group)
        parts.append(f"<details{opened}><summary>{section}</summary>{''.join(links)}</details>")
    return "".join(parts)


def render(staged: Path, site: Path) -> None:
    shutil.copytree(staged / "images", site / "images")
    sections, style = sidebar(), configuration()["format"]["html"]
    found = (path.relative_to(staged) for path in staged.rglob("*.ipynb"))
    paths = [path for path in found if not path.parts[0].startswith("_")]
    pages = {path: nbformat.read(staged / path, 4) for path in paths}
    fronts = {page: next(yaml.safe_load_all(nb.cells[0].source)) for page, nb in pages.items()}
    titles = {page: front["title"] for page, front in fronts.items()}
    common = [f"--template={Path(__file__).with_name('preview.html')}", "--fail-if-warnings"]
    common += [f"--{style['html-math-method']}", "--wrap=none"] + ["--toc"] * style["toc"]
    for page, notebook in pages.items():
        target = (site / page).with_suffix(".html")
        target.parent.mkdir(parents=True, exist_ok=True)
        options = [*common, "--variable", f"menu={menu(page, sections, titles)}"]
        if include := fronts[page].get("include-after-body"):
            options.append(f"--include-after-body={(staged / page).with_name(include)}")
        pypandoc.convert_text(
            markdown(notebook),
            "html",
            style["from"],
            options,
            outputfile=target,
            verify_format=False,
        )
