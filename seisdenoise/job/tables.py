"""Read a table of numbers, as people and their spreadsheets save it."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisdenoise.errors import JobError, size_text
from seisdenoise.job.text import decoded

MOST_BYTES = 200 * 10**6
_COMMENT = re.compile(r"#|!|%|//")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|nan", re.ASCII | re.IGNORECASE)


class Table(NamedTuple):
    titles: list[str]  # in lower case and without units; one for each column, or none
    rows: np.ndarray
    lines: np.ndarray  # each row's, counted from 1


def _cells(line: str) -> list[str]:
    """A comma between digits is a decimal one only if something else parts the columns."""
    line = line.strip()
    if re.search(r'[;\t|]|",|,"', line):
        parts = re.split(r'[;\t|]|(?<="),|,(?=")', line)
        parts = [word for part in parts for word in (part.split() if re.fullmatch(r"[-\d.,\s]+", part) else [part])]
    elif re.search(r"\d +[-+]?\d", line) and not re.search(r"\s,|,\s", line):
        parts = line.split()
    else:
        parts = line.split(",") if "," in line else line.split()
    return [cell for cell in (part.strip("\"', ") for part in parts) if cell]


def _number(cell: str, where: str) -> float | None:
    text = cell.replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text):
        raise JobError(f"{where}: the comma in '{cell}' may mark decimals or thousands; write a point, or nothing")
    text = text.replace(",", "") if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d*", text) else text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def _titles(line: str) -> list[str]:
    bare = re.sub(r"\(.*?\)|\[.*?\]", "", line.lstrip("#!%/ ")).lower()
    return [re.sub(r"[\W_]+(ms|s|m.?s|ft.?s)$|[\W_]", "", cell) for cell in _cells(bare)]


def _text_of(path: Path, what: str) -> str:
    try:
        with open(path, "rb") as file:
            raw = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise JobError(f"{path}: the {what} cannot be read: {error.strerror}; check its name") from None
    if len(raw) > MOST_BYTES:
        raise JobError(f"{path}: is over {size_text(MOST_BYTES)}, too large for a {what}; keep fewer of its picks")
    if "\0" in (text := decoded(raw)):
        raise JobError(f"{path}: is not text; save the {what} as CSV or plain text")
    return text.replace("\xa0", " ")


def read_table(path: Path, what: str) -> Table:
    """Words before the first row are a heading. A row whose first cells are blank takes them from the one above."""
    heading, rows, lines = "", list[list[float]](), list[int]()
    for number, line in enumerate(_text_of(path, what).split("\n"), 1):
        where, cells = f"{path}, line {number}", _cells(_COMMENT.split(line, 1)[0])
        # A remark may follow the numbers.
        while len(cells) > 2 and cells[0][-1].isdigit() and not re.search(r"\d|^nan$", cells[-1], re.IGNORECASE):
            cells.pop()
        values = [_number(cell, where) for cell in cells]
        numbers = [value for value in values if value is not None and not math.isinf(value)]
        if not rows and (not cells or values[0] is None or 2 * len(numbers) < len(values)):
            heading = line if re.search(r"\w", line) else heading
        elif len(numbers) < len(values):
            word = next(cell for cell, value in zip(cells, values, strict=True) if value is None or math.isinf(value))
            raise JobError(f"{where}: '{word[:40]}' is not a number; a {what} holds only numbers below its title")
        elif numbers:
            width = len(rows[0]) if rows else len(numbers)
            lacks_its_start = line[0] in ",;\t| " and len(numbers) >= 2
            if len(numbers) > width or (len(numbers) < width and not lacks_its_start):
                raise JobError(f"{where}: has {len(numbers)} of the {width} columns of line {lines[0]}; mend the row")
            rows.append(rows[-1][: width - len(numbers)] + numbers if rows else numbers)
            lines.append(number)
    if not rows:
        raise JobError(f"{path}: holds no rows of numbers; give a {what} with one pick on each line")
    titles = _titles(heading)
    return Table(
        titles[: len(rows[0])] if 0 <= len(titles) - len(rows[0]) <= 1 else [], np.array(rows), np.array(lines)
    )
