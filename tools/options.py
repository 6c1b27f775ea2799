"""The list of an exam file's keys and the command's flags, made from the table that defines them."""

import argparse
import re
from collections.abc import Iterator

from dcbook.analysis.arguments import (
    _ARGUMENTS,
    _FILE_KEYS,
    _KIND_NAMES,
    _PART_KEYS,
    _REPORT_KEYS,
    _WITHOUT_FLAG,
    _Argument,
)


def usage(argument: _Argument) -> str:
    """A flag with its values, as `--help` writes it."""
    parser = argparse.ArgumentParser("", add_help=False)
    parser.add_argument(argument.flag, dest=argument.key, **argument.parser)
    return " ".join(parser.format_usage().split()[1:])[1:-1]


def place(key: str) -> str:
    """A key, after the table that it goes under."""
    return f"[report] {key}" if key in _REPORT_KEYS else key


def meaning(argument: _Argument) -> Iterator[str]:
    text = re.sub(r"[][*_`<>$\\]", r"\\\g<0>", argument.parser["help"] % {})
    yield f"{text[0].upper()}{text[1:]}."
    if argument.kinds and argument.use != "source" and argument.key not in argument.kinds:
        kinds = (_KIND_NAMES[kind].partition(" (")[0] for kind in argument.kinds)
        yield f"Only with {' or '.join(kinds)}."
    if argument.in_file:
        yield f"In an exam file: {argument.in_file}."


def term(argument: _Argument) -> str:
    flag, key = f"`{usage(argument)}`", argument.key
    if argument.use == "method":
        return f"`[report.options] {key}` or {flag}"
    return f"`{place(key)}` or {flag}" if key in (*_FILE_KEYS, *_REPORT_KEYS) else flag


def listing() -> str:
    lines = ["## Keys without a flag"]
    lines += [f"`{place(key)}`\n:   {text}" for key, text in _WITHOUT_FLAG.items()]
    whole = ", ".join(f"`{key}`" for key in _FILE_KEYS if key not in _PART_KEYS)
    lines.append(f"These keys cannot stand under a part: {whole}.")
    for title, arguments in _ARGUMENTS.items():
        lines.append(f"## {title.partition(', which')[0].capitalize()}")
        lines += [f"{term(each)}\n:   {' '.join(meaning(each))}" for each in arguments]
    return "\n\n".join(lines)
