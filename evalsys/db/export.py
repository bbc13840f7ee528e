"""Write waves as Parquet, partitioned by wave."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from pyarrow import parquet

from evalsys.db.scope import WOMEN_TABLES, Domain, Scope, scopes
from evalsys.db.session import Session
from evalsys.errors import EvalsysError
from evalsys.files.writing import replacing_folder
from evalsys.wave import Progress
from evalsys.wave_facts import WaveFacts

#: What Spark reads, then the views that analysts would otherwise have to derive.
TABLES = ("waves", *WOMEN_TABLES, "attributes", "pregnancies", "episodes", "person_months")


def partition(table: str, wave: str) -> str:
    """The folder of one wave's rows, named as Hive, Arrow and Spark expect."""
    return f"{table}/wave={quote(wave, safe='')}"


def export_waves(
    session: Session, waves: Sequence[WaveFacts], folder: Path, progress: Progress
) -> pd.DataFrame:
    """Replace an earlier export as a whole, and give the rows written for each wave and table."""
    _refuse_other_files(folder)
    written = dict.fromkeys(((wave.wave, table) for wave in waves for table in TABLES), 0)
    with replacing_folder(folder) as draft:
        for wave in waves:
            for part, scope in enumerate(scopes(session, wave, Domain())):
                for table in TABLES[1:] if part else TABLES:
                    progress(f"Wave {wave.wave}: {table}{scope.share_done()}")
                    path = draft / partition(table, wave.wave) / f"part-{part:04d}.parquet"
                    written[wave.wave, table] += _write(session, scope, table, path)
    rows = [(*about, count) for about, count in written.items()]
    return pd.DataFrame(rows, columns=["wave", "table", "rows"])


def _write(session: Session, scope: Scope, table: str, path: Path) -> int:
    path.parent.mkdir(parents=True, exist_ok=True)
    batches = session.batches(f"SELECT * FROM {scope.relation(table)} AS exported")
    columns = [name for name in batches.schema.names if name != "wave"]
    rows = 0
    schema = batches.schema.empty_table().select(columns).schema
    with parquet.ParquetWriter(path, schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch.select(columns))
            rows += batch.num_rows
    return rows


def _refuse_other_files(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise EvalsysError(f"{folder} is a file; give export a folder.")
    for path in folder.rglob("*"):
        inside = path.relative_to(folder)
        exported = inside.match("*/wave=*/part-*.parquet") or path.is_dir()
        if inside.parts[0] not in TABLES or len(inside.parts) > 3 or not exported:
            raise EvalsysError(
                f"{folder} holds {inside}, which no export wrote, and was left as it is. "
                "Give a new or empty folder."
            )
