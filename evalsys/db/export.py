"""Write waves as Parquet, partitioned by wave."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from pyarrow import parquet

from evalsys.db.scope import RESOLVED, WOMEN_TABLES, Scope, scopes
from evalsys.db.session import Notify, Session
from evalsys.errors import EvalsysError
from evalsys.files.paths import is_litter
from evalsys.files.writing import filling
from evalsys.wave import Progress
from evalsys.wave.facts import WaveFacts

#: What Spark reads, then the views that analysts would otherwise have to derive.
TABLES = (
    *("waves", *WOMEN_TABLES, *RESOLVED),
    *("attributes", "episodes", "person_months", "insertions", "visits"),
)
#: The names in an export, from the top down.
_LAYOUT = ("|".join(TABLES), "wave=.+", r"part-\d{4}\.parquet")


def partition(table: str, wave: str) -> str:
    """The folder of one wave's rows, named as Hive, Arrow and Spark expect."""
    # Windows would drop a final dot.
    return re.sub(r"\.$", "%2E", f"{table}/wave={quote(wave, safe='')}")


def export_waves(
    session: Session,
    waves: Sequence[WaveFacts],
    folder: Path,
    force: bool,
    progress: Progress,
    notify: Notify,
) -> pd.DataFrame:
    """Replace an earlier export as a whole, and give the rows written for each wave and table."""
    _refuse_other_files(folder, force)
    written = dict.fromkeys(((wave.wave, table) for wave in waves for table in TABLES), 0)
    with filling(folder, private=True, order=TABLES) as draft:
        _make_partitions(draft, [wave.wave for wave in waves], notify)
        for wave in waves:
            for part, scope in enumerate(scopes(session, wave)):
                for table in TABLES[1:] if part else TABLES:
                    progress(f"Wave {wave.wave}: {table}{scope.share_done()}")
                    path = draft / partition(table, wave.wave) / f"part-{part:04d}.parquet"
                    written[wave.wave, table] += _write(session, scope, table, path)
        _refuse_other_files(folder, force)  # one may have come meanwhile
    rows = [(*about, count) for about, count in written.items()]
    return pd.DataFrame(rows, columns=["wave", "table", "rows"])


def _make_partitions(draft: Path, waves: Sequence[str], notify: Notify) -> None:
    """Two waves must never share a folder, as A and a would on Windows and macOS."""
    seen: dict[str, str] = {}
    for wave in waves:
        twin = seen.setdefault(partition("", wave).lower(), wave)
        alike = f"Waves {twin} and {wave} differ only in letter case"
        try:
            for table in TABLES:
                (draft / partition(table, wave)).mkdir(parents=True)
        except FileExistsError:
            raise EvalsysError(
                f"{alike}, which this disk's folders ignore. Export each to a folder of its own, "
                "with --wave."
            ) from None
        if twin != wave:
            notify(f"{alike}, so a copy of this export on Windows or macOS would mix them.")


def _write(session: Session, scope: Scope, table: str, path: Path) -> int:
    rows = 0
    with session.batches(f"SELECT * FROM {scope.relation(table)} AS exported") as batches:
        columns = [name for name in batches.schema.names if name != "wave"]
        schema = batches.schema.empty_table().select(columns).schema
        # Arrow takes only paths that are UTF-8.
        with (
            path.open("xb") as file,
            parquet.ParquetWriter(file, schema, compression="zstd") as writer,
        ):
            for batch in batches:
                writer.write_batch(batch.select(columns))
                rows += batch.num_rows
    return rows


def _refuse_other_files(folder: Path, force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise EvalsysError(f"{folder} is a file; give export a folder.")
    if folder.exists() and not force and (other := next(_other_files(folder), None)):
        raise EvalsysError(
            f"{folder} holds {other.relative_to(folder)}, which no export wrote, and was left as "
            "it is. Give a new or empty folder, or --force, which replaces the folders named "
            "after tables with all that is in them."
        )


def _other_files(folder: Path, depth: int = 0) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if is_litter(path.name):
            continue
        is_own = re.fullmatch(_LAYOUT[depth], path.name) and not path.is_symlink()
        if not is_own or path.is_dir() != (depth < len(_LAYOUT) - 1):
            yield path
        elif path.is_dir():
            yield from _other_files(path, depth + 1)
