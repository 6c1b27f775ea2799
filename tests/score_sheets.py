"""A small sheet of marks, and what the tests of the readers do with it."""

import warnings

import dcbook as dc

MARKS = dc.examples.multiple_choice(60, n_items=12).scores.set_axis(
    [f"S{n}" for n in range(100, 160)]
)
MARKS = MARKS.rename_axis("id")
TOTALS = MARKS.sum(axis=1)
KEY = "ABCD" * 3
LETTERS = MARKS.apply(lambda item: item.map({1: KEY[int(item.name[1:]) - 1], 0: "E"}))


def heard(call):
    """The result or the error, and every message by its code."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = call()
        except dc.InputError as error:
            found = error
    said = {
        w.message.args[0].code: str(w.message) for w in caught if w.category is dc.DcbookWarning
    }
    return found, said | ({"error": str(found)} if isinstance(found, Exception) else {})


def text(table, **options):
    return table.to_csv(**options).encode()
