"""Run scenarios: as cohorts or populations side by side, or as surveys with their true values."""

import tempfile
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from evalsys.analysis.described import Results
from evalsys.api.estimates import Estimates
from evalsys.api.loading import check_name, refuse_taken
from evalsys.api.options import Location, given_settings, mapping, request_for
from evalsys.errors import UsageError
from evalsys.files.paths import user_path
from evalsys.readers import read_wave
from evalsys.settings import Settings, as_text, span, whole
from evalsys.simulator import csv_files, experiment, register, survey
from evalsys.simulator.scenario import Scenario
from evalsys.simulator.scenario_file import Source, built_in_scenarios, load_scenario
from evalsys.wave import Progress, codes, quiet

CENSUS_WOMEN = 100_000
FEWEST_IN_CENSUS = 5000
TRUTH = ["wave", "metric", "measure", *codes.STATISTICS]
_PARSERS = {
    "women": whole(1, 10**8),
    "seed": whole(0, 10**18 - 1),
    "census": whole(0, 10**8),
    "years": span(1950, 2150),
}


def simulate(
    scenario: Source | Iterable[Source] = (),
    *,
    women: int | None = None,
    seed: int = 1,
    set: Settings | None = None,
    settings: Settings | None = None,
    vary: Mapping[str, Any] | None = None,
    years: str | tuple[int, int] | None = None,
    wave: str | int | None = None,
    out: Location | None = None,
    all_years: bool = False,
    census: int | None = None,
    replace: bool = False,
    db: Estimates | Location | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Simulate a built-in scenario or a TOML file. With none, list the built-in ones.

    It gives a cohort's measures, or with `years` the population's in each year. Several
    scenarios, or several values in `vary`, run side by side against the first.

    With `wave` it surveys the population and loads the survey into `db`; with `out` it writes
    the survey as tables. The rows are then the true values of the headline metrics, from a
    `census` of that many further women. `attrs["loads"]` or `attrs["folders"]` says what was made.
    The scenario `clinic` is a register of those `years`, and gives no rows.
    """
    progress = progress or (db._progress if isinstance(db, Estimates) else quiet)
    overrides = given_settings(settings, set)
    size, seed = _read("women", women), _read("seed", seed)
    surveyed = wave is not None or out is not None
    _refuse("need --wave or --out", not surveyed, all_years=all_years, census=census is not None)
    _refuse("go only with --wave", wave is None, replace=replace)
    _refuse("cannot go with --wave", wave is not None, out=out is not None)
    if scenario in (register.NAME, (register.NAME,), [register.NAME]):
        unused = {"set": overrides, "vary": vary, "all_years": all_years, "census": census}
        _refuse("do not apply to a register", True, **unused)
        if not surveyed:
            raise UsageError("A register is loaded or written; give --wave NAME or --out DIR.")
        period = _read("years", years) or register.YEARS
        if period[1] >= date.today().year:
            raise UsageError(f"--years is {as_text(years)}; a register's years must be over.")
        tables = register.simulate_register(size or register.WOMEN, period, seed)
        return _register(tables, db, wave, out, replace, progress)
    _refuse("cannot go with --wave or --out", surveyed, vary=vary, years=years)
    scenarios = _scenarios(scenario, overrides, mapping(vary, "vary"))
    if not scenarios:
        if surveyed or overrides or vary or years or women:
            raise UsageError(f"Name a TOML file or a scenario: {', '.join(built_in_scenarios())}.")
        listed = [(name, load_scenario(name).description) for name in built_in_scenarios()]
        listed.append((register.NAME, register.DESCRIPTION))
        return pd.DataFrame(listed, columns=["scenario", "description"])
    _refuse_unused([*overrides, *(vary or ())], surveyed, cohort=not surveyed and not years)
    if not surveyed:
        first_last = _read("years", years)
        return experiment.run_experiment(
            scenarios,
            women=size or experiment.COHORT_WOMEN,
            seed=seed,
            years=range(first_last[0], first_last[1] + 1) if first_last else None,
            progress=progress,
        )
    if len(scenarios) > 1:
        raise UsageError("A survey is of one scenario; run the command once for each.")
    (chosen,) = scenarios.values()
    census = CENSUS_WOMEN if census is None else _read("census", census)
    if 0 < census < FEWEST_IN_CENSUS:
        raise UsageError(f"--census is {census}; give {FEWEST_IN_CENSUS} or more, or 0 for none.")
    every_year = all_years or chosen.survey.panel or "survey.years" in overrides
    keys = {"survey.women": size or chosen.survey.women}
    chosen = load_scenario(chosen, keys | ({} if every_year else _last_year(chosen)))
    if out is not None:
        return _write(chosen, user_path(out), seed, census, progress)
    database = db if isinstance(db, Estimates) else Estimates(db, progress=progress)
    return _load(chosen, database, str(wave), replace, seed, census, progress)


def _read(option: str, value: object) -> Any:
    if value is None:
        return None
    try:
        return _PARSERS[option](as_text(value))
    except ValueError as error:
        raise UsageError(f"--{option} is {as_text(value)!r}; {error}") from None


def _refuse(reason: str, applies: bool, **options: object) -> None:
    given = [f"--{name.replace('_', '-')}" for name, value in options.items() if value]
    if applies and given:
        raise UsageError(f"Options that {reason}: {', '.join(given)}.")


def _refuse_unused(keys: list[str], surveyed: bool, cohort: bool) -> None:
    for key in keys:
        if not surveyed and key.partition(".")[0] in ("survey", "recall"):
            raise UsageError(f"Setting {key} affects only a survey; add --wave or --out.")
        if not cohort and key == "population.cohort_year":
            raise UsageError(f"Setting {key} affects only a cohort; leave it out.")


def described_truth(truth: pd.DataFrame) -> Results:
    """A survey's true values, with the metrics that gave them."""
    metrics = tuple(job.metric for job in request_for((), {}).jobs)
    return Results(truth, metrics, notes=truth.attrs.get("notes", ()))


def _last_year(scenario: Scenario) -> dict[str, int]:
    return {"survey.years": scenario.survey.years[-1]}


def _scenarios(
    given: Source | Iterable[Source], overrides: Settings, vary: Settings
) -> dict[str, Scenario]:
    """Each scenario at each combination of the varied values, by a name that tells them apart."""
    sources = [given] if isinstance(given, str | PathLike | Scenario) else list(given)
    if both := [key for key in vary if key in overrides]:
        raise UsageError(f"--set and --vary both give {both[0]}; keep one.")
    choices = {
        key: [part.strip() for part in values.split(",")] if isinstance(values, str) else values
        for key, values in vary.items()
    }
    for key, values in choices.items():
        if not isinstance(values, list | tuple | range) or len(values) < 2:
            raise UsageError(f"--vary {key} needs two values or more, as in {key}=0,1.")
    found: dict[str, Scenario] = {}
    for source, values in product(sources, product(*choices.values())):
        varied = dict(zip(choices, values, strict=True))
        if isinstance(source, str | PathLike) and source not in built_in_scenarios():
            source = str(user_path(source))
        scenario = load_scenario(source, {**overrides, **varied})
        parts = [scenario.name] if len(sources) > 1 or not varied else []
        name = " ".join([*parts, *(f"{key}={as_text(value)}" for key, value in varied.items())])
        if found.setdefault(name, scenario) is not scenario:
            raise UsageError(f"Two scenarios are named {name}; give each once, or rename a file.")
    return found


def _write(
    scenario: Scenario, folder: Path, seed: int, census: int, progress: Progress
) -> pd.DataFrame:
    csv_files.require_free(folder)
    waves = survey.simulate_waves(scenario, seed=seed, progress=progress)
    truth = _true_values(scenario, list(waves), census, progress)
    progress(f"Writing {folder}")
    truth.attrs["folders"] = [str(place) for place in csv_files.write_tables(waves, folder)]
    return truth


def _load(
    scenario: Scenario,
    db: Estimates,
    name: str,
    replace: bool,
    seed: int,
    census: int,
    progress: Progress,
) -> pd.DataFrame:
    years = scenario.survey.years
    names = [f"{name}_{year}" for year in years] if len(years) > 1 else [name]
    for each in (name, *names):
        check_name(each, "wave")
    if not replace:
        refuse_taken(db._store, names)
    waves = survey.simulate_waves(scenario, seed=seed, progress=progress)
    truth = _true_values(scenario, names, census, progress)
    panel = name if scenario.survey.panel else None
    summaries = [
        db.load(wave, wave=each, panel=panel, replace=replace)
        for each, wave in zip(names, waves.values(), strict=True)
    ]
    # Frames in `attrs` would break pandas, which compares them with ==.
    truth.attrs["loads"] = [summary.to_dict("list") for summary in summaries]
    return truth


def _register(
    tables: Mapping[str, pd.DataFrame],
    db: Estimates | Location | None,
    wave: str | int | None,
    out: Location | None,
    overwrite: bool,
    progress: Progress,
) -> pd.DataFrame:
    """Write a simulated register, or else load it as a user's would be. It has no true values."""
    made = pd.DataFrame(columns=TRUTH)
    if out is not None:
        csv_files.write_files(tables.items(), user_path(out))
        made.attrs["folders"] = [str(user_path(out))]
        return made
    with tempfile.TemporaryDirectory() as folder:
        csv_files.write_files(tables.items(), Path(folder))
        read = read_wave([folder], format="register", progress=progress)
    read.format, read.source = survey.FORMAT, "simulated register"
    database = db if isinstance(db, Estimates) else Estimates(db, progress=progress)
    made.attrs["loads"] = [database.load(read, wave=str(wave), replace=overwrite).to_dict("list")]
    return made


def _true_values(
    scenario: Scenario, names: list[str], census: int, progress: Progress
) -> pd.DataFrame:
    """The headline metrics of a census, evaluated in a scratch database."""
    if not census:
        return pd.DataFrame(columns=TRUTH)

    def step(text: str) -> None:
        progress(f"Census: {text}")

    waves = survey.census_waves(scenario, census, step)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Estimates(Path(folder) / "census.duckdb", progress=step, notify=step)
        for name, wave in zip(names, waves.values(), strict=True):
            scratch.load(wave, wave=name)
        truth = scratch.evaluate()
    truth.attrs["census"] = (
        f"True values in {', '.join(waves)}: evalsys's metrics on {census:,} further women of the "
        "simulated population, without recall error. Errors and intervals are Monte Carlo ones."
    )
    return truth
