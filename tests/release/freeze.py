"""Keep databases of the current format, made from simulated data, with what they held."""

import hashlib
import json
import lzma
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scale.dhs_file import dhs_columns
from evalsys.db.lifecycle import latest_format
from evalsys.simulator import simulate_wave
from tests.drawn import connect
from tests.needs import FIXTURES
from tests.servers import postgres_programs, postgres_server

FROZEN = FIXTURES / "databases"
#: The schema that a PostgreSQL dump was taken from.
SCHEMA = "evalsys_frozen"
#: What a later release must find unchanged, row by row, in the columns that there were.
RELATIONS = ("waves", "women", "attributes", "spells", "pregnancy_reports", "load_notes")
QUERIES = (
    "SELECT outcome, count(*), sum(end_month) FROM pregnancies GROUP BY 1 ORDER BY 1",
    "SELECT count(*), sum(month) FROM person_months",
    "SELECT run_id, wave, metric, settings, subset, group_by, fingerprint FROM runs ORDER BY 1",
    "SELECT run_id, count(*), sum(estimate), sum(se) FROM results_history GROUP BY 1 ORDER BY 1",
)
#: Survey columns that are kept. Some are named like things that results or waves have.
KEPT = ("v130", "v201", "source", "group", "status", "target", "parity")


def rows_of(db, query):
    return json.loads(db.sql(query).to_json(orient="values", double_precision=6))


def digest_of(db, query):
    rows = sorted(map(json.dumps, rows_of(db, query)))
    return [len(rows), hashlib.sha256("\n".join(rows).encode()).hexdigest()]


def contents(db):
    """Queries with their rows. Of a `SELECT /* digest */`, only their number and digest."""
    held = {query: rows_of(db, query) for query in QUERIES}
    for name in (*RELATIONS, "result_rows"):
        columns = db.sql(f"SELECT * FROM {name} LIMIT 0").columns.drop("loaded_at", errors="ignore")
        query = f"SELECT /* digest */ {', '.join(columns)} FROM {name}"
        held[query] = digest_of(db, query)
    return held


def _survey(path, women=700):
    """Simulated women, as DHS would lay them out."""
    made = pd.DataFrame(dhs_columns(simulate_wave("programme", women=women, seed=3)))
    for name, column in made.items():
        if column.dtype.kind in "SO":
            made[name] = [cell.decode() for cell in column]
        else:
            made[name] = column.where(~column.isin([32741, 2147483621]))
    made, random = made.copy(), np.random.default_rng(3)
    made["v130"] = random.choice([1, 2, 3, 99], women, p=[0.5, 0.3, 0.17, 0.03])
    for name in KEPT[2:]:
        made[name] = random.integers(1, 4, women)
    labels = {
        "v130": {1: "third faith", 2: "first faith", 3: "second faith", 99: "missing"},
        "source": {1: "público", 2: "private, for profit", 3: "all"},
    }
    made.to_stata(path, write_index=False, value_labels=labels, version=118)
    return path


def _register(path, women=300):
    """Simulated insertions, followed for up to four years."""
    random = np.random.default_rng(4)
    inserted = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(0, 700, women), "D")
    seen, kept = random.integers(30, 1460, women), random.exponential(1200, women).astype(int) + 1
    ended = kept < seen
    reasons = ["failure", "expulsion", "side_effects", "wants_pregnancy", "other"]
    pd.DataFrame(
        {
            "woman_id": [f"{number:04d}" for number in range(women)],
            "insertion_date": inserted,
            "method": random.choice(["iud", "implant"], women, p=[0.8, 0.2]),
            "age": random.integers(18, 42, women),
            "facility": random.choice(["Norte", "Sur", "Nariño"], women),
            "last_visit": inserted + pd.to_timedelta(np.minimum(seen, kept), "D"),
            "ending_date": (inserted + pd.to_timedelta(kept, "D")).where(ended),
            "reason": pd.Series(random.choice(reasons, women)).where(ended),
        }
    ).to_csv(path, index=False)
    return path


def fill(db, scratch):
    for seed in (1, 2):
        db.load(simulate_wave("programme", women=300, seed=seed), wave="simulated", replace=True)
        db.evaluate("pearl_index")
    db.load(_survey(scratch / "survey.dta"), wave="survey", keep=KEPT, set={"population": 50_000})
    db.load(_register(scratch / "clinic.csv"), wave="clinic", keep="facility")
    db.evaluate("all", wave=["survey", "clinic"])
    db.evaluate("pearl_index", "discontinuation", wave="clinic", by="facility")
    db.evaluate("pearl_index", "prevalence", wave="survey", by=["residence", "source"])
    db.evaluate("fertility", wave="survey", by="v130", variance="jackknife")
    db.evaluate("births_averted", "gaslonde", wave="survey", by="group")
    db.evaluate("prevalence", wave="survey", by="parity", where={"status": ["1", "2"]})
    db.evaluate("pearl_index", by="region", period="year", ages="20-39", set={"window": "3-38"})
    return db


def _dump(url):
    options = ["--no-owner", "--no-privileges", "--rows-per-insert=500", f"--schema={SCHEMA}"]
    command = [postgres_programs() / "pg_dump", *options, url]
    text = subprocess.run(command, check=True, capture_output=True).stdout
    # What starts with a backslash is for psql alone.
    return re.sub(rb"(?m)^\\(un)?restrict .*\n", b"", text)


def main(stem):
    import psycopg

    if list(FROZEN.glob(f"{stem}.*")):
        sys.exit(f"{stem} exists, and a released format's databases must stay as they are.")
    with tempfile.TemporaryDirectory() as scratch, postgres_server() as url:
        with psycopg.connect(url) as connection:
            connection.execute(f"CREATE SCHEMA {SCHEMA}")
        file = fill(connect(Path(scratch) / "frozen.duckdb"), Path(scratch))
        server = fill(connect(f"{url}?options=-csearch_path%3D{SCHEMA}"), Path(scratch))
        for kind, db, content in (
            ("duckdb", file, Path(file.target).read_bytes()),
            ("sql", server, _dump(url)),
        ):
            (FROZEN / f"{stem}.{kind}.xz").write_bytes(lzma.compress(content))
            lines = [f"{json.dumps(q)}: {json.dumps(rows)}" for q, rows in contents(db).items()]
            (FROZEN / f"{stem}.{kind}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        for suffix, lang in ((".html", "en"), (".xlsx", "es")):
            report = file.report(
                Path(scratch) / f"r{suffix}", "fertility", wave="survey", lang=lang
            )
            (FROZEN / f"{stem}.report{suffix}.xz").write_bytes(lzma.compress(report.read_bytes()))


if __name__ == "__main__":
    main(f"format-{latest_format()}-sources")
