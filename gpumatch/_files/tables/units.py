"""The units that tables declare, and the angles that are not plain numbers."""

import math
import re

_DEGREES = {  # in one of each
    r"d|dd|(decimal ?)?deg(rees?)?( ?(east|north|e|n))?|° ?[en]?": 1.0,
    r"rad(ians?)?": 180 / math.pi,
    r"h|hrs?|(decimal ?)?hours?|hour ?angle": 15.0,
    r"arc ?min(utes?)?": 1 / 60,
    r"arc ?sec(onds?)?": 1 / 3600,
    r"mas|milliarcsec(onds?)?": 1 / 3_600_000,
    r"gon|grads?|gradians?": 0.9,
}
_LENGTHS = {"m": "met(er|re)s?", "um": "[µμ]m|microns?", "px": "pix(els?)?", "ft": "feet"}
ANGLE = re.compile("|".join(_DEGREES))
_LENGTH = re.compile("|".join(["[cdkmn]m|å|angstroms?", *_LENGTHS, *_LENGTHS.values()]))
_OTHER = re.compile(r"[(\[].*[)\]]|in|s|ms|mag|[mk]?pc|au|yr|kg|degrees? \w+|[a-z]{1,3}/[a-z]{1,3}")
_JOINED = re.compile(r"(?i)(?<![a-z])(ra|dec?|g?lon|long|g?lat)(?=(deg|rad|hours?)$)")
_SEXAGESIMAL = re.compile(
    r"(?i)[nsew]? ?[-+\u2212]?\d{1,3} ?[:hd°º ] ?\d\d?(\.\d+)? ?"
    r"([:m'\u2032\u2019 ] ?(\d\d?(\.\d*)? ?(s|\"+|''|\u2033|\u201d)?)?)? ?[nsew]?"
)
SEXAGESIMAL = "sexagesimal positions are not read; convert them to decimal degrees"


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case: "RAdeg" and "posX_mm" are parted too."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _JOINED.sub(r"\1 ", name))
    return re.findall(r"[^\W_]+", name.lower())


def unit_in(name: str) -> str | None:
    """The unit of angle or length that a name gives in brackets, or as a later word."""
    phrases = map(_plain, re.findall(r"[(\[](.*?)[)\]]", name))
    units = (
        x for x in (*phrases, *words_of(name)[:0:-1]) if ANGLE.fullmatch(x) or _LENGTH.fullmatch(x)
    )
    return next(units, None)


def degrees_in(unit: str) -> float | None:
    """The degrees in one of a unit, or None if it is no angle."""
    return next((x for form, x in _DEGREES.items() if re.fullmatch(form, _plain(unit))), None)


def meaning(unit: str) -> float | str:
    """A value that is equal for all the spellings of a unit."""
    same = (short for short, form in _LENGTHS.items() if re.fullmatch(form, _plain(unit)))
    return degrees_in(unit) or next(same, _plain(unit))


def is_unit(cell: str) -> bool:
    forms = (ANGLE, _LENGTH, _OTHER)
    return any(form.fullmatch(cell.strip().lower().replace("_", " ")) for form in forms)


def is_sexagesimal(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SEXAGESIMAL.fullmatch(cell.strip()))


def _plain(unit: str) -> str:
    return unit.strip(" ()[].").lower().replace("_", " ")
