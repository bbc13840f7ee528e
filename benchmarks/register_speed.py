"""Time and peak memory of the commands on a large simulated register.

python -m benchmarks.register_speed [--women N] [--repeats N]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measure import EVALSYS, Cost, in_turn, once

#: With their reinsertions, so many women have a million insertions and five million visits.
WOMEN, YEARS = 950_000, "2014-2025"
COMMANDS = (
    "evaluate services --period quarter",
    "evaluate services --period month --by facility",
    "overdue --wave clinic",
    "evaluate pearl_index",
    "evaluate discontinuation",
    "evaluate births_averted",
)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--women", type=int, default=WOMEN)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        data, database = Path(scratch) / "register", Path(scratch) / "register.duckdb"
        once(
            [
                *EVALSYS,
                "simulate",
                "clinic",
                "--women",
                given.women,
                "--years",
                YEARS,
                "--out",
                data,
            ]
        )

        def load() -> Cost:
            """Into a new file, so that no later command finds a stored run."""
            database.unlink(missing_ok=True)
            return once([*EVALSYS, "--db", database, "load", data, "--wave", "clinic"])

        trials = {"load": load} | {
            command: partial(
                once, [*EVALSYS, "--db", database, *command.split(), "--output", "csv"]
            )
            for command in COMMANDS
        }
        costs = in_turn(trials, given.repeats)
    print(costs["load"].output.splitlines()[0])
    print("| Command | Seconds | Peak MB |\n|---|--:|--:|")
    for command, cost in costs.items():
        print(f"| `{command}` | {cost.seconds:.1f} | {cost.megabytes:,.0f} |")


if __name__ == "__main__":
    main()
