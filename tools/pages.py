"""Turn an executed notebook into a page for Quarto, or for the preview.

nbdev's own processors are not used: they hide exported cells, and here those cells are the
equations that the text derives.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_raw_cell

from tools.layout import heading, in_sidebar

DOWNLOADS = "notebooks"


def raw(html: str) -> str:
    """HTML that pandoc passes through untouched."""
    return f"``````{{=html}}\n{html}\n``````"


def to_root(path: Path) -> str:
    """The way from a page up to the top of the site."""
    return "../" * (len(path.parts) - 1)


def split_options(source: str) -> tuple[dict[str, Any], str]:
    """A code cell's leading `#| key: value` options, and its code. nbdev's directives are dropped."""
    head = re.match(r"(?:# ?\|.*\n)*", source)[0]
    lines = re.findall(r"(?m)^# ?\| ?([\w-]+: .*)", head)
    return yaml.safe_load("\n".join(lines)) or {}, source[len(head) :]


def is_setup(source: str) -> bool:
    """Whether a cell only names its module, imports things or names types."""
    code = re.sub(r"\([^)]*\)", "", source)
    lines = [line for line in code.splitlines() if line and not line.startswith("#")]
    return all(re.match(r"from \S+ import |import |_[A-Z][a-z]+ = ", line) for line in lines)


def how_to_run(path: Path, code: str) -> str:
    """The line that offers the notebook. The attribute stops Quarto pointing it at the page."""
    target = f"{to_root(path)}{DOWNLOADS}/{path.as_posix()}"
    link = f'<a href="{target}" download data-noresolveinput="true">download the notebook</a>'
    place = ""
    if '"../' in code:
        place = f" It reads files from the clone, so keep it in <code>{Path('nbs', path).parent.as_posix()}/</code>."
    return raw(
        f'<p><small>To run this page, {link}, install with <code>pip install ".[book]"</code> in '
        f"a clone of dcbook, and start <code>jupyter lab {path.name}</code>.{place}</small></p>"
    )


def alt_not_caption(text: str) -> str:
    """Quarto prints the text of `![text](image)` as a caption, so move it to `fig-alt`."""

    def moved(image: re.Match[str]) -> str:
        return f"![]({image[2]}){{fig-alt={json.dumps(image[1], ensure_ascii=False)}}}"

    return re.sub(r"!\[([^\]]+)\]\(([^)]+)\)(?!\{)", moved, text)


def code_cells(cell: NotebookNode) -> Iterator[NotebookNode]:
    """A code cell with the options that its page needs, and any cells to go around it."""
    options, code = split_options(cell.source)
    # Long exported cells assemble the equations rather than state them, so they start folded.
    if re.match(r"# ?\| export\n", cell.source) and code.count("\n") >= 40:
        options.setdefault("code-fold", True)
    # Without this, the headings that a cell prints get no entry in the contents.
    if any("text/markdown" in out.get("data", {}) for out in cell.outputs):
        options.setdefault("output", "asis")
    # Quarto loads jQuery and RequireJS from another host on any page that has an HTML output.
    for out in cell.outputs:
        if "text/html" in out.get("data", {}):
            out.data = {"text/markdown": raw(out.data["text/html"])}
    # Folding only the code would leave the answer's output in plain view.
    if answer := options.get("code-summary") == "Answer":
        options = {key: value for key, value in options.items() if not key.startswith("code-")}
        yield new_markdown_cell(raw("<details><summary>Answer</summary>"))
    lines = [f"#| {key}: {json.dumps(value, ensure_ascii=False)}" for key, value in options.items()]
    cell.source = "\n".join([*lines, code])
    yield cell
    if answer:
        yield new_markdown_cell(raw("</details>"))


def as_page(notebook: NotebookNode, path: Path, after_body: str | None = None) -> NotebookNode:
    """Front matter in place of the title cell, a download line, and no imports or directives."""
    first, *cells = notebook.cells
    title, summary = heading(first.source)
    fields = {"title": title, "description": summary, "include-after-body": after_body}
    front = "".join(f"{key}: {json.dumps(value)}\n" for key, value in fields.items() if value)
    # The package's insides are most of the pages, and would crowd out what a reader looks for.
    front += "" if in_sidebar(path) else "search: false\n"
    notebook.cells = [new_raw_cell(f"---\n{front}---")]
    code = "".join(cell.source for cell in cells if cell.cell_type == "code")
    if code and path != Path("index.ipynb"):
        notebook.cells.append(new_markdown_cell(how_to_run(path, code)))
    for cell in cells:
        if cell.cell_type != "code":
            cell.source = alt_not_caption(cell.source)
            notebook.cells.append(cell)
        elif not is_setup(cell.source):
            notebook.cells.extend(code_cells(cell))
    return notebook
