"""Finds the header among the first rows of a text file or sheet, with the units that may stand under it."""

import re
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass

from agestock.errors import AgestockError
from agestock.inputs.formats.source import MAX_COLUMNS, Recognise
from agestock.schema.units import UNIT_WORDS

TITLE_ROWS = 100
SAMPLE_ROWS = 1000
_UNIT_ROWS = 10
_NUMBER = re.compile(r"[^\w(\[']*\d[\d\W]*(e[-+]?\d+%?)?", re.IGNORECASE)
Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Heading:
    row: int  # from 0
    first_data_row: int
    names: list[str | None]  # for every cell of a row; None for a column with no header and no values
    subtitles: dict[str, list[str]]  # for every numeric column
    overtitles: dict[str, str]
    cells: list[str]  # as they were written
    part_id: str | None

    @property
    def columns(self) -> list[str]:
        return [name for name in self.names if name is not None]

    @property
    def description(self) -> list[str]:
        if self.first_data_row > self.row + 1:
            return [f"header in rows {self.row + 1} to {self.first_data_row}"]
        return [f"header in row {self.row + 1}"] if self.row else []


def best_header(rows: Rows, recognise: Recognise, given: int | None) -> tuple[int, int, int]:
    """The likeliest header's count of known columns, its count of cells, and its row."""
    places = range(min(len(rows), TITLE_ROWS)) if given is None else range(given - 1, min(given, len(rows)))
    found = [(_known(rows[i][:MAX_COLUMNS], recognise), _filled(rows[i]), -i) for i in places]
    # A title may happen to hold one known word, and a wide row under the header is data.
    known = max((score[0] for score in found), default=0)
    widest = max((score[1] for score in found), default=0)
    fitting = [score for score in found if score[0] == known and (known > 1 or 2 * score[1] > widest)]
    known, cells, row = (fitting or [score for score in found if 2 * score[1] > widest] or [(0, 0, 0)])[0]
    return known, cells, -row


def find_heading(name: str, rows: Rows, recognise: Recognise, given: int | None) -> Heading:
    _, cells, row = best_header(rows, recognise, given)
    if not cells:
        where = "is empty: it needs a header row and a row for each part" if given is None else f"has no row {given}"
        raise AgestockError(f"{name} {where}.")
    header = [" ".join(cell.split()) for cell in rows[row]]
    if len(header) > MAX_COLUMNS and any(header[MAX_COLUMNS:]):
        raise AgestockError(f"{name} has {len(header):,} columns, and the limit is {MAX_COLUMNS:,}.")
    known = {i: column for i, cell in enumerate(header) if (column := recognise(cell))}
    numeric = [i for i, column in known.items() if column.is_number]
    part_id = next((i for i, column in known.items() if column.name == "part_id"), None)
    first = _first_data_row(rows, row, numeric, part_id)
    names = _names(header, rows[first:], known)

    def texts(i: int, lines: Rows) -> list[str]:
        cells = (" ".join(line[i].split()) for line in lines if i < len(line))
        return [cell for cell in cells if cell.strip("-=+") and cell != header[i] and not _numbers([cell])]

    subtitles = {str(names[i]): texts(i, rows[row + 1 : first]) for i in numeric}
    above = {str(names[i]): text for i in numeric if i for text in texts(i, rows[max(row - 1, 0) : row])}
    id_name = None if part_id is None else names[part_id]
    return Heading(row, first, names, subtitles, above, header, id_name)


def _first_data_row(rows: Rows, row: int, numeric: list[int], part_id: int | None) -> int:
    first = row + 1
    while first < min(len(rows), row + _UNIT_ROWS) and _is_subtitle(rows[first], rows[row], numeric, part_id):
        first += 1
    while first > row + 1 and not _filled(rows[first - 1]):
        first -= 1
    # Rows with no words of their own over the numbers, or with nothing after them, were data, however poor.
    worded = any(_filled(line) and not _numbers(line) for line in rows[row + 1 : first])
    return first if worded and any(map(_filled, rows[first:])) else row + 1


def _known(row: Sequence[str], recognise: Recognise) -> int:
    """A row that is mostly numbers is data, whatever words it has."""
    if 2 * _numbers(row) > _filled(row):
        return 0
    return len({column.name for cell in row if (column := recognise(cell))})


def _numbers(cells: Sequence[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell.strip()[:40])) for cell in cells)


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _is_subtitle(row: Sequence[str], header: Sequence[str], numeric: list[int], part_id: int | None) -> bool:
    cells = [row[i].strip() for i in numeric if i < len(row)]
    if part_id is not None and part_id < len(row) and row[part_id].strip(" -()[]") in ("", header[part_id].strip()):
        return 2 * _numbers(cells) < len(numeric)
    if not _filled(row) or (_filled(row) > 1 and all(re.fullmatch(r"[-=+\s]*", cell) for cell in row)):
        return True
    words = re.findall(r"\w{3,}|[$€£]", " ".join(cells).lower())
    return not _numbers(cells) and any(word in UNIT_WORDS or word in "$€£" for word in words)


def _names(header: list[str], data: Rows, known: Container[int]) -> list[str | None]:
    # Some programs end every row but the header with a separator.
    usual = Counter(len(row) for row in data if _filled(row)).most_common(1)
    if usual and usual[0][0] > len(header) and not any(_filled(row[len(header) :]) for row in data):
        header = header + [""] * (usual[0][0] - len(header))
    names: list[str | None] = []
    seen: Counter[str] = Counter()
    for i, cell in enumerate(header[:MAX_COLUMNS]):
        if not (cell or any(len(row) == len(header) and row[i].strip() for row in data)):
            names.append(None)
            continue
        name = cell or f"column_{i + 1}"
        if seen[name] and i in known:
            raise AgestockError(f"The column {name} appears twice. Rename or remove one.")
        while seen[name]:
            seen[name] += 1
            name = f"{name}_{seen[name]}"
        seen[name] += 1
        names.append(name)
    return names
