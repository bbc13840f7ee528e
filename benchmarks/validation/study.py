"""The parts of the study. Each yields titled tables, with the rows behind them where it has any."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.validation import counterfactual, coverage
from benchmarks.validation.figures import METRICS, followed
from evalsys import Database
from evalsys.simulator import load_scenario, simulate_wave

YEARS = (2015, 2020)
PANEL_YEARS = (2018, 2020)
PANEL_METRICS = ("pearl_index", "gaslonde")
OTHER_METHODS = ("pill", "injectable", "female_sterilization", "male_condom", "withdrawal")
IUD_ALONE: dict[str, Any] = {f"methods.{name}": None for name in OTHER_METHODS}
LIMITERS = IUD_ALONE | {"methods.iud.programme_spacing_uptake": 0}
POPULATIONS = {
    "programme": {},
    "IUD alone": IUD_ALONE,
    "IUD alone, limiters only": LIMITERS,
    "the same, removed at 36 months": LIMITERS | {"methods.iud.lifetime_months": 36},
}
LIVES = {
    "lived": {},
    "no abortion": counterfactual.NO_ABORTION,
    "uncontrolled": counterfactual.NO_CONTROL,
    "exposed": counterfactual.NO_CONTROL | counterfactual.ALWAYS_EXPOSED,
}
CONTROL, ABORTION = "Avoided by methods and abortion", "Avoided by abortion"
NO_SEX, METHODS_ALONE = "Avoided by not having sex", "Avoided by methods, where none aborts"
RECALL = {
    "heaping": {"recall.heaping": 0.5},
    "forgetting": {"recall.forgetting": 0.1},
    "omitted abortions": {"recall.omitted_abortions": 0.5},
    "disguised abortions": {"recall.disguised_abortions": 0.5},
}


@dataclass(frozen=True)
class Size:
    surveys: int = 400
    women: int = 3000
    census: int = 100_000
    seed: int = 1


@dataclass(frozen=True)
class Table:
    title: str
    summary: pd.DataFrame
    rows: pd.DataFrame | None = None


def _judged(title: str, rows: pd.DataFrame) -> Table:
    return Table(title, coverage.summary(rows), rows)


def surveys(db: Database, size: Size) -> Iterator[Table]:
    """Cross-sections: whole, and in each of their regions."""
    counted = _load(db, [YEARS[1]], size)
    rows = coverage.estimates(coverage.totals_of(db._store, METRICS, str(YEARS[1])))
    whole = rows[rows["region"] == "all"]
    yield _judged("estimates", whole)
    truth = whole.groupby("figure", sort=False)["truth"].first()
    both = pd.DataFrame({"evalsys": truth, "counted": pd.Series(counted)}).dropna()
    yield Table("direct count", both.assign(ratio_less_1=both["evalsys"] / both["counted"] - 1))
    yield _judged("one region", rows[rows["region"] != "all"])


def differences(db: Database, size: Size) -> Iterator[Table]:
    """Cross-sections compared with earlier ones."""
    for year in YEARS:
        _load(db, [year], size)
    yield _judged("differences", coverage.differences(db, METRICS, [str(year) for year in YEARS]))


def panel(db: Database, size: Size) -> Iterator[Table]:
    """Two waves of the same women, whose windows share three years."""
    _load(db, list(PANEL_YEARS), size)
    waves = [str(year) for year in PANEL_YEARS]
    yield _judged("panel differences", coverage.differences(db, PANEL_METRICS, waves))


def _load(db: Database, years: list[int], size: Size) -> dict[str, float]:
    """Load the population of each year, and give the last one's direct count."""
    found = coverage.populations(years, size.surveys, size.women, size.seed)
    for year, population in zip(years, found, strict=True):
        db.load(population.wave, wave=year, panel="panel" if len(years) > 1 else None)
    return found[-1].counted


def _census(db: Database, size: Size, name: str, keys: dict[str, Any]) -> None:
    db.load(simulate_wave("programme", women=size.census, seed=size.seed, set=keys), wave=name)


def potter(db: Database, size: Size) -> Iterator[Table]:
    """Potter's estimate beside the births that an insertion really averts."""
    found = {}
    for name, keys in POPULATIONS.items():
        _census(db, size, name, keys)
        fitted, observed = (
            db.evaluate("births_averted", wave=name, set={"retention": retention})
            for retention in ("fitted", "observed")
        )
        warned = any("strays" in note for _, note in fitted.attrs["notes"])
        headline = "measure == 'births_averted_per_segment' and age_group == 'all'"
        estimates, followed_table = (
            r.query(headline).set_index("scenario") for r in (fitted, observed)
        )
        scenario = load_scenario("programme", keys | {"survey.women": size.census})
        truth, error = counterfactual.births_per_insertion(scenario, YEARS[1], size.seed)
        found[name] = {
            "counterfactual": truth,
            "its_error": error,
            **estimates["estimate"],
            "error_of_medium": estimates["se"]["medium"],
            "medium_over_counterfactual": estimates["estimate"]["medium"] / truth,
            "observed": followed_table["estimate"]["medium"],
            "observed_over_counterfactual": followed_table["estimate"]["medium"] / truth,
            "warned": warned,
        }
    yield Table("Potter", pd.DataFrame.from_dict(found, orient="index"))


def gaslonde(db: Database, size: Size) -> Iterator[Table]:
    """Gaslonde's births per 1,000 women beside those of the same women without the causes."""
    real, in_use = {}, {}
    lived = load_scenario("programme", {"survey.women": size.census})
    for name, keys in LIVES.items():
        _census(db, size, name, keys)
        life = (load_scenario(lived, keys), YEARS[1], size.seed)
        real[name] = counterfactual.deliveries_per_1000(*life)
        in_use[name] = counterfactual.deliveries_per_1000(*life, using_in=lived)
    truth = {
        "Observed births": real["lived"],
        "Potential births": real["exposed"],
        CONTROL: real["uncontrolled"] - real["lived"],
        ABORTION: real["no abortion"] - real["lived"],
        NO_SEX: real["exposed"] - real["uncontrolled"],
        METHODS_ALONE: real["uncontrolled"] - real["no abortion"],
    }
    table = pd.DataFrame({"counterfactual": truth})
    for potential in ("uniform", "by_age"):
        alone = _per_1000(db, "no abortion", potential=potential, abortions="reported")[CONTROL]
        found = _per_1000(db, "lived", potential=potential) | {METHODS_ALONE: alone}
        table[potential] = pd.Series(found)
        table[f"{potential}_ratio"] = table[potential] / table["counterfactual"]
    yield Table("Gaslonde", table)
    excess = _excess(db, table["by_age"], table["counterfactual"])
    yield Table("Gaslonde's excess", excess)
    yield Table("The rest of that excess", _overlap(pd.Series(real), pd.Series(in_use)))


def _per_1000(db: Database, wave: str, **settings: str) -> dict[str, float]:
    rows = db.evaluate("gaslonde", wave=wave, set=settings).query("`class` == 'all'")
    found = rows.set_index(["measure", "cause"])["estimate"].sort_index()
    avoided = found["births_avoided_per_1000_women"]
    return {
        "Observed births": 1000 * found["observed_rate", "all"].sum(),
        "Potential births": 1000 * found["potential_rate", "all"].sum(),
        CONTROL: avoided[["effective_methods", "less_effective_methods", "abortion"]].sum(),
        ABORTION: avoided["abortion"].sum(),
        NO_SEX: avoided["no_sex"].sum(),
    }


def _excess(db: Database, by_age: pd.Series, truth: pd.Series) -> pd.DataFrame:
    """`by_age`, with its assumptions replaced one at a time by what the other lives show."""

    def ages(
        wave: str, measure: str, where: str = "`class` == 'all'", **settings: str
    ) -> pd.Series:
        rows = db.evaluate("gaslonde", wave=wave, by="age_at_interview", set=settings)
        rows = rows.query(f"measure == '{measure}' and age_at_interview != 'all' and {where}")
        return rows.groupby("age_at_interview")["estimate"].sum()

    def births(months: str, rate: pd.Series) -> float:
        return 1000 * (ages("lived", "months", months) * rate).sum() / ages("lived", "months").sum()

    f1, exposed = ages("lived", "potential_rate"), ages("exposed", "observed_rate")
    natural = ages("uncontrolled", "potential_rate", abortions="reported")
    in_use = "`class` in ('effective', 'less_effective')"
    without_sex = "`class` == 'no_sex' and reason == 'all'"
    steps = {
        CONTROL: {
            "abortions at the births that they avert": by_age[ABORTION] - truth[ABORTION],
            "use at the rate with no method or abortion": births(in_use, f1 - natural),
        },
        NO_SEX: {
            "months at the rate of women always exposed": births(without_sex, f1 - exposed),
            "less those of reason other": births("reason == 'other'", exposed),
        },
    }
    found = {}
    for figure, own in steps.items():
        left = by_age[figure]
        for step, excess in {"by_age": 0, **own}.items():
            left -= excess
            found[f"{figure}: {step}"] = {"births": left, "ratio": left / truth[figure]}
    return pd.DataFrame.from_dict(found, orient="index")


def _overlap(births: pd.Series, in_use: pd.Series) -> pd.DataFrame:
    """The last steps, from each life's births in all and in the months of use as lived."""
    outside = births - in_use
    own = in_use["uncontrolled"] - in_use["lived"] + births["no abortion"] - births["lived"]
    once = own - (in_use["no abortion"] - in_use["lived"])
    steps = {
        "use at the births conceived in those very months": own,
        "less births credited to both": once,
        "less births made up outside use": once - outside["no abortion"] + outside["uncontrolled"],
    }
    left = pd.Series(steps).add_prefix(f"{CONTROL}: ")
    return pd.DataFrame(
        {"births": left, "ratio": left / (births["uncontrolled"] - births["lived"])}
    )


def recall(db: Database, size: Size) -> Iterator[Table]:
    """The percentage by which each error moves each figure, among the same women."""
    for name, keys in {"true answers": {}, **RECALL}.items():
        _census(db, size, name, keys)
    rows = followed(db.evaluate(METRICS, variance="none"))
    values = rows.pivot_table("estimate", "figure", "wave", sort=False)
    change = 100 * (values[list(RECALL)].div(values["true answers"], axis=0) - 1)
    yield Table("recall error", pd.concat([values[["true answers"]], change], axis=1))


PARTS = {part.__name__: part for part in (surveys, differences, panel, potter, gaslonde, recall)}
