"""Run SQL files on some of one wave's women, computing each shared step once."""

import secrets
from collections.abc import Generator, Mapping
from functools import cache
from typing import Any

import pandas as pd

from evalsys.catalogue.values import Selection
from evalsys.db import shipped
from evalsys.db.session import Engine
from evalsys.wave.facts import WaveFacts

#: The tables that hold a wave's women, parents first.
WOMEN_TABLES = (
    *("women", "pregnancy_reports", "spells", "other_attributes", "answers"),
    *("insertion_reports", "visit_reports"),
)
#: The views that are stored as the default rules give them, each after those that it reads.
RESOLVED = {view: f"resolved_{view}" for view in shipped.RESOLVED}
#: Steps that cost more to repeat than to keep.
KEPT = frozenset({"sample", *RESOLVED})


class Scope:
    """A range of one wave's women, in which `ref()` in a file gives their rows alone."""

    def __init__(self, engine: Engine, wave: WaveFacts, women: range) -> None:
        self._engine = engine
        self._women = women
        self._wave = wave
        self._kept: dict[str, str] = {}

    def frame(self, file: str, parameters: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The rows of one file in sql/. The parameter `selection` chooses and groups records."""
        return self._engine.frame(self._render(file, parameters or {}))

    def relation(self, name: str) -> str:
        """SQL that stands for these women's rows of a table or view."""
        return self._ref(name, {})

    def live(self, view: str) -> str:
        """SQL that makes these women's rows of a view that is otherwise read as stored."""
        return f"(\n{self._render(_file_of(view), {})}\n)"

    def share_done(self) -> str:
        """For a progress line: how much of the wave precedes this scope, if it is not all of it."""
        whole = len(self._women) >= self._wave.women
        return "" if whole else f" ({self._women.start / self._wave.women:.0%})"

    def close(self) -> None:
        """Release the steps that were kept."""
        for name in reversed(self._kept.values()):
            self._engine.release(name)

    def _render(self, file: str, parameters: Mapping[str, Any]) -> str:
        from evalsys.db import templates  # a stored result needs no template engine

        def ref(name: str, **more: object) -> str:
            return self._ref(name, {**parameters, **more})

        return templates.render(file, self._engine, {**parameters, "wave": self._wave}, ref)

    def _ref(self, name: str, parameters: Mapping[str, Any]) -> str:
        if name == "waves":
            return self._stored(name)
        if name in WOMEN_TABLES or (name in RESOLVED and self._is_as_stored(name, parameters)):
            rows = self._stored(RESOLVED.get(name, name))
            if name == "women" and parameters.get("unweighted"):
                return self._render("parts/unweighted.sql", {"women": rows})
            return rows
        sql = self._render(_file_of(name), parameters)
        is_women = name == "sample" and parameters.get("selection", Selection()).is_whole
        if name not in KEPT or is_women:
            return f"(\n{sql}\n)"
        # Settings that leave a step's text as it is share its rows.
        if sql not in self._kept:
            self._kept[sql] = self._keep(name, sql)
        return self._kept[sql]

    def _stored(self, table: str) -> str:
        women = f"woman_no BETWEEN {self._women.start} AND {self._women.stop - 1}"
        return self._engine.stored(table, self._wave, "true" if table == "waves" else women)

    def _keep(self, name: str, sql: str) -> str:
        self._engine.keep(step := f"{name}_{secrets.token_hex(6)}", sql)
        return step

    def _is_as_stored(self, view: str, parameters: Mapping[str, Any]) -> bool:
        from evalsys.db.templates import RULES

        changed = {k: v for k, v in parameters.items() if k in RULES and v != RULES[k]}
        file = _file_of(view)
        return not changed or self._render(file, changed) == self._render(file, {})


class _Written(Scope):
    """It runs nothing, and only names the steps that it would keep."""

    def _stored(self, table: str) -> str:
        return f"(SELECT * FROM {table} WHERE wave = {self._engine.literal(self._wave.wave)})"

    def _keep(self, name: str, sql: str) -> str:
        return f"{name}_{len(self._kept) + 1}"


def statement(engine: Engine, wave: WaveFacts, file: str, parameters: Mapping[str, Any]) -> str:
    """A file that starts with SELECT, for a whole wave, as one query that a user can run."""
    scope = _Written(engine, wave, range(wave.women))
    query = scope._render(file, parameters)
    steps = ",\n".join(f"{name} AS (\n{sql}\n)" for sql, name in scope._kept.items())
    return f"WITH {steps}\n{query}" if steps else query


@cache
def _file_of(name: str) -> str:
    files = (f"{folder}/{name}.sql" for folder in ("views", "parts", "units"))
    return next(file for file in files if (shipped.SQL / file).exists())


def whole_wave(engine: Engine, wave: WaveFacts) -> Scope:
    """All of a wave's women at once, for a query whose rows do not add up across batches."""
    return Scope(engine, wave, range(wave.women))


def scopes(engine: Engine, wave: WaveFacts) -> Generator[Scope, None, None]:
    """Scopes that together cover a wave. Totals add up across them."""
    size = engine.batch_women or wave.women
    for first in range(0, wave.women, size):
        scope = Scope(engine, wave, range(first, first + size))
        yield scope
        scope.close()
