"""The files that describe fixed-width data: Stata and SPSS dictionaries, and value labels."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from evalsys.errors import DataError, Problem
from evalsys.files import limits
from evalsys.files.sources import Source
from evalsys.files.table import column_name
from evalsys.files.text import shown
from evalsys.files.value_labels import Labels

LONGEST_RECORD = 2**20

_TYPE = r"(?:(?P<kind>str\d*|byte|int|long|float|double) )?"
_RANGE = r"(?P<first>\d{1,9})(?: ?- ?(?P<last>\d{1,9}))?"
#: `str  caseid  1:  1-15`, as DHS writes it.
_INFIX = re.compile(rf"{_TYPE}(?P<name>[A-Za-z_][\w$]*) (?:1: ?)?{_RANGE}")
#: `_column(1)  str12  caseid  %12s  "label"`, as NCHS writes it.
_INFILE = re.compile(
    rf"_column\( ?(?P<first>\d{{1,9}}) ?\) ?{_TYPE}(?P<name>\w+)(?: ?: ?\w+)? "
    r"%(?P<width>\d{1,9})(?:\.(?P<decimals>\d\d?))?(?P<form>[efgsS])(?: ?[`\"].*)?"
)
#: A comment, the first or last line, or a line that says a record has one line.
_STATA_FRAME = re.compile(
    r"|\*.*|//.*|(\w+ )?dictionary\b.*|[{}]|1 lines?|1:|_lines?\( ?1 ?\)|_lrecl\(\d+\)"
)
#: `CASEID  1-15  (A)` and `V005  38-45  (6)`, several to a line if need be.
_SPSS_FIELD = re.compile(
    rf" ?(?P<name>[A-Za-z][\w$.]*) {_RANGE}(?= |\(|$)"
    r"(?: ?\( ?(?:(?P<form>[AFN]) ?,? ?)?(?P<decimals>(?<![AFN])\d\d?)? ?\))?",
    re.IGNORECASE,
)
_QUOTED = r"""\"(?:[^"\n]|"")*\"|'(?:[^'\n]|'')*'"""
_SPSS_TOKEN = re.compile(rf"{_QUOTED}|[-+]?[0-9.]*[0-9]|[\w$]+|[/()]")
_MAP_ITEM = re.compile(r"([A-Za-z][\w$]*) ")
_MAP_VALUE = re.compile(r"\s+(\(m\)\s+)?(-?\d{1,9})  +(\S.*)")
_DO_DEFINE = re.compile(r"label\s+define\s+(\w+)((?:[\s/]+-?\d{1,9}\s+\"[^\"\n]*\")+)")
_DO_ENTRY = re.compile(r"(-?\d+)\s+\"([^\"\n]*)\"")
_DO_VALUES = re.compile(r"label\s+values\s+(\w+)\s+(\w+)")


@dataclass(frozen=True)
class Field:
    """A column of a fixed-width file. `start` counts from 0.

    A number written without a point has `decimals`. `missing` are ranges of codes for no answer.
    """

    name: str
    start: int
    width: int
    is_text: bool
    decimals: int = 0
    missing: tuple[tuple[float, float], ...] = ()


def _field(match: re.Match[str]) -> Field:
    said = {name: value for name, value in match.groupdict().items() if value}
    start = int(said["first"]) - 1
    width = int(said.get("width") or int(said.get("last", start + 1)) - start)
    is_text = said.get("kind", "").startswith("str") or said.get("form", "").lower() in ("s", "a")
    return Field(column_name(said["name"]), start, width, is_text, int(said.get("decimals", 0)))


def _not_understood(source: Source, line: str, row: int) -> DataError:
    message = (
        f"evalsys does not understand {shown(line.strip())}; correct the line, or remove it if "
        "its column is not needed. Each record must be on one line."
    )
    return DataError(Problem(source.name, message, row))


def _stata_fields(source: Source) -> Iterator[tuple[int, Field]]:
    text = re.sub(r"(?ms)^[ \t]*/\*.*?\*/", lambda m: "\n" * m[0].count("\n"), source.text())
    for row, written in enumerate(re.split(r"\r\n?|\n", text.rstrip("\x1a")), 1):
        line = " ".join(written[:500].split())
        bare = re.sub(r" (//|/\*).*", "", line).removesuffix("}").strip()
        if match := _INFILE.fullmatch(bare) or _INFIX.fullmatch(bare):
            yield row, _field(match)
        elif not _STATA_FRAME.fullmatch(bare):
            raise _not_understood(source, line, row)


def _commands(text: str, start: str) -> Iterator[tuple[int, str]]:
    """The first line's number and the rest of each SPSS command that begins with `start`."""
    text = re.sub(r"\r\n?", "\n", text)
    for match in re.finditer(rf"(?ims)^[ \t]*{start}\b(.*?)(?:\.[ \t]*$|\Z)", text):
        yield text.count("\n", 0, match.start()) + 1, match[1]


def _spss_missing(text: str) -> dict[str, tuple[tuple[float, float], ...]]:
    found = {}
    for _, command in _commands(text, r"MISSING\s+VALUES?"):
        for names, listing in re.findall(r"([^()]+)\(([^()]*)\)", command):
            listing = re.sub(r"LO(WEST)?", "-1E999", re.sub("HI(GHEST)?", "1E999", listing.upper()))
            number = r"-?[0-9]+(?:\.[0-9]+)?(?:E999)?"
            spans = re.findall(rf"({number})(?:\s+THRU\s+({number}))?", listing)
            for name in re.findall(r"[\w$]+", names):
                found[column_name(name)] = tuple((float(a), float(b or a)) for a, b in spans)
    return found


def _spss_fields(source: Source) -> Iterator[tuple[int, Field]]:
    text = source.text()
    missing = _spss_missing(text)
    for count, (first, command) in enumerate(_commands(text, r"DATA\s+LIST")):
        options, _, columns = re.sub(_QUOTED, "", command).partition("/")
        if count or re.search(r"(?i)\b(free|list)\b|records\s*=?\s*([2-9]|1\d)", options):
            raise _not_understood(source, f"DATA LIST {' '.join(options.split())}", first)
        lines = re.sub(r"\A[ \t]*1\b", "", columns).split("\n")
        for row, written in enumerate(lines, first + options.count("\n")):
            line = " ".join(written.partition("/*")[0].split())
            while match := _SPSS_FIELD.match(line):
                field, line = _field(match), line[match.end() :]
                yield row, replace(field, missing=missing.get(field.name, ()))
            if line:
                raise _not_understood(source, written, row)


def read_fields(source: Source) -> list[Field]:
    """The columns that a `.dct` or `.sps` file describes."""
    fields = []
    for row, field in (_spss_fields if source.suffix == ".sps" else _stata_fields)(source):
        if field.start < 0 or field.width < 1 or field.start + field.width > LONGEST_RECORD:
            message = (
                f"{field.name} does not lie within positions 1 to {LONGEST_RECORD:,}; "
                "download the dictionary again."
            )
            raise DataError(Problem(source.name, message, row))
        limits.check_cell_length(field.width, source.name, row)
        fields.append(field)
    if not fields:
        message = "it describes no columns; give the dictionary that came with the data."
        raise DataError(Problem(source.name, message))
    limits.check_columns(len(fields), source.name)
    return fields


def _map_labels(text: str) -> dict[str, Labels]:
    items: dict[str, Labels] = {}
    labels: dict[float, str] = {}
    for line in text.splitlines():
        if item := _MAP_ITEM.match(line):
            items[column_name(item[1])] = labels = {}
        elif value := _MAP_VALUE.fullmatch(line[:500].rstrip()):
            labels.setdefault(int(value[2]), "missing" if value[1] else value[3])
    return items


def _do_labels(text: str) -> dict[str, Labels]:
    sets = {
        name: {float(code): label for code, label in reversed(_DO_ENTRY.findall(entries))}
        for name, entries in _DO_DEFINE.findall(text)
    }
    return {column_name(name): sets.get(used, {}) for name, used in _DO_VALUES.findall(text)}


def _spss_labels(text: str) -> dict[str, Labels]:
    found: dict[str, Labels] = {}
    for _, command in _commands(text, r"(?:ADD\s+)?VALUE\s+LABELS?"):
        labels: dict[float, str] = {}
        code = None
        for token in _SPSS_TOKEN.findall(command):
            if token == "/":
                labels = {}
            elif token[0] in "'\"":
                if code is not None:
                    labels.setdefault(code, token[1:-1].replace(token[0] * 2, token[0]))
                code = None
            elif re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+", token):
                code = float(token)
            else:
                found[column_name(token)] = labels
    return found


def read_labels(source: Source, names: Collection[str]) -> dict[str, Labels]:
    """The value labels of some columns, from Stata's `.do`, SPSS's `.sps` or CSPro's `.map`."""
    parse = {".do": _do_labels, ".sps": _spss_labels, ".map": _map_labels}[source.suffix]
    found = parse(source.text())
    # A listing names a repeated item once: B4 stands for b4_01 to b4_20.
    return {name: found.get(name) or found.get(re.sub(r"_\d+$", "", name), {}) for name in names}
