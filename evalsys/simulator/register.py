"""A simulated clinic register, as the three tables that a programme would keep."""

import numpy as np
import pandas as pd

from evalsys.wave import codes

NAME = "clinic"
DESCRIPTION = "A register of IUDs and implants at four facilities, for --wave or --out."
WOMEN = 3000
YEARS = (2021, 2025)
#: Each method's share of insertions, and its yearly rate of each ending.
METHODS = {"iud": 0.55, "implant": 0.45}
RATES = pd.DataFrame(
    {
        "failure": (0.008, 0.002),
        "expulsion": (0.03, 0.0),
        "side_effects": (0.06, 0.09),
        "wants_pregnancy": (0.05, 0.06),
        "no_need": (0.01, 0.01),
        "other": (0.02, 0.02),
    },
    index=list(METHODS),
)
#: Each facility's share of women, and the yearly rate at which it loses sight of them.
FACILITIES = {
    "Central": (0.4, 0.04),
    "North": (0.25, 0.06),
    "South": (0.2, 0.1),
    "Mobile": (0.15, 0.25),
}
#: Visits are due after so many days, and then at this interval. A share of them are kept.
FIRST_VISIT, INTERVAL, KEPT = 42, 182, 0.9
#: The share of those who stop for these reasons who take the other method at once.
SWITCHING, SWITCH_FOR = 0.3, ("expulsion", "side_effects")


def _followed(rng: np.random.Generator, rows: pd.DataFrame, last_day: int) -> pd.DataFrame:
    """Insertions with their `end` and `reason`, where the clinic learns of them."""
    rates = RATES.loc[rows["method"]].to_numpy()
    end = rows["day"] + np.ceil(rng.exponential(codes.DAYS_A_YEAR / rates.sum(axis=1)))
    shares = rates.cumsum(axis=1) / rates.sum(axis=1, keepdims=True)
    reason = RATES.columns[(rng.random((len(rows), 1)) > shares).sum(axis=1)]
    loss = rows["facility"].map({name: rate for name, (_share, rate) in FACILITIES.items()})
    known_until = np.minimum(rows["day"] + rng.exponential(codes.DAYS_A_YEAR / loss), last_day)
    return rows.assign(
        end=end.where(end <= known_until), reason=reason, until=np.minimum(end, known_until)
    )


def _visits(rng: np.random.Generator, rows: pd.DataFrame) -> pd.DataFrame:
    due = ((rows["until"] - rows["day"]) // INTERVAL + 2).to_numpy(int)
    row = np.repeat(np.arange(len(rows)), due)
    number = np.arange(len(row)) - np.repeat(due.cumsum() - due, due)
    after = np.maximum(number * INTERVAL, FIRST_VISIT) + rng.integers(-14, 29, len(row))
    day = rows["day"].to_numpy()[row] + after
    kept = (day < rows["until"].to_numpy()[row]) & (rng.random(len(row)) < KEPT)
    return pd.DataFrame({"woman": rows["woman"].to_numpy()[row[kept]], "day": day[kept]})


def simulate_register(women: int, years: tuple[int, int], seed: int) -> dict[str, pd.DataFrame]:
    """`insertions`, `visits` and `endings`. The programme grows, and ends with the last year."""
    rng = np.random.default_rng(seed)
    first_day, end_day = (
        codes.first_day(codes.century_month(y, 1)) for y in (years[0], years[1] + 1)
    )
    days = first_day + np.sort((end_day - first_day) * rng.random(women) ** 0.85).astype(int)
    first = pd.DataFrame(
        {
            "woman": np.arange(women),
            "day": days,
            "method": rng.choice(list(METHODS), women, p=list(METHODS.values())),
            "facility": rng.choice(list(FACILITIES), women, p=[s for s, _ in FACILITIES.values()]),
            "age": rng.triangular(16, 26, 45, women).astype(int),
        }
    )
    first = _followed(rng, first, end_day - 1)
    switch = (
        first["end"].notna() & first["reason"].isin(SWITCH_FOR) & (rng.random(women) < SWITCHING)
    )
    again = first[switch].assign(
        day=lambda own: own["end"].astype(int),
        age=lambda own: own["age"] + (own["day"] - first["day"]).dropna() // 365,
        method=lambda own: own["method"].map(dict(zip(METHODS, reversed(METHODS), strict=True))),
    )
    rows = pd.concat([first, _followed(rng, again, end_day - 1)], ignore_index=True)
    ids = pd.Series(np.arange(1, women + 1)).astype(str).str.zfill(len(str(women))).radd("SIM-")

    def table(own: pd.DataFrame, date: str, *others: str) -> pd.DataFrame:
        own = own.sort_values("day", kind="stable", ignore_index=True)
        dates = own["day"].astype("category").cat.rename_categories(lambda d: str(codes.date_of(d)))
        named = {"woman_id": pd.Categorical.from_codes(own["woman"], pd.Index(ids)), date: dates}
        return pd.DataFrame(named | {name: own[name] for name in others})

    return {
        "insertions": table(
            rows.astype({"age": int}), "insertion_date", "method", "facility", "age"
        ),
        "visits": table(_visits(rng, rows), "visit_date"),
        "endings": table(
            rows.dropna(subset="end").assign(day=rows["end"]), "ending_date", "reason"
        ),
    }
