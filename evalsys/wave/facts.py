"""What is known of a stored wave as a whole: one row of the `waves` table."""

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class WaveFacts:
    """The `*_recorded` fields are those of `Recorded`; `has_*` say that some value was given.

    `min_age` and `max_age` are the ages sampled, in whole five-year groups. `stop_reasons` lists
    the recorded reasons that occur. `has_abortion_kinds` is false where induced abortions cannot
    be told from miscarriages. `has_current_status` says that current use was asked for, and does
    not come from the calendar alone. `loaded_in_format` tells which release's readers made it.
    `columns_digest` changes with the survey's own columns, which `fingerprint` leaves out.
    `rules_digest` is that of the files by which its calendars were resolved.
    `unmarried_not_asked` lists the questions that the women outside a union were spared.
    A register's `first_day` and `last_day` are day codes; format 1 stored neither, nor any of the
    `register_details` that `db/describe.py` lists.
    """

    wave: str
    format: str
    source: str
    panel: str | None
    population: float | None
    women: int
    pregnancies: int
    months: int
    clusters: int
    strata: int
    first_interview_month: int | None
    last_interview_month: int | None
    first_calendar_month: int | None
    last_calendar_month: int | None
    calendar_reach: int | None
    min_age: int | None
    max_age: int | None
    births_recorded: str
    losses_recorded: str
    pregnancy_dates: str
    reasons_recorded: str
    stop_reasons: str
    sex_recorded: str
    follow_up: bool
    ever_married: bool
    has_calendar: bool
    has_ages: bool
    has_current_use: bool
    has_in_union: bool
    has_unmet_need: bool
    has_union_dates: bool
    has_abortion_kinds: bool
    has_child_deaths: bool
    has_amenorrhea: bool
    has_abstinence: bool
    has_breastfeeding: bool
    fingerprint: str
    loaded_at: datetime
    loaded_in_format: int = 2
    abortions_reported: float = 1.0
    has_current_status: bool = False
    need_definition: str = ""
    columns_digest: str = ""
    rules_digest: str = ""
    unmarried_not_asked: str = ""
    insertions: int = 0
    visits: int = 0
    first_day: int | None = None
    last_day: int | None = None
    register_details: str = ""

    def records(self, detail: str) -> bool:
        """Whether that is one of its `register_details`."""
        return detail in self.register_details.split(",")

    @property
    def degrees_of_freedom(self) -> int:
        """Clusters less strata."""
        return self.clusters - self.strata

    @property
    def dates_conceptions(self) -> bool:
        """Whether pregnancies were recorded, and to the month."""
        return self.births_recorded != "none" and self.pregnancy_dates == "month"
