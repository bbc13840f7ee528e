"""The women of a register whom the clinic should call back. The list is never stored."""

import datetime
from contextlib import closing

import pandas as pd

from evalsys.analysis.binding import Binder
from evalsys.catalogue import Catalogue
from evalsys.catalogue.definitions import Place
from evalsys.catalogue.term import Term
from evalsys.catalogue.units import UNITS, Lacking, require
from evalsys.catalogue.values import Selection
from evalsys.db.scope import whole_wave
from evalsys.db.session import Session
from evalsys.errors import EvalsysError, UsageError
from evalsys.evaluators import days
from evalsys.settings import Settings, resolve
from evalsys.wave import codes
from evalsys.wave.facts import WaveFacts

SETTINGS = (days.OVERDUE_MONTHS, days.FAILURE_DAYS)


def _day(on: object) -> int:
    try:
        date = datetime.datetime.fromisoformat(str(on).strip()).date()
    except ValueError:
        raise UsageError(f"--on is {str(on)!r}; give a date like 2019-03-31.") from None
    return (date - codes.DAY_ZERO).days


def overdue(session: Session, wave: WaveFacts, on: object, given: Settings) -> pd.DataFrame:
    """Those overdue on a date, or else on the register's last; the longest unseen come first."""
    settings = resolve(SETTINGS, given)
    try:
        require(wave, UNITS["insertion"].needs)
    except Lacking as lacking:
        raise EvalsysError(f"Wave {wave.wave} has no visits: {lacking.reason}.") from None
    last = wave.last_day or 0
    day, months = last if on is None else _day(on), settings["overdue_months"]
    facility = Binder(session, Catalogue()).variable(wave, "facility", "insertion", Place())
    grouping = facility.grouping if isinstance(facility, Term) else None
    parameters = {
        **settings,
        "on": day,
        "days_allowed": days.days_allowed(months),
        "selection": Selection("insertion", (grouping.key,)) if grouping else Selection(),
    }
    with closing(whole_wave(session, wave)) as scope:
        rows = scope.frame("parts/overdue.sql", parameters)
    rows = rows.sort_values(["days_unseen", "woman_id"], ascending=[False, True], ignore_index=True)
    for name in ("insertion", "last_seen"):
        own = rows[f"{name}_day"]
        rows[f"{name}_day"] = own.map({each: codes.date_of(each) for each in own.dropna().unique()})
    rows.columns = pd.Index([name.replace("_day", "_date") for name in rows])
    if grouping:
        keys = rows["facility"].dropna().unique().tolist()
        rows["facility"] = rows["facility"].map({key: grouping.labels(key)[0] for key in keys})
    said = (
        f"{len(rows):,} in use on {codes.date_of(day)} had not been seen for over {months} months."
    )
    if day > last:
        said += f" The register ends on {codes.date_of(last)}, so some may have come since."
    rows.attrs["notes"] = [("overdue", said)]
    return rows
