"""The standard codes and labels of the DHS individual recode."""

import math
import re
from collections.abc import Mapping

from evalsys.files.value_labels import Labels, label_key
from evalsys.readers.code_map import PREGNANCY_CODES

#: For each state: its character in calendar column 1, and its code in v312.
_STATES = (
    ("none", "0", 0),
    ("pill", "1", 1),
    ("iud", "2", 2),
    ("injectable", "3", 3),
    ("diaphragm", "4", 4),
    ("male_condom", "5", 5),
    ("female_sterilization", "6", 6),
    ("male_sterilization", "7", 7),
    ("rhythm", "8", 8),
    ("withdrawal", "9", 9),
    ("other_traditional", "W", 10),
    ("implant", "N", 11),
    ("abstinence", "A", 12),
    ("lam", "L", 13),
    ("female_condom", "C", 14),
    ("spermicide", "F", 15),
    ("emergency", "E", 16),
    ("other_modern", "M", 17),
    ("standard_days", "S", 18),
)
STATE_CHARACTERS = (
    {character: state for state, character, _ in _STATES}
    | PREGNANCY_CODES
    | {"?": "unknown_method"}
)
#: The phase from which each of the later characters, and each of the later codes, is standard.
CHARACTER_SINCE = {"M": 6, "E": 7, "S": 7}
_CODE_SINCE = {13: 4, 14: 4, 15: 4, 16: 7, 17: 6, 18: 7}


def method_codes(phase: int) -> dict[float, str]:
    """The codes of v312 that are standard in a phase; for 0, those of DHS-IV."""
    return {code: name for name, _, code in _STATES if _CODE_SINCE.get(code, 0) <= (phase or 4)}


#: Calendar column 2, in the seven groups of DHS's reports.
REASON_CHARACTERS = {
    character: reason
    for reason, characters in {
        "failure": "1",
        "wants_pregnancy": "2",
        "no_need": "9AD",
        "side_effects": "45",
        "wants_better_method": "7",
        "method_related": "68C",
        "other": "3FWK?",
    }.items()
    for character in characters
}
#: Changes in menstrual bleeding.
DHS_8_REASONS = {"M": "side_effects"}

UNMET_NEED = {
    1: "unmet_spacing",
    2: "unmet_limiting",
    3: "using_spacing",
    4: "using_limiting",
    5: "method_failed",
    6: "method_failed",
} | dict.fromkeys((0, 7, 8, 9), "no_need")
#: The code of need for an unmarried woman in a survey that did not ask her what it takes.
UNMARRIED_WITHOUT_DATA = 98

#: Each attribute's variable, and its labels for a file that brings none.
ATTRIBUTES: dict[str, tuple[str, Labels]] = {
    "residence": ("v025", {1: "urban", 2: "rural"}),
    "region": ("v024", {code: f"region {code}" for code in range(1000)}),
    "education": (
        "v106",
        {0: "no education", 1: "primary", 2: "secondary", 3: "higher", 8: "dk", 9: "missing"},
    ),
    "wealth": ("v190", {1: "poorest", 2: "poorer", 3: "middle", 4: "richer", 5: "richest"}),
    "marital_status": (
        "v501",
        {
            0: "never in union",
            1: "married",
            2: "living with partner",
            3: "widowed",
            4: "divorced",
            5: "no longer living together/separated",
            9: "missing",
        },
    ),
}
#: Where DHS-I has them.
FIRST_PHASE_NAMES = {"v024": "v101", "v025": "v102"}
#: The wording of v501 up to DHS-V, which would keep its waves from lining up with later ones.
OLDER_MARITAL_LABELS = {
    "never married": "never in union",
    "living together": "living with partner",
    "not living together": "no longer living together/separated",
}

#: The variables that hold text.
TEXT = ("caseid", "v000", "vcal_1", "vcal_2")

_YES_NO = {"no": 0, "yes": 1}
_NO_CALENDAR = {"no calendar": 0}
_BREASTFEEDING = {
    "ever breastfed, not currently breastfeeding": 93,
    "never breastfed": 94,
    "still breastfeeding": 95,
    "breastfed until died": 96,
}
_NEED = {
    "never had sex": 0,
    **dict.fromkeys(("unmet need for spacing", "unmet need to space"), 1),
    **dict.fromkeys(("unmet need for limiting", "unmet need to limit"), 2),
    **dict.fromkeys(("using for spacing", "using to space"), 3),
    **dict.fromkeys(("using for limiting", "using to limit"), 4),
    "spacing failure": 5,
    "limiting failure": 6,
    **dict.fromkeys(("no unmet need", "desire birth < 2 yrs"), 7),
    **dict.fromkeys(("not married and no sex in last 30 days", "no sex, want to wait"), 8),
    "infecund, menopausal": 9,
}
_MULTIPLE = {
    f"{nth} of multiple": n for n, nth in enumerate(("1st", "2nd", "3rd", "4th", "5th"), 1)
}
_LABELLED: dict[str, Mapping[str, float]] = {
    "v017": _NO_CALENDAR,
    "v018": _NO_CALENDAR,
    "v020": {"all woman sample": 0, "all women sample": 0, "ever married sample": 1},
    "v213": {"no or unsure": 0, **_YES_NO},
    # The first codes, which move if any do.
    "v312": {"not using": 0, "no method": 0, "pill": 1, "iud": 2},
    "v313": {"no method": 0, "folkloric method": 1, "traditional method": 2, "modern method": 3},
    "v3a08d": _YES_NO,
    "v3a08e": _YES_NO,
    "v502": {
        **dict.fromkeys(("never in union", "never married"), 0),
        **dict.fromkeys(("currently in union/living with a man", "currently married"), 1),
        **dict.fromkeys(("formerly in union/living with a man", "formerly married"), 2),
    },
    "v501": {
        label: code
        for code, current in ATTRIBUTES["marital_status"][1].items()
        for label in (
            current,
            *(old for old, new in OLDER_MARITAL_LABELS.items() if new == current),
        )
    },
    "v525": {"not had sex": 0, "not had intercourse": 0, "at first union": 96},
    "v529": {"within last 4 weeks": 995, "before last birth": 996, "before last pregnancy": 996},
    "v531": {"not had sex": 0, "not had intercourse": 0},
    "v605": {
        "wants within 2 years": 1,
        "wants after 2+ years": 2,
        "wants, unsure timing": 3,
        "undecided": 4,
        "wants no more": 5,
        **dict.fromkeys(("sterilized (respondent or partner)", "sterilized"), 6),
        "declared infecund": 7,
        "never had sex": 8,
    },
    "v626": _NEED,
    "v626a": _NEED,
    "m4": _BREASTFEEDING,
    "m5": _BREASTFEEDING,
    "m6": {"period not returned": 96},
    "m8": {"still abstaining": 96},
    "p0": {"single birth": 0, "single pregnancy": 0, "single": 0, **_MULTIPLE},
    "p32": {"born alive": 1, "live birth": 1, "born dead": 2, "stillbirth": 2}
    | {"miscarriage": 3, "abortion": 4},
}
_NO_ANSWER = dict.fromkeys(("missing", "inconsistent", "dont know", "dk"), math.nan)


def label_codes(name: str) -> dict[str, float]:
    """The code of each standard label of a variable."""
    labelled = _LABELLED.get(re.sub(r"_\d+$", "", name), {})
    return _NO_ANSWER | {label_key(label): code for label, code in labelled.items()}
