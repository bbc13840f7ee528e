"""Her method, and her need for family planning by the UN Population Division's rules for MICS."""

import numpy as np
import pandas as pd

from evalsys.readers import survey
from evalsys.readers.method_words import method_named
from evalsys.readers.mics.questions import LISTED, Replies
from evalsys.readers.sheets.labels import METHOD
from evalsys.wave import codes, grids

_YES, _NO = 1, 2
#: Numbers from here up are codes, and not amounts of time.
_SPECIAL = 91
_SOON, _CANNOT, _AFTER_MARRIAGE, _DONT_KNOW = 93, 94, 95, 98
_ESSENTIAL = ("using", "pregnant", "pregnancy_wanted", "birth_wanted", "wants", "wait", "period")


def _method_of(column: str, label: str, log: survey.Log) -> str:
    """By its letter, unless the file's label plainly names another method."""
    letter, label = column[-1], label.rpartition(":")[2]
    standard = LISTED["methods"].get(letter)
    named = None if letter == "x" else METHOD.find(label) if standard else method_named(label)
    if (found := named or standard or "unknown_method") != standard:
        why = f"going by its label {label.strip()!r}" if named else "as it has no known label"
        log.warnings.append(f"Column {column} is read as {found}, {why}.")
    return found


def current_method(replies: Replies, log: survey.Log) -> pd.Categorical:
    """Of several methods, the most effective. A pregnant woman is not asked, and uses none."""
    table = replies.table
    ticks = {name: replies.ticks(name) for name in replies.round.methods(table.columns)}
    found = [(_method_of(n, label, log), own) for n, (own, label) in ticks.items() if own.any()]
    # A country's own modern method comes before the traditional ones.
    order = [*LISTED["methods"].values(), *codes.METHODS]
    found.sort(key=lambda pair: (pair[0] not in codes.MODERN, order.index(pair[0])))
    using, named = replies["using"], sum((own for _method, own in found), np.zeros(len(table), int))
    if not found:
        first = LISTED["method_columns"][replies.round.number]
        remedy = f"no column names a user's method ({first}a, {first}b ...); load the whole file."
        table.refuse(using == _YES, replies.round.column("using"), remedy)
    cases = [
        ("pregnant", replies["pregnant"] == _YES),
        *found,
        ("unknown_method", using == _YES),
        ("none", using == _NO),
    ]
    log.note("several_methods", named > 1, "women named several methods; the most effective counts")
    text = "users named no method; they count as using one, but neither a modern nor a traditional"
    log.note("unnamed_method", (using == _YES) & (named == 0), text)
    return _first(cases if found or (using == _NO).any() else [], codes.CALENDAR_STATES, len(table))


def _first(
    cases: list[tuple[str, np.ndarray]], names: tuple[str, ...], women: int
) -> pd.Categorical:
    """For each woman, the first of some cases that holds; one without a name gives no value."""
    found = np.full(women, grids.UNKNOWN)
    for name, holds in reversed(cases):
        found[holds] = names.index(name) if name else grids.UNKNOWN
    return grids.named(found, names)


def _months(unit: np.ndarray, number: np.ndarray, lengths: dict[int, float]) -> np.ndarray:
    length = np.select([unit == code for code in lengths], list(lengths.values()), np.nan)
    return np.where(number < _SPECIAL, number * length, np.nan)


def _infecund(
    replies: Replies,
    women: pd.DataFrame,
    born: np.ndarray,
    period: np.ndarray,
    postpartum: np.ndarray,
) -> np.ndarray:
    """`born` and `period` are the months since her last birth and her last period."""
    menopause, before_birth, never = LISTED["period"][replies.round.number]
    found = (replies["wants"] == 3) | (replies["wait"] == _CANNOT)
    found |= replies.gave("menopausal") | replies.gave("hysterectomy")
    found |= (replies["period"] == menopause) | ((period >= 6) & ~postpartum)
    married = (women["interview_month"] - women["first_union_month"]).to_numpy(float)
    barren = (married >= 60) & (replies["ever_used"] == _NO) & (replies["union"] == 1)
    barren |= replies.gave("never_menstruated") | np.isin(replies["period"], (before_birth, never))
    return np.asarray(found | (barren & ~(born < 60)))


def need(
    replies: Replies, women: pd.DataFrame, born: np.ndarray, log: survey.Log
) -> tuple[pd.Categorical, np.ndarray]:
    """Each woman's class, and who was asked all that it takes. She last bore `born` months ago."""
    asked = survey.is_filled(replies.table, *map(replies.round.column, ("pregnant", "using")))
    if lacking := replies.lacking(*_ESSENTIAL):
        if asked.any():
            log.warnings.append(f"There is no unmet need, as the file lacks {', '.join(lacking)}.")
        return _first([], codes.UNMET_NEED, len(women)), np.zeros(len(women), bool)
    for question in ("ever_used", "menses_returned", "pregnancy_later", "birth_later"):
        if lacking := replies.lacking(question):
            log.warnings.append(
                f"Unmet need is derived without {lacking[0]}, which the file lacks."
            )
    unmarried = ~women["in_union"].to_numpy(bool, na_value=True)
    if np.isnan(replies["sex"][unmarried]).all():
        asked &= ~unmarried  # Their need depends on whether they have sex.
    unit, number = replies["sex_unit"], replies["sex"]
    active = (
        (unit == 1) & (number <= 30) | (unit == 2) & (number <= 4) | (unit == 3) & (number <= 1)
    )

    method, wants, wait = women["current_method"], replies["wants"], replies["wait"]
    using, pregnant = method.isin(codes.METHODS).to_numpy(), replies["pregnant"] == _YES
    done = method.isin(codes.STERILIZATION).to_numpy() | np.isin(wants, (2, 3)) | (wait == _CANNOT)
    period = _months(
        replies["period_unit"], replies["period"], {1: 1 / 30, 2: 1 / 4.3, 3: 1, 4: 12}
    )
    none_since = (period > born) | (replies["period"] == LISTED["period"][replies.round.number][1])
    returned = replies["menses_returned"]
    postpartum = (returned == _NO) | ((returned != _YES) & none_since & (born < 60))
    carrying = pregnant | (postpartum & (born < 24))
    wanted = np.where(pregnant, replies["pregnancy_wanted"], replies["birth_wanted"])
    later = np.where(pregnant, replies["pregnancy_later"], replies["birth_later"])
    months = _months(replies["wait_unit"], wait, {1: 1, 2: 12})
    cases = [
        ("", ~asked),
        ("using_limiting", using & done),
        ("using_spacing", using),
        ("no_need", carrying & (wanted == _YES)),
        ("unmet_spacing", carrying & (wanted == _NO) & (later == 1)),
        ("unmet_limiting", carrying & (wanted == _NO) & (later == 2)),
        ("", carrying),
        ("no_need", unmarried & ~active),
        ("no_need", _infecund(replies, women, born, period, postpartum)),
        ("no_need", (wants == 1) & ((months < 24) | (wait == _SOON))),
        (
            "unmet_spacing",
            (wants == 1) & ((months >= 24) | np.isin(wait, (_AFTER_MARRIAGE, _DONT_KNOW))),
        ),
        ("unmet_spacing", wants == 8),
        ("unmet_limiting", wants == 2),
    ]
    return _first(cases, codes.UNMET_NEED, len(women)), asked
