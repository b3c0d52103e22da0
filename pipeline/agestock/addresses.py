"""The address of a database's table, in a form that is safe to print."""

import os
import re
from typing import Any
from urllib.parse import quote, unquote

from agestock.errors import UsageError

# Also a mistyped address and libpq's `host=x password=y`, which would otherwise be printed as a missing file.
_MEANT_AS_ADDRESS = re.compile(r"(?is)(jdbc:)?postgres(ql)?(\+\w+)?:|sqlite3?(\+\w+)?:/|\w+=.*[\s;]password\s*=")
_SQLITE = re.compile(r"(?is)sqlite(?:\+\w+)?:///(?P<file>[^#?]+)(?:#(?P<table>.+))?")
_HOST = r"(?:\[[\w:.%]+\]|[\w.%-]*)(?::\d+)?"
_SETTING = r"[\w%]+=[^&=#]*"
# Strict, so that no part of a password with a bare @, /, ? or # in it is taken for a host or a table, and printed.
_POSTGRES = re.compile(
    r"(?i)postgres(?:ql)?(?:\+\w+)?://"
    r"(?P<connection>"
    r"(?:(?P<user>[^:@/?#]*)(?::(?P<password>[^@/?#]*))?@)?"
    rf"(?P<place>{_HOST}(?:,{_HOST})*(?:/[^@/?#]*|(?!.*@)))"
    rf"(?:\?(?P<settings>{_SETTING}(?:&{_SETTING})*))?"
    r")(?:#(?P<table>[^@#]+))?"
)
_SECRET_SETTING = re.compile("password|secret|key")


class Address(str):
    """As text it has no password and no settings, so it may go wherever a file's name goes."""

    database: str  # the text without its table
    is_sqlite: bool
    connection: str  # for the driver alone: SQLite's file, or PostgreSQL's whole address
    secrets: tuple[str, ...]  # to take out of what the driver says
    table: str | None = None
    query: str | None = None
    may_replace: bool = False  # whether an output may take the place of a table that agestock did not write

    def __str__(self) -> str:
        """Itself, so that code which calls `str` on a path does not lose the connection."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get the options, and have no use for the password."""
        return str, (str.__str__(self),)

    def choosing(self, table: str | None, query: str | None = None, may_replace: bool = False) -> "Address":
        """With what the options say. An error does not repeat what follows a #, which may be the end of a password."""
        if table is not None and self.table not in (None, table):
            raise UsageError(f"The table of {self.database} is named twice: after a #, and by an option. Keep one.")
        table, query = self.table or table, self.query or query
        if table and query:
            raise UsageError(f"Give {self.database} a table or a --query, not both.")
        chosen = Address(f"{self.database}#{table}" if table else self.database)
        vars(chosen).update(vars(self), table=table, query=query, may_replace=may_replace)
        return chosen


def is_database(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and bool(_MEANT_AS_ADDRESS.match(os.fspath(given)))


def read_address(given: str | os.PathLike[str]) -> Address:
    if isinstance(given, Address):
        return given
    text = os.fspath(given)
    is_sqlite = text.lower().startswith("sqlite")
    found = (_SQLITE if is_sqlite else _POSTGRES).fullmatch(text)
    if found is None and is_sqlite:
        raise UsageError(
            "An SQLite address is sqlite:///relative/file.db or sqlite:////absolute/file.db, and may end in #TABLE."
        )
    if found is None:
        raise UsageError(
            "A PostgreSQL address is postgresql://USER:PASSWORD@HOST:PORT/DATABASE, and may end in #TABLE. "
            "In a password, write @ as %40, / as %2F, ? as %3F, # as %23, & as %26, = as %3D and % as %25. "
            "The address is not shown, since it may hold a password."
        )
    if is_sqlite:
        database, connection, secrets = f"sqlite:///{found['file']}", os.path.expanduser(unquote(found["file"])), []
    else:
        user = f"{found['user']}@" if found["user"] else ""
        database, connection = f"postgresql://{user}{found['place']}", f"postgresql://{found['connection']}"
        settings = [setting.partition("=") for setting in (found["settings"] or "").split("&")]
        secrets = [found["password"], *(value for key, _, value in settings if _SECRET_SETTING.search(unquote(key)))]
    address = Address(database)
    address.database, address.is_sqlite, address.connection = database, is_sqlite, connection
    address.secrets = tuple(form for secret in secrets if secret for form in (secret, unquote(secret)))
    return address.choosing(found["table"])


def printable(value: Any) -> Any:
    """An argument or an option, with any address in it made an `Address`."""
    if isinstance(value, list | tuple):
        return type(value)(map(printable, value))
    if not isinstance(value, str):
        return value
    if is_database(value):
        return read_address(value)
    return without_passwords(value) if re.match(r"(?!s3://)[\w+.:-]+://", value) else value


def without_passwords(text: str) -> str:
    """For text that may hold an address of any kind. Where a password ends is not known, so all the rest goes."""
    text = re.sub(r"(?s)(?<=://)(?=.*(?:@|\?.*=)).*", "...", text)
    return re.sub(r"(?is)(password\s*=).*", r"\1...", text)


def counted_from(folder: str, text: str) -> str:
    """An address in a file, whose SQLite file counts from that file's folder. It keeps its password."""
    found = _SQLITE.fullmatch(text)
    if found is None or found["file"].startswith("~") or os.path.isabs(found["file"]):
        return text
    start = found.start("file")
    return text[:start] + os.path.join(re.sub("[%#?]", lambda sign: quote(sign[0]), folder), text[start:])
