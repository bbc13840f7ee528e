"""Run the validation study, or some of its parts, and print its tables as Markdown.

python -m benchmarks.validation [PART]... [--surveys 400] [--women 3000] [--rows DIR]
"""

import argparse
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import pandas as pd

import evalsys
from benchmarks.validation.study import PARTS, RECALL, Size

DECIMALS = {"bias_in_sd": 2, "se_over_sd": 2, "coverage": 1, "too_low": 1, "too_high": 1}
DECIMALS |= dict.fromkeys(("no_interval", "small_sample", "pooled"), 0)
DECIMALS |= dict.fromkeys(RECALL, 1)


def markdown(table: pd.DataFrame) -> str:
    lines = [["", *table.columns], ["---", *["--:"] * table.shape[1]]]
    for label, row in table.iterrows():
        cells = [
            f"{value:z.{DECIMALS[name]}f}" if name in DECIMALS else f"{value:z.3g}"
            for name, value in row.items()
        ]
        lines.append([label, *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    for name, default in asdict(Size()).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--rows", type=Path, help="a folder for each survey's estimates, as CSV")
    options = vars(parser.parse_args())
    parts, folder = options.pop("parts") or list(PARTS), options.pop("rows")
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(PARTS)}")
    for part in parts:
        started = time.process_time()
        with tempfile.TemporaryDirectory() as scratch:
            for table in PARTS[part](evalsys.connect(f"{scratch}/study.duckdb"), Size(**options)):
                print(f"## {table.title}\n\n{markdown(table.summary)}\n", flush=True)
                if folder and table.rows is not None:
                    folder.mkdir(parents=True, exist_ok=True)
                    table.rows.to_csv(folder / f"{table.title}.csv", index=False)
        print(f"({part}: {time.process_time() - started:.0f} s of CPU)\n", flush=True)


if __name__ == "__main__":
    main()
