"""Tables of text as spreadsheets and people save them: finds the header, delimiter and rows."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ..errors import UsageError
from .angle_text import Unit
from .text_files import line_error, read_lines

MAX_LINES = 250_000
MAX_LINE_LENGTH = 10_000

Spellings = Mapping[str, Sequence[str]]
"""Each column's name, and what a header may call it, best first: letters and digits only."""

_COMMENT_MARKS = ("#", "%", "//")
_NUMBER = re.compile(r"[-+−–]?[.,]?\d[\d.,:hdms°′″'\" e+-]*")
_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("deg", "degs", "degree", "degrees", "°"), "deg"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hms"), "hour"),
    **dict.fromkeys(("rad", "radian", "radians"), "rad"),
}
_REMARKS = ("j2000", "2000", "icrs", "dms", "hh", "dd", "mm", "ss")


class _Line(NamedTuple):
    number: int
    text: str
    is_comment: bool


class _Column(NamedTuple):
    place: int
    unit: Unit | None


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: list[str]
    columns: Mapping[str, _Column]

    def text(self, name: str) -> str:
        place = self.columns[name].place
        if place >= len(self.cells) or not self.cells[place]:
            raise self.error(f"the {name} is missing")
        return self.cells[place]

    def angle_deg(
        self, name: str, parse: Callable[[str, Unit | None], float], low: float, high: float
    ) -> float:
        try:
            angle = parse(self.text(name), self.columns[name].unit)
        except ValueError as error:
            raise self.error(f"{name} {error}") from None
        if not low <= angle <= high:
            raise self.error(f"{name} {self.text(name)!r} is not within {low} to {high} degrees")
        return angle

    def error(self, problem: str) -> UsageError:
        return line_error(self.path, self.line, problem)


def read_table(path: Path, spellings: Spellings) -> Iterator[Row]:
    """The last two columns of `spellings` are needed. With no header, that is their order."""
    lines = _lines(path)
    opening = list(takewhile(lambda line: not _is_data(line), lines))
    body = [line for line in lines[len(opening) :] if not line.is_comment]
    if not body:
        raise UsageError(f"{path}: there are no rows of {' and '.join(list(spellings)[-2:])}")
    delimiter = _delimiter(body[0].text, [line.text for line in opening if not line.is_comment])
    columns, width = _layout(path, opening, body[0], delimiter, spellings)
    for line in body:
        cells = _split(line.text, delimiter)
        if delimiter == "\t" and len(cells) != width:  # aligned by eye, with runs of tabs
            cells = line.text.split()
        row = Row(path, line.number, cells, columns)
        if any(cells[width:]) or (delimiter == " " and len(cells) < width):
            raise row.error(f"{len(cells)} values, where {width} are expected{_hint(delimiter)}")
        yield row


def _lines(path: Path) -> list[_Line]:
    """Those that say anything."""
    texts, lines = read_lines(path), []
    if len(texts) > MAX_LINES:
        raise UsageError(f"{path}: the file is over the limit of {MAX_LINES:,} lines")
    for number, text in enumerate(texts, start=1):
        if len(text) > MAX_LINE_LENGTH:
            raise line_error(path, number, f"over the limit of {MAX_LINE_LENGTH:,} characters")
        is_comment = text.lstrip().startswith(_COMMENT_MARKS)
        text = text.lstrip(" \t#%/") if is_comment else text.partition(" # ")[0]
        if re.search(r"[^\W_]", text):
            lines.append(_Line(number, text, is_comment))
    return lines


def _is_data(line: _Line) -> bool:
    """Two numbers or more, and not a title that happens to hold a date."""
    cells = _split(line.text, _delimiter(line.text, []))
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell) and not re.search(r"\d-", cell)]
    return not line.is_comment and len(numbers) >= 2


def _delimiter(row: str, headings: Sequence[str]) -> str:
    for delimiter in ";\t|":
        if delimiter in row.strip():
            return delimiter
    if "," not in row:
        return " "
    if headings and "," in headings[-1]:
        return ","
    words = row.split()
    has_decimal_commas = all(re.fullmatch(r"[^,]+|[-+−]?\d+,\d+", word) for word in words)
    return " " if len(words) > 1 and has_decimal_commas else ","


def _split(text: str, delimiter: str) -> list[str]:
    text = " ".join(text.split()) if delimiter == " " else text
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _layout(
    path: Path, opening: Sequence[_Line], first: _Line, delimiter: str, spellings: Spellings
) -> tuple[dict[str, _Column], int]:
    """Where the columns are, and how many there are."""
    cells = _split(first.text, delimiter)
    width = len("\t".join(cells).rstrip().split("\t"))
    needed = list(spellings)[-2:]
    for line in sorted(reversed(opening), key=lambda line: line.is_comment):
        headings = _headings(line.text, delimiter, width)
        columns = _columns(path, line, headings, spellings)
        if columns.keys() >= set(needed) and not (line.is_comment and len(headings) != width):
            _check_nothing_is_skipped(path, opening[opening.index(line) + 1 :])
            return columns, len(headings)
    names = ", ".join(spellings)
    for line in opening[-1:]:
        if not line.is_comment and sum(map(bool, _split(line.text, delimiter))) == width:
            problem = f"this is neither a row nor a header with {' and '.join(needed)}"
            raise line_error(path, line.number, f"{problem}; if it is a title, begin it with #")
    if not 2 <= width <= len(spellings) or not all(cells[:width]):
        problem = f"{width} values and no header; add one that names the columns ({names})"
        raise line_error(path, first.number, problem + _hint(delimiter))
    return {name: _Column(i, None) for i, name in enumerate(list(spellings)[-width:])}, width


def _check_nothing_is_skipped(path: Path, under_header: Sequence[_Line]) -> None:
    """Between a header and the rows may come units that tell us nothing new, and no more."""
    for line in under_header:
        words = re.findall(r"\w+", line.text.lower())
        if not line.is_comment and any(_UNITS.get(w) != "deg" and w not in _REMARKS for w in words):
            raise line_error(path, line.number, f"{line.text[:60]!r} is not a row of angles")


def _headings(text: str, delimiter: str, width: int) -> list[str]:
    if delimiter not in " \t" or (delimiter == "\t" and delimiter in text):
        headings = _split(text, delimiter)
        return list(filter(None, headings)) if delimiter == "\t" and "\t\t" in text else headings
    # Among blanks, a heading may be of two words: "Gal Long", "RA (deg)".
    spaced = re.split(r"\s{2,}|\t|, *", text.strip())
    return spaced if len(spaced) == width else _split(re.sub(r"\s+(?=[(\[])", "", text), " ")


def _columns(
    path: Path, line: _Line, headings: Sequence[str], spellings: Spellings
) -> dict[str, _Column]:
    found = [_name_and_unit(heading) for heading in headings]
    columns = {}
    for name, accepted in spellings.items():
        best = next((each for each in accepted if each in dict(found)), None)
        matches = [_Column(i, unit) for i, (each, unit) in enumerate(found) if each == best]
        if len({each.unit for each in matches}) < len(matches) and not line.is_comment:
            raise line_error(path, line.number, f"more than one column could be the {name}")
        if matches:
            columns[name] = matches[0]
    return columns


def _name_and_unit(heading: str) -> tuple[str, Unit | None]:
    words = re.findall(r"[^\W_]+|°", heading.lower())
    unit = next((_UNITS[word] for word in words[1:] if word in _UNITS), None)
    rest = [word for word in words[1:] if word not in _UNITS and word not in _REMARKS]
    return "".join(words[:1] + rest), unit


def _hint(delimiter: str) -> str:
    hints = {
        ",": "; decimal commas need quotes, or semicolons between the values",
        " ": "; where blanks part the values, write 12:30:00 and not 12 30 00",
    }
    return hints.get(delimiter, "")
