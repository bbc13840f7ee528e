"""Whether two waves cover the same places and women, as far as their attributes tell."""

import re
import unicodedata
from contextlib import closing
from dataclasses import replace
from itertools import product

import pandas as pd

from evalsys.analysis.binding import Binder
from evalsys.analysis.comparability import Found, Mismatch, Pair, named
from evalsys.analysis.request import Request, join_values, quoted
from evalsys.catalogue.definitions import Place
from evalsys.catalogue.grouping import Grouping
from evalsys.catalogue.term import Term
from evalsys.db.scope import whole_wave
from evalsys.db.session import Session
from evalsys.wave.facts import WaveFacts

#: A group is comparable if under this share of its women live where the other wave did not go.
STRAY_WOMEN = 0.01
_SHIPPED = Place(shipped=True)


class Places:
    """Looks up each wave's attributes once."""

    def __init__(self, session: Session, request: Request) -> None:
        self._session, self._binder = session, Binder(session, request.catalogue)

    def mismatches(self, pair: Pair) -> Found:
        """Places and attributes that only one wave has, and groups known only by a number."""
        for attribute in ("region", "residence"):
            yield from self._uncovered(pair, attribute)
        yield from self._unmarried(pair)
        for attribute in pair.request.domain.variables:
            about = attribute, pair.job.metric.grouped_by, pair.request.domain.place
            held = {wave: self._of(wave, *about) for wave in pair.waves}
            fuller, other = sorted(pair.waves, key=lambda wave: not held[wave])
            if held[fuller] and not held[other]:
                asked = "missing" in pair.request.domain.where.get(attribute, ())
                rows = (pair.values(attribute) == "missing") | asked
                yield Mismatch.of("attribute", fuller, other, attribute=attribute), rows
            shared = held[fuller] & held[other]
            code = rf"({re.escape(attribute)} )?[0-9]+"
            is_stored = self._binder.terms(fuller).is_stored(attribute)
            if is_stored and shared and all(re.fullmatch(code, value) for value in shared):
                yield Mismatch.of("codes", *pair.waves, attribute=attribute), None

    def _of(
        self, wave: WaveFacts, attribute: str, unit: str = "woman", place: Place = _SHIPPED
    ) -> set[str]:
        found = self._binder.variable(wave, attribute, unit, place)
        if not isinstance(found, Term):
            return set()
        if found.value.units != {"woman"}:  # too costly to count, and never a place
            return set(found.grouping.declared or [attribute])
        return set(self._binder.counts(wave, found.grouping)) - {"missing"}

    def _uncovered(self, pair: Pair, attribute: str) -> Found:
        names = [self._of(wave, attribute) for wave in pair.waves]
        first, second = ({_plain(name) for name in own} for own in names)
        # Every country has towns and villages, under whatever names: only a lack of one tells.
        renamed = attribute == "residence" and first - second and second - first
        if not first or not second or first == second or renamed:
            return
        asked = set(pair.request.domain.where.get(attribute, names[0] | names[1]))
        shared = sorted(name for name in asked if _plain(name) in first & second)
        only = sorted(asked - {*shared, "missing"})
        unlike = {
            text for wave in pair.waves for text in self._groups_in(pair, wave, attribute, only)
        }
        option = f"--where {quoted(f'{attribute}={join_values(shared)}')}" if shared else ""
        mismatch = Mismatch.of(
            "places", *pair.waves, option, attribute=attribute, names=named(only)
        )
        yield mismatch, pair.rows["group_value"].isin(unlike)

    def _unmarried(self, pair: Pair) -> Found:
        """The rows that have women outside a union in one wave, whom the other did not ask."""
        missed = [bool(run.task and run.task.misses_unmarried) for run in pair.runs]
        if missed[0] != missed[1]:
            narrower, wider = pair.waves if missed[0] else pair.waves[::-1]
            rows = pair.of()
            if wider.has_in_union:
                groups = self._groups_in(pair, wider, "in_union", ["false"])
                rows = pair.rows["group_value"].isin(groups) & ~pair.of(population="in_union")
            option = "--where in_union=true" if wider.has_in_union else ""
            yield Mismatch.of("unmarried", narrower, wider, option), rows

    def _groups_in(
        self, pair: Pair, wave: WaveFacts, attribute: str, places: list[str]
    ) -> list[str]:
        """The groups and totals that have more than a few of a wave's women in these places."""
        (task,) = (run.task for run in pair.runs if run.wave == wave)
        if task is None:
            return []
        place = self._binder.terms(wave).variable(attribute, "woman", _SHIPPED).grouping
        groupings = [*task.by.values(), place]
        selection = replace(
            task.selection(),
            by=tuple(each.key for each in groupings),
            values=(),
            keep=(*task.keep, *(each.counted for each in task.figures)),
        )
        given = {**task.settings, "selection": selection}
        with closing(whole_wave(self._session, wave)) as scope:
            keys = scope.frame("parts/groups.sql", given).astype(object)
        columns = list(range(len(groupings)))
        cells = pd.DataFrame(
            [
                (count, *labels)
                for count, *own in keys.itertuples(index=False)
                for labels in product(*map(Grouping.labels, groupings, own))
            ],
            columns=["women", *columns],
        )
        there = cells[columns[-1]].isin(places)
        found = []
        for text, values in pair.groups().items():
            members = pd.Series(True, index=cells.index)
            for column, value in zip(columns, values, strict=False):
                members &= (cells[column] == value) | (value == "all")
            women = cells["women"][members & there].sum()
            if women and women >= STRAY_WOMEN * cells["women"][members].sum():
                found.append(text)
        return found


def _plain(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(letter for letter in letters if letter.isalnum()) or name
