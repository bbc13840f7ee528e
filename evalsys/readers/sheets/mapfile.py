"""The `--map` file, which gives the user's own table names, column names and labels."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from evalsys.errors import DataError, Problem, suggestion
from evalsys.files.sheet import cell_text
from evalsys.files.text import key
from evalsys.files.toml import read_toml, toml_text

_SECTIONS = ("format", "missing", "files", "columns", "labels", "values")
_FORMATS = ("tables", "cvs", "register")
ANY_TABLE = ""
Section = dict[str, dict[str, str]]


@dataclass(frozen=True)
class MapFile:
    """`columns` and `values` are by table and then field; `labels` by field and then cell."""

    name: str = "a map file"
    format: str = ""
    missing: frozenset[str] = frozenset()
    files: dict[str, str] = field(default_factory=dict)
    columns: Section = field(default_factory=dict)
    labels: Section = field(default_factory=dict)
    values: Section = field(default_factory=dict)

    def headers(self) -> set[str]:
        """The keys of all the column names that it gives."""
        return {key(header) for table in self.columns.values() for header in table.values()}

    def check(self, fields: Mapping[str, Collection[str]]) -> None:
        """Refuse names that a format with these tables and fields does not have."""
        anywhere = sorted({name for names in fields.values() for name in names})
        faults = [
            f"[{section}] names a table {table!r}. {suggestion(table, fields)}"
            for section in ("files", "columns", "values")
            for table in getattr(self, section)
            if table != ANY_TABLE and table not in fields
        ]
        for section in ("columns", "values"):
            for table, entries in getattr(self, section).items():
                valid = fields.get(table, anywhere)
                for name in (name for name in entries if name not in valid):
                    swap = f"Put evalsys's name first: {entries[name]} = {toml_text(name)}."
                    remedy = swap if entries[name] in valid else suggestion(name, valid)
                    place = f"{section}.{table}".rstrip(".")
                    faults.append(f"[{place}] has {name!r}, which evalsys does not read. {remedy}")
        if faults:
            raise DataError([Problem(self.name, fault) for fault in faults])


def read_map(path: Path | None) -> MapFile:
    """The map file at `path`; an empty one for None."""
    if path is None:
        return MapFile()
    document = read_toml(path)
    faults = [
        f"there is no section {name!r}. {suggestion(name, _SECTIONS)}"
        for name in document
        if name not in _SECTIONS
    ]

    def texts(entries: object, place: str) -> dict[str, str]:
        if not isinstance(entries, dict):
            faults.append(f'{place} must be a section: [{place}], then lines of name = "value".')
            return {}
        for name in (name for name, value in entries.items() if isinstance(value, dict | list)):
            faults.append(f"[{place}] {name} must have one value, with quotes around both sides.")
        return {cell_text(name): cell_text(value) for name, value in entries.items()}

    def nested(name: str) -> Section:
        entries = document.get(name, {})
        if not isinstance(entries, dict):
            return {ANY_TABLE: texts(entries, name)}
        inner = {k: v for k, v in entries.items() if isinstance(v, dict) or name == "labels"}
        found = {k: texts(v, f"{name}.{k}") for k, v in inner.items()}
        loose = texts({k: v for k, v in entries.items() if k not in inner}, name)
        return found | ({ANY_TABLE: loose} if loose else {})

    missing = document.get("missing", [])
    mapping = MapFile(
        path.name,
        key(str(document.get("format", ""))),
        frozenset(key(cell_text(m)) for m in (missing if isinstance(missing, list) else [missing])),
        texts(document.get("files", {}), "files"),
        nested("columns"),
        nested("labels"),
        nested("values"),
    )
    if mapping.format not in ("", *_FORMATS):
        faults.append(f"format is {mapping.format!r}. {suggestion(mapping.format, _FORMATS)}")
    if faults:
        raise DataError([Problem(path.name, fault) for fault in faults])
    return mapping
