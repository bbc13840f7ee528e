"""What every command shares: the database named, progress and warnings on standard error."""

import errno
import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any

import click

from evalsys.errors import EvalsysError

if TYPE_CHECKING:
    from evalsys.api.database import Database

WIDTH = 100
GAP = "  "


def printable(text: object) -> str:
    """Text from a user's file, without the control characters that could drive a terminal."""
    written = str(text)
    if written.isprintable():
        return written
    return "".join(character if character.isprintable() else " " for character in written)


def wrapped(text: str, indent: str = "") -> str:
    """A sentence within the width of a table."""
    return textwrap.fill(printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def underlined(title: str) -> str:
    """A heading."""
    title = wrapped(title)
    return f"{title}\n{'=' * min(len(title), WIDTH)}"


def column_widths(rows: Sequence[Sequence[str]], least: Sequence[int] = ()) -> list[int]:
    """The width that each column needs."""
    needed = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return list(map(max, needed, least)) if least else needed


def aligned(
    rows: Sequence[Sequence[str]], widths: Sequence[int], right: Sequence[bool]
) -> list[str]:
    """Rows of text as lines with their columns lined up."""
    return [
        GAP.join(
            cell.rjust(width) if to_right else cell.ljust(width)
            for cell, width, to_right in zip(row, widths, right, strict=True)
        ).rstrip()
        for row in rows
    ]


class ReaderGone(Exception):
    """Whoever read standard output, such as `head`, has all they want."""


def _silence(stream: IO[Any]) -> None:
    """Send a stream that has failed to nowhere, so that its buffer cannot fail again at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def fill_closed_descriptors() -> None:
    """Or the next file opened, the database too, would get what libraries print."""
    for number in range(3):
        try:
            os.fstat(number)
        except OSError:
            os.open(os.devnull, os.O_RDWR)


@dataclass
class Console:
    """The state of one command. `target` is the value of --db."""

    target: str | None = None
    _showing: str = ""

    def database(self) -> "Database":
        """The database, reporting to this console."""
        from evalsys.api.database import connect

        return connect(self.target, progress=self.progress, notify=self.warn)

    def progress(self, step: str) -> None:
        """Show a step: on a terminal in place of the last one, elsewhere on a line of its own."""
        if sys.stderr is None or not sys.stderr.isatty():
            self.tell(printable(step))
            return
        self.end_progress()
        self._showing = f"{printable(step)} ..."[: shutil.get_terminal_size().columns - 1]
        self._aside(self._showing)

    def end_progress(self) -> None:
        """Clear the step being shown."""
        if self._showing:
            self._aside(f"\r{' ' * len(self._showing)}\r")
            self._showing = ""

    def warn(self, message: str) -> None:
        """Show a warning."""
        self.tell(f"Warning: {printable(message)}")

    def tell(self, text: str) -> None:
        """Print a line to standard error."""
        self.end_progress()
        self._aside(f"{text}\n")

    def say(self, text: str = "") -> None:
        """Print a line to standard output. Do so only once the command's work is done."""
        self._print(f"{text}\n")

    def give(self, text: str) -> None:
        """As `say`, for programs: UTF-8 whatever the terminal's encoding, and nothing added."""
        self._print(text.encode(errors="replace"))

    def _print(self, message: str | bytes) -> None:
        self.end_progress()
        try:
            click.echo(message, nl=False)
        except OSError as error:
            _silence(sys.stdout)
            # Windows reports a closed pipe as an invalid argument.
            if isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL:
                raise ReaderGone from None
            raise EvalsysError(
                f"The work is done, but its output cannot be written: {error.strerror}."
            ) from None

    def _aside(self, text: str) -> None:
        """The work goes on whether or not anyone is listening."""
        try:
            click.echo(text, err=True, nl=False)
        except OSError:
            _silence(sys.stderr)


pass_console = click.make_pass_decorator(Console, ensure=True)
