"""Takes cells out of a sheet's XML, a column of markup at a time.

The libraries that are as fast give an error value as a blank, and tell nothing of formulas or number formats.
"""

import codecs
import html
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from string import ascii_uppercase, digits

import polars as pl
from openpyxl.utils import column_index_from_string, get_column_letter

from agestock.inputs.formats.workbook.book import CELL_SCHEMA, NUMBER, TEXT, UNCALCULATED

_FIRST_BLOCK = 1 << 19  # characters: small, since often only the header is wanted
_LARGEST_BLOCK = 1 << 22
_LONGEST_ROW = 1 << 27
_PREFIX = re.compile(r"<([\w.-]+:)(?:worksheet|sst)\b")
_COMMENT_OR_CDATA = re.compile(r"<!--.*?-->|<!\[CDATA\[(.*?)\]\]>", re.DOTALL)
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
_ROW_OR_CELL = re.compile(r"<(row|c)((?:\s[^>]*?)?)(/?)>")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ENTITY = re.compile(r"&(?:#x([0-9A-Fa-f]+)|#(\d+)|\w+);")


def blocks(archive: zipfile.ZipFile, part: str, end_tag: str) -> Iterator[str]:
    """Each block but the last ends with `end_tag`. Namespace prefixes, comments and CDATA are resolved."""
    with archive.open(part) as file:
        is_utf16 = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with io.TextIOWrapper(archive.open(part), "utf-16" if is_utf16 else "utf-8-sig") as xml:
        size = _FIRST_BLOCK
        text = xml.read(size)
        prefix = found[1] if (found := _PREFIX.search(text)) else ""
        end_tag = end_tag.replace("</", f"</{prefix}")
        while True:
            if (end := text.rfind(end_tag)) >= 0:
                end += len(end_tag)
                yield _plain(text[:end], prefix)
                text = text[end:]
            if len(text) > _LONGEST_ROW:
                raise ValueError(f"a row is longer than {_LONGEST_ROW >> 20} MB")
            size = min(2 * size, _LARGEST_BLOCK)
            if not (more := xml.read(size)):
                break
            text += more
        yield _plain(text, prefix)


def _plain(xml: str, prefix: str) -> str:
    if "!" in xml:
        xml = _COMMENT_OR_CDATA.sub(lambda found: html.escape(found[1] or ""), xml)
    return xml.replace(f"<{prefix}", "<").replace(f"</{prefix}", "</") if prefix else xml


def strings_in(markup: pl.Series) -> pl.Series:
    """The text of each string element: its runs joined, without the guides to pronunciation."""
    runs = markup.str.replace_all(r"(?s)<rPh\b.*?</rPh>", "").str.extract_all(r"<t(?:\s[^>]*[^/>])?\s*>[^<]*")
    return _unescaped(runs.list.join("").str.replace_all("<[^>]*>", ""))


def _unescaped(texts: pl.Series) -> pl.Series:
    escaped = texts.str.contains("&|_x").arg_true()
    return texts.scatter(escaped, [_unescape(text) for text in texts.gather(escaped)]) if len(escaped) else texts


def _unescape(text: str) -> str:
    text = _ENTITY.sub(_character, text)
    text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # An emoji is escaped as two halves.


def _character(entity: re.Match[str]) -> str:
    if entity[1]:
        return chr(int(entity[1], 16))
    return chr(int(entity[2])) if entity[2] else html.unescape(entity[0])


def _mapped(keys: pl.Series, meaning: Callable[[str], int]) -> pl.Series:
    """For keys with few distinct values."""
    return keys.replace_strict({key: meaning(key) for key in keys.unique()}, return_dtype=pl.Int64)


class CellParser:
    """For one pass through a sheet."""

    def __init__(self, shared_strings: pl.Series, awaits_calculation: bool) -> None:
        self._shared_strings = shared_strings
        self._awaits_calculation = awaits_calculation
        self._row = 0
        self._column = 0

    def parse(self, rows: str) -> pl.DataFrame:
        markup = pl.Series([rows]).str.split('<c r="').explode()[1:]
        if len(markup) != pl.Series([rows]).str.count_matches("<c", literal=True)[0]:
            markup = pl.Series([_ROW_OR_CELL.sub(self._with_reference, rows)]).str.split('<c r="').explode()[1:]
        if markup.is_empty():
            return pl.DataFrame(schema=CELL_SCHEMA)
        reference, rest = markup.str.splitn('"', 2).struct.unnest()
        tag, body = rest.str.splitn(">", 2).struct.unnest()
        attributes = {text: dict(_ATTRIBUTE.findall(text)) for text in tag.unique()}

        def of_type(*types: str) -> pl.Series:
            tags = [text for text, found in attributes.items() if found.get("t", "n") in types]
            return tag.is_in(tags) if tags else pl.repeat(False, len(tag), eager=True)

        value = _stored_values(body)
        for cell_type in ("s", "inlineStr", "str", "b", "d"):
            if len(places := of_type(cell_type).arg_true()):
                value = value.scatter(places, self._texts(cell_type, value.gather(places), body.gather(places)))
        is_number = of_type("n")
        kind = pl.select(pl.when(is_number).then(NUMBER).otherwise(TEXT).cast(pl.Int64)).to_series()
        if "f" in rows and "<f" in rows:
            # A program that cannot calculate stores nothing, or stores 0 and asks for a calculation on opening.
            lacks_value = value.is_null() & ~of_type("str", "inlineStr", "s")
            if self._awaits_calculation:
                lacks_value |= value.is_null() | value.eq_missing("0")
            kind = kind.set(lacks_value & body.str.contains(r"<f[\s/>]"), UNCALCULATED)
        row = reference.str.strip_chars_start(ascii_uppercase).cast(pl.Int64)
        self._row = max(self._row, row[-1])
        column = _mapped(reference.str.strip_chars_end(digits), column_index_from_string)
        style = _mapped(tag, lambda text: int(attributes[text].get("s") or 0))
        cells = pl.DataFrame({"row": row - 1, "column": column - 1, "kind": kind, "value": value, "style": style})
        return cells.filter(value.is_not_null() | (kind == UNCALCULATED))

    def _texts(self, cell_type: str, stored: pl.Series, body: pl.Series) -> pl.Series:
        match cell_type:
            case "s":
                return self._shared_strings.gather(stored.str.strip_chars().cast(pl.UInt32))
            case "inlineStr":
                return strings_in(body).replace("", None).fill_null(stored)
            case "b":
                return stored.replace({"1": "True", "0": "False"})
            case "d":
                return _iso_dates(stored)
        return _unescaped(stored)

    def _with_reference(self, tag: re.Match[str]) -> str:
        """A cell's reference may stand after its other attributes, or be left out."""
        reference = dict(_ATTRIBUTE.findall(tag[2])).get("r", "").upper().replace("$", "")
        if tag[1] == "row":
            self._row = int(reference) if reference else self._row + 1
            self._column = 0
            return tag[0]
        self._column = column_index_from_string(reference.rstrip(digits)) if reference else self._column + 1
        return f'<c r="{reference or get_column_letter(self._column) + str(self._row)}"{tag[2]}{tag[3]}>'


def _stored_values(body: pl.Series) -> pl.Series:
    """Nearly every cell starts with its value, which is then found without a regular expression."""
    value = body.str.strip_prefix("<v>").str.splitn("<", 2).struct[0]
    if len(others := (~body.str.starts_with("<v>")).arg_true()):
        value = value.scatter(others, body.gather(others).str.extract(r"<v(?:\s[^>]*[^/>])?>([^<]*)"))
    return value.set(value == "", None)


def _iso_dates(values: pl.Series) -> pl.Series:
    return values.str.replace(r"(T00:00:00(\.0+)?)?Z?$", "").str.replace(r"(\d)T", "${1} ")
