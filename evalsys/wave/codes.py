"""The vocabulary every wave is stored in, century-month codes, and day codes."""

import datetime

METHODS = (
    "pill",
    "iud",
    "injectable",
    "implant",
    "patch",
    "ring",
    "female_sterilization",
    "male_sterilization",
    "male_condom",
    "female_condom",
    "diaphragm",
    "spermicide",
    "emergency",
    "lam",
    "standard_days",
    "other_modern",
    "rhythm",
    "withdrawal",
    "abstinence",
    "douche",
    "other_traditional",
    "unknown_method",
)
STERILIZATION = ("female_sterilization", "male_sterilization")
REVERSIBLE = tuple(method for method in METHODS if method not in STERILIZATION)
TRADITIONAL = ("rhythm", "withdrawal", "abstinence", "douche", "other_traditional")
MODERN = tuple(method for method in METHODS if method not in (*TRADITIONAL, "unknown_method"))
EFFECTIVE = ("pill", "iud", "injectable", "implant", "patch", "ring", *STERILIZATION)
#: Methods that stay in place until they are removed.
DEVICES = ("iud", "implant")
CALENDAR_STATES = ("none", *METHODS, "pregnant")

OUTCOMES = ("live_birth", "stillbirth", "miscarriage", "induced_abortion", "abortion", "current")
NO_SEX = ("no", "celibacy", "separation", "absence", "illness", "other")
SEX = ("yes", *NO_SEX)
STOP_REASONS = (
    "failure",
    "wants_pregnancy",
    "no_need",
    "side_effects",
    "expulsion",
    "wants_better_method",
    "method_related",
    "other",
)
#: How a register's follow-up of an insertion can end while its use goes on.
FOLLOW_UP_ENDS = ("lost", "completed")
INFECUND = ("sterile", "partner_sterile", "menopause")
NONUSE_REASONS = (*INFECUND, "other")
#: From this share of those whom a question concerns, blanks mean that it was put to a subsample.
MOST_UNANSWERED = 0.05
#: `method_failed` is a pregnancy or amenorrhoea after a failure, a class that DHS had until 2012.
UNMET_NEED = (
    "unmet_spacing",
    "unmet_limiting",
    "using_spacing",
    "using_limiting",
    "no_need",
    "method_failed",
)

AGE_GROUPS = ("15-19", "20-24", "25-29", "30-34", "35-39", "40-44", "45-49")

#: Attributes that are also columns of the `women` table.
USUAL_ATTRIBUTES = (
    "residence",
    "region",
    "education",
    "wealth",
    "marital_status",
    "age_at_interview",
)

#: Every metric's dimensions. Each is a column of the stored results.
DIMENSIONS = (
    "method",
    "next_method",
    "population",
    "baseline",
    "scenario",
    "fit",
    "class",
    "postpartum_state",
    "age_group",
    "age_at_union",
    "union_duration",
    "family_size",
    "birth_order",
    "pregnancy_order",
    "previous_outcome",
    "previous_child",
    "months_breastfed",
    "duration",
    "cause",
    "reason",
    "outcome",
)
STATISTICS = ("estimate", "se", "ci_low", "ci_high", "n", "flag")
COMPARISON_COLUMNS = (
    "wave_from",
    "wave_to",
    "estimate_from",
    "estimate_to",
    "difference",
    "se",
    "ci_low",
    "ci_high",
    "p_value",
    "flag",
)

#: A birth's `record_no` is this many times its pregnancy's number, plus its place in the delivery.
MOST_CHILDREN = 100
#: The survey's columns that one row of the table `answers` holds.
PAGE_COLUMNS = 40

#: The longest calendar that one woman may have, in months.
LONGEST_CALENDAR = 720

#: The day whose code is 0.
DAY_ZERO = datetime.date(1970, 1, 1)
DAYS_A_YEAR = 365.25
DAYS_A_MONTH = DAYS_A_YEAR / 12
DAYS_A_CYCLE = 28
#: A conception up to so many days after an ending is a failure, unless a setting says otherwise.
FAILURE_DAYS = 7
#: More than a woman's insertions, and than any century-month code: the two fit in one number.
MOST_INSERTIONS = 4096


def century_month(year: int, month: int) -> int:
    """The century-month code of a date: January 1900 is 1."""
    return 12 * (year - 1900) + month


def year_of(code: int) -> int:
    """The calendar year of a century-month code."""
    return 1900 + (code - 1) // 12


def month_text(code: int) -> str:
    """A century-month code as `YYYY-MM`."""
    return f"{year_of(code):04d}-{(code - 1) % 12 + 1:02d}"


def date_of(day: int) -> datetime.date:
    """The date of a day code."""
    return DAY_ZERO + datetime.timedelta(int(day))


def month_of(day: int) -> int:
    """The century-month code of a day code."""
    return century_month(date_of(day).year, date_of(day).month)


def first_day(month: int) -> int:
    """The day code on which a century-month code begins."""
    return (datetime.date(year_of(month), (month - 1) % 12 + 1, 1) - DAY_ZERO).days
