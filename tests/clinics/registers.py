"""Registers written in a test."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from tests.needs import FIXTURES

CASES = FIXTURES / "cases"
WHO_MAP = FIXTURES / "register" / "who_iud_trial.toml"


def load(db, *, wave="w", keep=(), mapping=None, settings=None, **tables):
    """Each table is text, with or without indentation, or a frame."""
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch) / "data").mkdir()
        for name, table in tables.items():
            text = table if isinstance(table, str) else table.to_csv(index=False)
            lines = map(str.strip, text.strip().splitlines())
            (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", "utf-8")
        map_file = Path(scratch) / "map.toml"
        map_file.write_text(mapping or "", "utf-8")
        given = map_file if mapping else None
        summary = db.load(folder, wave=wave, keep=keep, map=given, set=settings, replace=True)
    return dict(zip(summary["item"], summary["count"], strict=True))


def day(number):
    """So many days into 2018."""
    return (
        None
        if pd.isna(number)
        else str(datetime.date(2018, 1, 1) + datetime.timedelta(int(number)))
    )


def random_trial(women, seed):
    """A weighted, clustered trial with ties and late entries: its days, and its table."""
    rng = np.random.default_rng(seed)
    days = pd.DataFrame(
        {
            "start": rng.integers(0, 700, women),
            "entry": rng.choice([0, 0, 0, 35, 140], women),
            "exit": 7 * rng.integers(0, 150, women),
            "reason": rng.choice(["", "", "failure", "side_effects", "no_need"], women),
            "weight": rng.choice([0.5, 1, 2.5], women),
            "cluster": rng.integers(0, women // 4, women),
            "arm": rng.choice(["a", "b"], women),
        }
    )
    left = (days["start"] + days["exit"]).map(day)
    table = pd.DataFrame(
        {
            "woman_id": days.index,
            "method": "iud",
            "age": rng.integers(18, 40, women),
            "insertion_date": days["start"].map(day),
            "entry_date": (days["start"] + days["entry"]).map(day),
            "last_visit": left,
            "ending_date": left.where(days["reason"] != ""),
            "sampling_weight": days["weight"],
            **{name: days[name] for name in ("reason", "cluster", "arm")},
        }
    )
    return days, table
