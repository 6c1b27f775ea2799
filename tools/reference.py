"""The API reference, made from the docstrings: an index, and a page for each task.

Quarto's search has an entry for each second-level heading, so every name gets one.
"""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, reduce
from pathlib import Path
from types import FunctionType

from docstring_parser.numpydoc import parse

import dcbook as dc
from tools.layout import heading_of


@dataclass(frozen=True)
class Task:
    """One page. Its names are written as they are after `dc.`."""

    title: str
    summary: str
    names: list[str]


def under(module: str, *homes: str) -> list[str]:
    """The public names of a module, or those of them that are defined in these notebooks."""
    names = [f"{module}.{name}" for name in getattr(dc, module).__all__]
    return [name for name in names if not homes or home(name).stem in homes]


def named(name: str) -> object:
    return reduce(getattr, name.split("."), dc)


def home(name: str) -> Path:
    """The notebook that defines a name."""
    return Path(*named(name).__module__.split(".")[1:]).with_suffix(".ipynb")


# fmt: off
TASKS = {
    "exam": Task("Describe an exam", "The data, their parts and the decision.",
                 ["Exam", "Part", "Assessment", "Stratum", "ThetaScale"]),
    "answer": Task("Get an answer", "The indices, their intervals and the report.",
                   ["classify", "what_if", "compare", "intervals", "subgroups", "report", "explore", "Classification", "Subgroups", "Report"]),
    "board": Task("Answer a board", "Retakes, length, the pass mark, candidates and subscores.",
                  ["retakes", "lengthened", "by_length", "items_needed", "pass_marks", "candidates", "subscores", "PassMarks"]),
    "files": Task("Read files", "Scores, ratings, item parameters and descriptions of exams.",
                  [name for name in dc.__all__ if name.startswith("read_")]),
    "methods": Task("Call a method directly", "The published methods, and deconvolution, without an exam.",
                    ["subkoviak", "multinomial", "boot_i", "split_halves", "half_test", "half_test_from_table", "normal_approximation",
                     "hanson_brennan", "livingston_lewis", "deconvolution", "irt_summed", "irt_composite", "rudner", "guo", "two_administrations"]),
    "ratings": Task("Decide on ratings", "What tasks and raters each do to a decision.",
                    ["rated", "inconsistency_sources", "rating_plans"]),
    "reliability": Task("Estimate reliability", "Coefficients for one test.",
                        under("reliability", "classical", "congeneric", "irt_coefficients")),
    "composites": Task("Study composites and groups", "The reliability of sums, subscores and other groups.",
                       under("reliability", "composites", "groups", "subscores")),
    "raters": Task("Study tasks and raters", "Generalizability studies, and agreement.",
                   under("reliability", "generalizability", "studies", "unbalanced", "multivariate", "agreement")),
    "sems": Task("Find conditional SEMs", "The precision of each score.",
                 under("reliability", "conditional_sem", "model_sem", "sem_result")),
    "irt": Task("Work with IRT models", "Items, abilities, panels and pools.", under("irt")),
    "plots": Task("Draw a result", "Each of these returns a figure.", under("plot")),
    "examples": Task("Simulate an exam", "Data whose truth is known.", under("examples")),
    "explorers": Task("Open an explorer", "The book's pictures with sliders, for Jupyter.", under("explorers")),
    "errors": Task("Handle errors", "What is raised, and what is only said.", ["InputError", "DcbookWarning", "Notice"]),
}
# fmt: on


def anchor(name: str) -> str:
    """Anchors are in lower case, so a class is marked to tell `Report` from `report`."""
    return name.lower().replace(".", "-") + "-class" * name.rpartition(".")[2][0].isupper()


def one_line(text: str | None) -> str:
    return " ".join((text or "").split())


def summary(thing: object) -> str:
    return one_line(inspect.getdoc(thing).partition("\n\n")[0])


def signature(name: str, thing: object) -> str:
    kept = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in kept])
    return f"```python\n{name}{bare}\n```"


def members(thing: object) -> dict[str, object]:
    """A class's own public members."""
    return {n: m for n, m in vars(thing).items() if inspect.isclass(thing) and n[0] != "_"}


def described(thing: object) -> Iterator[str]:
    """A docstring's paragraphs, as Markdown. A class's properties join its attributes."""
    text, _, example = inspect.getdoc(thing).partition("Examples\n--------\n")
    doc, lists = parse(text), {"param": {}, "attribute": {}}
    yield from filter(None, [doc.short_description, doc.long_description])
    for each in doc.params:
        typed = f" (`{each.type_name}`)" * bool(each.type_name)
        lists[each.args[0]][each.arg_name] = f"{typed}: {one_line(each.description)}"
    for name, member in members(thing).items():
        if isinstance(member, property | cached_property):
            lists["attribute"].setdefault(name, f": {one_line(inspect.getdoc(member))}")
    for title, listed in zip(("Parameters", "Attributes"), lists.values(), strict=True):
        if listed:
            yield f"**{title}**"
            yield "\n".join(f"- `{name}`{words}" for name, words in listed.items())
    for result in doc.many_returns:
        yield f"**Returns** `{result.type_name}`. {one_line(result.description)}"
    if example:
        yield f"```python\n{example}\n```"


def entry(name: str) -> Iterator[str]:
    """A name's section, and one for each of its methods."""
    thing, page = named(name), home(name)
    yield f"## dc.{name} {{#{anchor(name)}}}"
    if inspect.isfunction(thing) or "\nParameters\n" in inspect.getdoc(thing):
        yield signature(f"dc.{name}", thing)
    yield from described(thing)
    yield f"Read more: [{heading_of(page)[0]}](../{page.as_posix()})."
    for method, member in members(thing).items():
        if isinstance(member, FunctionType | classmethod | staticmethod):
            yield f"## {thing.__name__}.{method} {{#{anchor(f'{name}.{method}')}}}"
            yield signature(f".{method}", getattr(thing, method))
            yield from described(getattr(thing, method))


def pages() -> dict[Path, list[str]]:
    """The title cell and the texts of each task's page."""
    return {
        Path("reference", f"{stem}.ipynb"): [
            f"# {task.title}\n\n> {task.summary}",
            # Search files a page's first section under the page itself, unless text comes before it.
            "The [index](../guide/reference.ipynb) has a line for every name.",
            "\n\n".join(text for name in task.names for text in entry(name)),
        ]
        for stem, task in TASKS.items()
    }


def index() -> str:
    """A line for each name, by task."""
    lines = []
    for stem, task in TASKS.items():
        lines.append(f"\n## {task.title}\n")
        for name in task.names:
            target = f"../reference/{stem}.ipynb#{anchor(name)}"
            lines.append(f"- [`{name}`]({target}): {summary(named(name))}")
    return "\n".join(lines)
