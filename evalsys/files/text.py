"""Cell text: cleaning it, and comparing it without regard to case, accents or punctuation."""

import re
import unicodedata
from collections.abc import Mapping

from evalsys.files.encodings import mended

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_SURROGATE = re.compile("[\ud800-\udfff]")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_PLAIN_NUMBER = re.compile(r"([-+]?)0*([0-9]+)(?:[.,]([0-9]*?)0*)?")
#: What tells `<5` from `>5`, and `1-2` from `12`.
_SIGNS = re.compile(r"[<>≤≥]|(?<=[0-9])(?: ?\+|[-.,/](?=[0-9]))")
_FILLERS = frozenset(("of", "the", "de", "del", "la", "el", "du", "des", "le"))
_NO_ANSWER_CODE = re.compile(r"-(9+[5-8]?|8+|7+|66+)")


def clean(text: str) -> str:
    """A cell without stray spaces or invisible marks. Non-UTF-8 bytes are Windows-1252."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _SURROGATE.sub("\ufffd", mended(text)))
    if not text.isprintable():
        text = re.sub(r"\r\n|\s", " ", _INVISIBLE.sub("", text))
    text = text.strip()
    formula = text.startswith("=") and _TEXT_FORMULA.fullmatch(text)
    return formula[1].strip() if formula else text


def fold(text: str) -> str:
    """Lower case, without accents, and with ASCII digits and dashes."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    plain = (str(unicodedata.decimal(c, c)) for c in letters if not "\u0300" <= c <= "\u036f")
    return unicodedata.normalize("NFC", re.sub("[\u2010-\u2015\u2212]", "-", "".join(plain)))


def plain(text: str) -> str:
    """What two categories share if they differ only in case, spacing or a final full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split()) or text


def words(text: str) -> list[str]:
    """The folded words of a name or label."""
    spaced = (c if unicodedata.category(c)[0] in "LMN" else " " for c in fold(text))
    return "".join(spaced).split()


def key(text: str) -> str:
    """What two spellings of one name or label share: `Mes de entrevista` and `mes_entrevista`."""
    number = _PLAIN_NUMBER.fullmatch(fold(text))
    if number:
        return number[1].strip("+") + number[2] + (f".{number[3]}" if number[3] else "")
    found = words(re.sub(r"\b[dDlL]['’](?=\w)", "", text))
    joined = "".join([word for word in found if word not in _FILLERS] or found)
    return joined + "".join(_SIGNS.findall(text)) if joined else text


def lexicon(spellings: Mapping[str, str]) -> dict[str, str]:
    """The name that each key stands for, given each name's other spellings between commas."""
    found: dict[str, str] = {}
    for name, others in spellings.items():
        for spelling in filter(None, map(str.strip, (name, *others.split(",")))):
            if found.setdefault(key(spelling), name) != name:
                raise ValueError(f"{spelling!r} stands for two names")
    return found


_NO_ANSWER = lexicon(
    {
        "": """na, nan, nat, null, ., .., ?, missing, unknown, not known, don't know, do not know,
        dk, refused, no answer, no response, not stated, not applicable, not asked, no data,
        no sabe, no responde, no contesta, ns/nr, ns/nc, no sabe no responde, no sabe no contesta,
        sin dato, sin datos, sin respuesta, sin información, no aplica, desconocido,
        ignorado, ne sait pas, nsp, manquant, inconnu, sans réponse, non déclaré, sans objet"""
    }
)


def is_no_answer(text: str) -> bool:
    """Whether a cell says that there is no answer, as `n/a`, `no sabe` and `-99` do."""
    if text[:1].isdigit():
        return False
    found = key(text)
    # Without their strokes, these three could be a state's or a region's initials.
    initials = text.lower() in ("s/d", "n/d", r"\n")
    return initials or found in _NO_ANSWER or bool(_NO_ANSWER_CODE.fullmatch(found))


def is_dash(text: str) -> bool:
    """Whether a cell has only the stroke with which people fill an empty one."""
    return bool(text) and not fold(text).strip("-")


def shown(text: str) -> str:
    """A cell as messages quote it."""
    if not text:
        return "empty"
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: list[str], most: int = 12) -> str:
    """Some names between commas, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name if len(name) <= 60 else name[:57] + "..." for name in names[:most]) + more
