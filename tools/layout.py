"""Where the notebooks are, and how the sidebar arranges them."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parent.parent
NBS = ROOT / "nbs"


def notebooks() -> list[Path]:
    """Every notebook, relative to nbs/."""
    found = (path.relative_to(NBS) for path in NBS.rglob("*.ipynb"))
    return sorted(path for path in found if ".ipynb_checkpoints" not in path.parts)


@cache
def configuration() -> dict[str, Any]:
    return yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))


def listed(entries: list[Any]) -> Iterator[Path]:
    for entry in entries:
        yield from [Path(entry)] if isinstance(entry, str) else listed(entry["contents"])


def sidebar() -> dict[str, list[Path]]:
    """The pages of each section, with those of its subsections."""
    sections = configuration()["website"]["sidebar"]["contents"]
    return {part["section"]: list(listed(part["contents"])) for part in sections}


def in_sidebar(page: Path) -> bool:
    return any(page in group for group in sidebar().values())


def heading(first_cell: str) -> tuple[str, str]:
    """The title and the summary that a notebook starts with."""
    if not (match := re.fullmatch(r"# (.+)\n\n> (.+)", first_cell.strip())):
        raise ValueError("A notebook must start with a cell holding '# Title' and '> summary'.")
    return match[1], match[2]


def heading_of(path: Path) -> tuple[str, str]:
    return heading("".join(json.loads((NBS / path).read_bytes())["cells"][0]["source"]))


def insides() -> str:
    """A line for each notebook that is not in the sidebar, by folder."""
    lines, paths = [], [path for path in notebooks() if not in_sidebar(path)]
    for folder, group in groupby(sorted(paths, key=lambda p: p.parent), lambda p: p.parent):
        lines.append(f"## {Path('nbs', folder).as_posix()}")
        for path in group:
            title, summary = heading_of(path)
            lines.append(f"[{title}](../{path.as_posix()})\n:   {summary}")
    return "\n\n".join(lines)
