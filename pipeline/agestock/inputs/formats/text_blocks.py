"""Cuts delimited text into blocks of whole records, with stray quotation marks made harmless.

A cell that opens a quote and never closes it would make a CSV parser swallow the rows after it. Here such a
mark is kept as part of the cell's text, so that it costs one row at most.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise

from agestock.errors import AgestockError
from agestock.inputs.formats.padding import unpadded

MAX_CELL_BYTES = 1 << 20
MAX_LINE_BYTES = 16 << 20
_LINE_END = re.compile(rb"\r\n?|\n")


def record_blocks(pieces: Iterable[bytes], separator: str, name: str, *, padded: bool = False) -> Iterator[bytes]:
    """`pieces` are UTF-8 text, cut anywhere."""
    quotes = _Quotes(separator.encode())
    pending = b""
    for piece, following in pairwise(chain(pieces, [None])):
        pending += piece or b""
        # A carriage return at the very end may be half of a line end.
        cut = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1
        if len(pending) - cut > MAX_LINE_BYTES:
            raise AgestockError(f"{name} has a line longer than the limit of {MAX_LINE_BYTES >> 20} MB.")
        if following is not None and len(pending) > 2 * MAX_CELL_BYTES:
            if padded:
                lines = unpadded(pending[:cut], separator, final=False)
                pending, cut = lines + pending[cut:], len(lines)
            block, used = quotes.mend(pending[:cut], final=False)
            pending = pending[used:]
            if block:
                yield block
    if padded:
        pending = unpadded(pending, separator)
    if pending:
        yield quotes.mend(pending, final=True)[0]


class _Quotes:
    def __init__(self, separator: bytes) -> None:
        self.separator = separator
        inside = b"[^" + re.escape(separator) + rb"\r\n]"
        closing = b'"(?!' + inside + b")"
        # Marks in mid-cell (3" pipe) and quoted cells on one line need no attention.
        self.plain = re.compile(b'(?:[^"]*+(?:(?<=' + inside + rb')"|"(?:[^"\r\n]++|"")*+' + closing + b'))*+[^"]*+')
        self.quoted = re.compile(b'"(?:[^"]++|"")*+' + closing)
        self.bare = re.compile(inside + b"*")

    def mend(self, text: bytes, *, final: bool) -> tuple[bytes, int]:
        """The whole records at the start of `text`, and how much of it they take."""
        if b'"' not in text:
            return text, len(text)
        done: list[bytes] = []
        copied = position = record_start = 0
        mended_at_record_start = (0, 0)
        while True:
            scanned, position = position, self._end(self.plain, text, position)
            if position == len(text):
                return b"".join([*done, text[copied:]]), len(text)
            line_end = max(text.rfind(b"\n", scanned, position), text.rfind(b"\r", scanned, position))
            if line_end >= 0:
                record_start, mended_at_record_start = line_end + 1, (len(done), copied)
            cell = self.quoted.match(text, position)
            if cell and not self._spans_rows(text, record_start, cell.end()):
                position = cell.end()
            elif not cell and not final and len(text) - position < MAX_CELL_BYTES:
                count, copied = mended_at_record_start
                return b"".join([*done[:count], text[copied:record_start]]), record_start
            else:
                end = self._end(self.bare, text, position)
                done += [text[copied:position], b'"', text[position:end].replace(b'"', b'""'), b'"']
                copied = position = end

    @staticmethod
    def _end(pattern: re.Pattern[bytes], text: bytes, position: int) -> int:
        match = pattern.match(text, position)
        return match.end() if match else position

    def _spans_rows(self, text: bytes, start: int, end: int) -> bool:
        """Whether a cell of several lines is really full rows, between two unrelated marks."""
        line_end = _LINE_END.search(text, end)
        lines = _LINE_END.split(text[start : line_end.start() if line_end else len(text)])
        widths = {line.count(self.separator) for line in lines}
        return len(widths) == 1 and widths.pop() > 3
