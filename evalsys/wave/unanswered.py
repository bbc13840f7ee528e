"""Tell the women who were not asked a question from those who gave no answer.

The first leave the question's base, and the second stay in it. Many files make both a blank.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evalsys.wave import Note, Wave, codes, note_on

#: The births that a current status is known for are at most this many months old.
RECENT_BIRTHS = 36
POSTPARTUM = {
    "amenorrhea": "amenorrhoea",
    "abstinence": "abstinence",
    "breastfeeding": "breastfeeding",
}


@dataclass(frozen=True)
class _Question:
    """Masks over the women: whom it concerns, and who has a value.

    If it `was_put` to nobody, the values come from elsewhere, and a blank is never an answer.
    """

    name: str
    about: str
    concerned: np.ndarray
    answered: np.ndarray
    was_put: bool = True


def implied_status(wave: Wave) -> pd.Series:
    """Each woman's current method. A pregnant woman is not asked, since she uses none."""
    status = wave.women["current_method"]
    current = wave.pregnancies.loc[wave.pregnancies["outcome"] == "current", "woman_no"]
    skipped = status.isna() & wave.women["woman_no"].isin(current)
    return status.mask(skipped, "pregnant") if status.notna().any() else status


def not_asked(wave: Wave, blanks: str, notes: list[Note]) -> pd.Categorical:
    """For each woman of a sorted wave, the questions that she was not asked, joined by commas."""
    ids = wave.women["woman_id"]
    combination, texts = np.zeros(len(ids), np.int8), [""]
    for question in _questions(wave):
        missing = question.concerned & ~question.answered
        coded = missing & wave.no_answer.get(question.name, False)
        skipped, reason = _skipped(wave.women, question, missing & ~coded, coded.any(), blanks)
        combination[skipped] += len(texts)
        texts += [f"{text},{question.name}".lstrip(",") for text in texts]
        text = f"women gave no answer on {question.about}, and stay in its base"
        notes.append(note_on(f"{question.name}_not_known", ids[missing & ~skipped], text))
        text = f"women count as not asked about {question.about} ({reason}), and leave its base"
        notes.append(note_on(f"{question.name}_not_asked", ids[skipped], text))
    return pd.Categorical.from_codes(combination, texts).remove_unused_categories()


def spared_the_unmarried(women: pd.DataFrame) -> Iterator[str]:
    """The questions of use and need that a prepared wave put less to the women outside a union."""
    for question in ("current_method", "unmet_need"):
        skipped = women["not_asked"].str.contains(question).groupby(women["in_union"]).mean()
        inside, outside = skipped.get(True, 1), skipped.get(False, 0)
        # Where a subsample was asked, the two shares differ by chance.
        if outside - inside >= max(codes.MOST_UNANSWERED, inside / 2):
            yield question


def _questions(wave: Wave) -> Iterator[_Question]:
    women, spells = wave.women, wave.spells
    everyone = np.ones(len(women), bool)
    interview = women["interview_month"].to_numpy("float64", na_value=np.nan)

    status = women["current_method"].notna().to_numpy()
    when = interview[spells["woman_no"]]
    covers = (
        spells["method"].notna() & spells["start_month"].le(when) & spells["end_month"].ge(when)
    )
    known = status.copy()
    known[spells.loc[covers, "woman_no"]] = True
    if known.any():
        yield _Question("current_method", "their current method", everyone, known, status.any())
    if (known := women["unmet_need"].notna().to_numpy()).any():
        yield _Question("unmet_need", "their need for family planning", everyone, known)

    births = wave.pregnancies[wave.pregnancies["outcome"] == "live_birth"]
    births = births[~births["impossible"]].drop_duplicates("woman_no", keep="last")
    ago = interview[births["woman_no"]] - births["end_month"].to_numpy("float64", na_value=np.nan)
    births = births[ago < RECENT_BIRTHS]
    for state, about in POSTPARTUM.items():
        mothers, known = np.zeros((2, len(women)), bool)
        mothers[births["woman_no"]] = True
        known[births["woman_no"]] = births[[f"{state}_months", f"{state}_ongoing"]].count(axis=1)
        if known.any():
            yield _Question(state, f"{about} after their last birth", mothers, known)


def _skipped(
    women: pd.DataFrame, question: _Question, blank: np.ndarray, has_codes: bool, blanks: str
) -> tuple[np.ndarray, str]:
    """Which of the blanks mean that she was not asked, and why they are thought to."""
    if not question.was_put:
        return blank, "the calendar lacks the interview month"
    if blanks != "auto":
        return blank & (blanks == "not_asked"), "by the setting blanks"
    if has_codes:
        return blank, "no answer has a code of its own; see the setting blanks"
    # A question's universe is often the women in union, and seldom any outside ages 15-49.
    universe = question.concerned.copy()
    for kind in (~women["in_union"], ~women["age"].between(15, 49)):
        members = kind.to_numpy(bool, na_value=False)
        if not question.answered[members].any():
            universe &= ~members
    if blank[universe].mean() >= codes.MOST_UNANSWERED:
        return blank, "too many are blank to be no answer; see the setting blanks"
    return blank & ~universe, "none of their union status or age has an answer"
