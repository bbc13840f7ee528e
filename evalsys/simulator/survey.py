"""Surveys of a simulated population, as waves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from evalsys.settings import Settings
from evalsys.simulator import interview
from evalsys.simulator.chance import Array
from evalsys.simulator.design import Fieldwork
from evalsys.simulator.model import live
from evalsys.simulator.population import batches
from evalsys.simulator.recall import misreport
from evalsys.simulator.scenario import FIRST_AGE_MONTHS, MONTHS, Scenario
from evalsys.simulator.scenario_file import Source, load_scenario
from evalsys.wave import Progress, Recorded, Wave, quiet

FORMAT = "simulated"
#: The source of the waves that the demo simulates.
DEMO = "demo"
RECORDED = Recorded(reasons="all", sex="reported")
CENSUS_SEED = -1
CENSUS_GROUPS = 100


def simulate_wave(
    scenario: Source,
    *,
    women: int | None = None,
    seed: int = 1,
    year: int | None = None,
    set: Settings | None = None,
    progress: Progress = quiet,
) -> Wave:
    """One cross-section of ages 15–49, by default in the scenario's last survey year.

    `scenario` is a built-in name, a TOML file or a Scenario, and `set` overrides its keys:

        simulate_wave("programme", women=725_000,
                      set={"survey.clusters": 30_000, "population.regions": 36})

    Women are simulated in batches, so memory grows only with the wave itself.
    """
    loaded = load_scenario(scenario, set)
    year = loaded.survey.years[-1] if year is None else year
    waves = simulate_waves(
        loaded, women=women, seed=seed, set={"survey.years": year}, progress=progress
    )
    return waves[str(year)]


def simulate_waves(
    scenario: Source,
    *,
    women: int | None = None,
    seed: int = 1,
    set: Settings | None = None,
    progress: Progress = quiet,
) -> dict[str, Wave]:
    """A wave for each of the scenario's survey years, by year: fresh samples, or a panel."""
    size = {} if women is None else {"survey.women": women}
    loaded = load_scenario(scenario, {**(set or {}), **size})
    years = loaded.survey.years
    samples = [years] if loaded.survey.panel else [(year,) for year in years]
    return {
        str(year): wave
        for sample in samples
        for year, wave in zip(sample, _survey(loaded, sample, seed, progress), strict=True)
    }


def demo_waves(seed: int = 1) -> dict[str, Wave]:
    """Three cross-sections of a growing IUD programme, by year. Their source is `demo`."""
    waves = simulate_waves("programme", seed=seed)
    return {year: replace(wave, source=DEMO) for year, wave in waves.items()}


def demo_wave(year: str, progress: Progress = quiet) -> Wave:
    """One such survey, of any year."""
    (wave,) = simulate_waves("programme", set={"survey.years": year}, progress=progress).values()
    return replace(wave, source=DEMO)


def census_waves(scenario: Scenario, women: int, progress: Progress = quiet) -> dict[str, Wave]:
    """Large samples without clustering or recall error, whose estimates stand for true values.

    They share no woman with any survey. Their clusters are random groups, so that an estimate's
    standard error is its Monte Carlo error.
    """
    plain = {"clusters": women, "urban_oversampling": 1, "weight_spread": 0}
    keys = {"recall": None} | {f"survey.{name}": value for name, value in plain.items()}
    waves = simulate_waves(scenario, women=women, seed=CENSUS_SEED, set=keys, progress=progress)
    for wave in waves.values():
        wave.women["cluster"] = (wave.women["cluster"].astype(int) % CENSUS_GROUPS).astype("str")
    return waves


def interviews(design: Fieldwork, numbers: Array) -> Iterator[interview.Replies]:
    """The true answers of a batch of the sample, at each of its waves."""
    women, cluster = design.women(numbers), design.cluster_of(numbers)
    ages = [months[cluster] - women.birth_month - FIRST_AGE_MONTHS for months in design.interviews]
    lives = live(
        design.scenario, women, np.maximum(ages[0], -1), until=np.minimum(ages[-1] + 1, MONTHS)
    )
    for now in ages:
        who = np.flatnonzero((now >= 0) & (now < lives.until))
        yield interview.ask(lives, who, now[who])


def _survey(scenario: Scenario, years: Sequence[int], seed: int, progress: Progress) -> list[Wave]:
    design = Fieldwork(scenario, years, seed)
    parts: list[list[Wave]] = [[] for _ in years]
    for numbers in batches(design.ages.total):
        progress(f"Simulating {years[0]}: {numbers[-1] + 1:,} of {design.ages.total:,} women")
        for found, replies in zip(parts, interviews(design, numbers), strict=True):
            misreport(replies)
            found.append(wave_of(design, numbers[replies.who], replies))
    return [joined(found) for found in parts]


def wave_of(design: Fieldwork, numbers: Array, replies: interview.Replies) -> Wave:
    """The part of a wave that the women of these numbers give."""
    attributes, cluster = interview.attribute_table(replies), design.cluster_of(numbers)
    identity = {
        "woman_id": pd.Series(numbers + 1).astype("str"),
        "weight": design.weight[cluster],
        "cluster": pd.Series(cluster + 1).astype("str"),
        "stratum": attributes["region"].astype("str") + " " + attributes["residence"].astype("str"),
    }
    return Wave(
        format=FORMAT,
        women=pd.concat([pd.DataFrame(identity), interview.women_table(replies)], axis=1),
        pregnancies=interview.pregnancy_table(replies),
        spells=interview.spell_table(replies),
        attributes=attributes,
    )


def joined(parts: Sequence[Wave]) -> Wave:
    """Simulated waves, one after another, as one."""
    offsets = np.cumsum([0, *(len(part.women) for part in parts)], dtype=np.int32)

    def stacked(table: str) -> pd.DataFrame:
        frames = [getattr(part, table) for part in parts]
        frame = pd.concat(frames, ignore_index=True)
        if "woman_no" in frame:
            frame["woman_no"] += np.repeat(offsets[:-1], [len(part) for part in frames])
        return frame

    women = stacked("women")
    return Wave(
        format=FORMAT,
        women=women,
        pregnancies=stacked("pregnancies"),
        spells=stacked("spells"),
        attributes=stacked("attributes"),
        recorded=RECORDED,
        population=float(women["weight"].sum()),
    )
