"""The waves of a plan: which of them are new or changed, read and ready to be stored."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import pandas as pd

from evalsys import __version__
from evalsys.analysis.binding import Binder
from evalsys.api import loading
from evalsys.api.options import Tell
from evalsys.catalogue import Catalogue, shipped
from evalsys.catalogue.definitions import Place
from evalsys.catalogue.plans import Plan, PlanWave
from evalsys.catalogue.resolver import Resolver
from evalsys.catalogue.units import Lacking, require
from evalsys.db import waves
from evalsys.db.lifecycle import Store
from evalsys.db.variables import stored_variables
from evalsys.errors import DataError, EvalsysError, UsageError, unknown_name
from evalsys.evaluators import NAMES
from evalsys.files.sources import list_sources, readable, require_paths
from evalsys.simulator.survey import DEMO, demo_wave
from evalsys.wave import Progress
from evalsys.wave.facts import WaveFacts
from evalsys.wave.variables import StoredVariable

#: What else may lie in a folder of data.
NOT_DATA = (".duckdb", ".wal", ".db", ".toml", ".html", ".htm")


@dataclass
class PlanWaves:
    """`names` are those to use. `held` has each wave as it will be; `read`, those to store."""

    names: tuple[str, ...]
    held: dict[str, tuple[WaveFacts, Sequence[StoredVariable]]]
    read: list[tuple[loading.Loaded, waves.Origin, bool]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def terms(self, catalogue: Catalogue) -> list[Resolver]:
        """The names of each wave to use."""
        elsewhere = {each.name for _facts, own in self.held.values() for each in own}
        return [Resolver(catalogue, *self.held[name], elsewhere) for name in self.names]

    def values(self, store: Store, wave: str, attribute: str) -> list[str]:
        """Those that an attribute has, in a wave that was read or else is stored."""
        for loaded, *_origin in self.read:
            if loaded.facts.wave == wave:
                return list(loaded.wave.attributes.get(attribute, pd.Series()).dropna().unique())
        with store.session() as session:
            binder, facts = Binder(session, Catalogue()), self.held[wave][0]
            term = binder.terms(facts).variable(attribute, "woman", Place())
            return list(binder.counts(facts, term.grouping))

    def store(self, store: Store, progress: Progress, tell: Tell) -> list[pd.DataFrame]:
        """Store each that was read, and give the summaries."""
        summaries = []
        while self.read:
            loaded, origin, keep_runs = self.read.pop(0)
            summaries.append(loading.save(store, loaded, True, progress, origin, keep_runs))
            tell(f"Wave {loaded.facts.wave}: {text}" for text in loaded.wave.warnings)
        tell(self.notices)
        return summaries


def prepared(
    store: Store, plan: Plan, asked: Sequence[str], progress: Progress, afresh: bool = False
) -> PlanWaves:
    """Read the waves that must be loaded, of those `asked` for or else all the plan's."""
    held: dict[str, tuple[WaveFacts, Sequence[StoredVariable]]] = {}
    origins: dict[str, waves.Origin] = {}
    own = {str(each.name): (number, each) for number, each in enumerate(plan.wave, 1)}
    with store.session_if_any() if own else store.session() as session:
        if session:
            loaded, origins = waves.list_waves(session), waves.origins(session)
            held = {name: (each, stored_variables(session, each)) for name, each in loaded.items()}
            asked = asked if own else _meeting(plan, waves.among(loaded, asked), bool(asked))
    for name in asked:
        if name not in own and name not in held:
            raise unknown_name("wave", name, dict.fromkeys([*own, *held]))
    found = PlanWaves(tuple(dict.fromkeys(asked or own)), held)
    defined = {*shipped().variables, *shipped().indicators, *NAMES}
    named = {name.lower() for name in plan.names_read()} - defined
    entries = [own[name] for name in found.names if name in own]
    files = [_files(plan, *entry) for entry in entries]
    for (number, entry), (paths, map_file) in zip(entries, files, strict=True):
        name, place = str(entry.name), plan._place.at(f"wave[{number}]")
        digest, before = _digest(entry, paths, map_file, store), origins.get(name)
        earlier = held[name][1] if name in held else ()
        sought = named | (before.columns_sought if before else set())
        if before and before.digest == digest:
            if not afresh and named <= before.columns_sought | {each.name for each in earlier}:
                continue
        elif name in held:
            source = DEMO if entry.simulated else loading.source_name(paths)
            if not before and held[name][0].source != source:
                raise place.error(
                    f"wave {name} was loaded from {held[name][0].source}, and not by a plan. "
                    f"Give this one another name, or first run `evalsys drop --wave {name}`."
                )
            if not afresh:
                found.notices.append(f"Wave {name} was loaded again, as {place.file} now gives it.")
        try:
            read = loading.read(
                store,
                (demo_wave(name, progress),) if entry.simulated else tuple(paths),
                name,
                progress,
                format=entry.format,
                keep=entry.keep,
                map=map_file,
                panel=entry.panel,
                settings=entry.set,
                sought=frozenset(sought),
            )
        except UsageError as error:
            raise place.error(str(error)) from None
        same_columns = {each.digest for each in earlier} <= {e.digest for e in read.wave.variables}
        origin = waves.Origin(digest, frozenset(sought), place.file)
        found.read.append((read, origin, same_columns))
        held[name] = read.facts, read.wave.variables
    return found


def _meeting(plan: Plan, loaded: Sequence[WaveFacts], named: bool) -> list[str]:
    """The waves that meet its needs. Each that was `named` must."""
    reasons = {}
    for wave in loaded:
        try:
            require(wave, plan.needs)
        except Lacking as lacking:
            reasons[wave.wave] = f"Wave {wave.wave} does not suit this plan: {lacking.reason}."
    if reasons and (named or len(reasons) == len(loaded)):
        raise EvalsysError("\n".join(reasons.values()))
    return [wave.wave for wave in loaded if wave.wave not in reasons]


def with_files(plan: Plan, paths: Sequence[Path], names: Sequence[str]) -> Plan:
    """A plan without waves, given one from these files. It is named after the plan by default."""
    if plan.wave or len(names) > 1:
        raise UsageError("--load gives one wave to a plan that has none; add a [[wave]] instead.")
    require_paths(paths)
    files = [str(path.resolve()) for path in paths]
    maps = [each for each in files if each.lower().endswith(".toml")]
    if len(maps) > 1 or maps == files:
        raise UsageError("--load takes the files of a wave, and at most one map file.")
    name, data = names[0] if names else plan._path.stem, tuple(f for f in files if f not in maps)
    return replace(plan, wave=(PlanWave(name, data, map="".join(maps)),))


def _files(plan: Plan, number: int, entry: PlanWave) -> tuple[list[Path], Path | None]:
    """Its paths and its map file, which are relative to the plan."""
    given = [entry.path] if isinstance(entry.path, str) else entry.path
    *paths, map_file = (plan._path.parent / Path(each).expanduser() for each in (*given, entry.map))
    try:
        require_paths([*paths, map_file] if entry.map else paths)
    except DataError as error:
        raise plan._place.at(f"wave[{number}]").error(str(error.problems[0])) from None
    return paths, map_file if entry.map else None


def _digest(entry: PlanWave, paths: list[Path], map_file: Path | None, store: Store) -> str:
    """Of the content of its files, wherever they lie, and of how they are read."""
    options = {key: value for key, value in asdict(entry).items() if key not in ("path", "map")}
    digest = hashlib.sha256(json.dumps([__version__, options], sort_keys=True).encode())
    for path in filter(None, [*paths, map_file]):
        files = [source.path for source in list_sources(path)]
        if path.suffix.lower() == ".dat":  # its dictionary lies beside it
            files += [
                each.path for each in list_sources(path.parent) if each.path.stem == path.stem
            ]
        for file in dict.fromkeys(files):
            is_data = file == path or file.suffix.lower() not in NOT_DATA
            if is_data and not store.backend.is_at(file):
                with readable(file.name), file.open("rb") as content:
                    digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()[:32]
