"""The methods that a survey's value labels name. Their wording changes from survey to survey."""

import re

from evalsys.files.text import words
from evalsys.readers.sheets.labels import METHOD

#: Patterns for the start of a word. Where two match at one place, the first counts.
_PATTERNS = {
    "none": r"not (?:currently )?using|no method|non user",
    "other_traditional": r"herb|amulet|massage|folk|gris gris|washing|prolonged breast"
    r"|other traditional",
    "other_modern": r"ot?her modern|modern (?:methods? of )?periodic abstinence|mucus|billing"
    r"|basal body|symptothermal",
    "female_sterilization": r"female sterili[sz]|tubal",
    "male_sterilization": r"male sterili[sz]|vasectom",
    "implant": r"implant|norplant",
    "iud": r"(?:pp)?iuc?d",
    "injectable": r"inject|depo\b|sayana",
    "emergency": r"(?:emergency|morning after)(?: contracept\w+)?(?: pill)?",
    "pill": r"pill|n tablet",
    "patch": r"patch",
    "ring": r"ring\b",
    "female_condom": r"female condom",
    "male_condom": r"condom",
    "diaphragm": r"diaphr",
    "spermicide": r"foam|jelly|suppositor|spermicid|intravag",
    "standard_days": r"(?:standard|std|fixed) days|beads|collier|fertility wheel",
    "lam": r"lam\b|lact\w* amen",
    "rhythm": r"rhythm|periodic abstinence",
    "withdrawal": r"withdrawal",
    "abstinence": r"abstinence",
    "douche": r"douch",
}
_MENTION = re.compile("|".join(rf"\b(?P<{name}>{found})" for name, found in _PATTERNS.items()))


def methods_named(label: str) -> list[str]:
    """The methods in a label such as `injections 2 month` or `pill withdrawal`, in its order."""
    if whole := METHOD.find(label):
        return [whole]
    return [str(match.lastgroup) for match in _MENTION.finditer(" ".join(words(label)))]


def method_named(label: str) -> str | None:
    """The first method in a label, which may be `none`."""
    return next(iter(methods_named(label)), None)
