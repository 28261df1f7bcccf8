"""The units that tables declare, and the angles that are not plain numbers."""

import math
import re

from ..source import Origin

_DEGREES = {  # in one of each
    r"d|dd|(decimal ?)?deg(rees?)?( ?(east|north|e|n))?|° ?[en]?": 1.0,
    r"rad(ians?)?": 180 / math.pi,
    r"h|hrs?|(decimal ?)?hours?|hour ?angle": 15.0,
    r"arc ?min(utes?)?": 1 / 60,
    r"arc ?sec(onds?)?": 1 / 3600,
    r"mas|milliarcsec(onds?)?": 1 / 3_600_000,
    r"gon|grads?|gradians?": 0.9,
}
_PREFIXES = {"": "", "k": "kilo", "c": "centi", "m": "milli", "n": "nano"}
_LENGTHS = {f"{short}m": f"{long}met(er|re)s?" for short, long in _PREFIXES.items()}
_LENGTHS |= {"um": "[µμ]m|microns?|micromet(er|re)s?", "å": "angstroms?", "px": "pix(els?)?"}
_LENGTHS |= {"ft": "feet|foot", "inch": "inches", "mi": "miles?"}
_BRACKETED = re.compile("in|yd|[mnuµ]?s|min|[km]?g|t|lb")  # Bare, these would be other words.
# In a file that is not UTF-8 these bytes are kept as surrogates. Windows writes the signs as them.
_SIGNS = {0xDCB0: "°", 0xDCB5: "µ", 0xDCC5: "Å"}
ANGLE = re.compile("|".join(_DEGREES))
_LENGTH = re.compile("|".join(["dm", *_LENGTHS, *_LENGTHS.values()]))
_OTHER = re.compile(r"[(\[].*[)\]]|in|s|ms|mag|[mk]?pc|au|yr|kg|degrees? \w+|[a-z]{1,3}/[a-z]{1,3}")
_JOINED = re.compile(r"(?i)(?<![a-z])(ra|dec?|g?lon|long|g?lat)(?=(deg|rad|hours?)$)")
_SEXAGESIMAL = re.compile(
    r"(?i)[nsew]? ?[-+\u2212]?\d{1,3} ?[:hd°º ] ?\d\d?(\.\d+)? ?"
    r"([:m'\u2032\u2019 ] ?(\d\d?(\.\d*)? ?(s|\"+|''|\u2033|\u201d)?)?)? ?[nsew]?"
)
SEXAGESIMAL = "sexagesimal positions are not read; convert them to decimal degrees"


def words_of(name: str) -> list[str]:
    """The words of a name, in lower case: "RAdeg" and "posX_mm" are parted too."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _JOINED.sub(r"\1 ", name.translate(_SIGNS)))
    return re.findall(r"[^\W_]+", name.lower())


def unit_in(name: str) -> str | None:
    """The unit that a name gives in brackets; or one of angle or length, as a later word."""
    phrases = list(map(_plain, re.findall(r"[(\[](.*?)[)\]]", name)))
    words = (*phrases, *words_of(name)[:0:-1])
    found = [
        *filter(_BRACKETED.fullmatch, phrases),
        *(x for x in words if ANGLE.fullmatch(x) or is_length(x)),
    ]
    return found[0] if found else None


def is_length(unit: str) -> bool:
    return bool(_LENGTH.fullmatch(_plain(unit))) or _plain(unit) in ("in", "yd")


def require_same(units: dict[str, str | None], origin: Origin | None = None) -> None:
    """Raise if two of these things are declared to be in different units."""
    given = [(name, unit) for name, unit in units.items() if unit]
    for name, unit in given[1:]:
        if _meaning(unit) != _meaning(given[0][1]):
            cause = (
                f"{given[0][0]} is in {given[0][1]} but {name} is in {unit}; convert one of them"
            )
            raise origin.error(cause) if origin else ValueError(cause)


def degrees_in(unit: str) -> float | None:
    """The degrees in one of a unit, or None if it is no angle."""
    return next((x for form, x in _DEGREES.items() if re.fullmatch(form, _plain(unit))), None)


def _meaning(unit: str) -> float | str:
    """A value that is equal for all the spellings of a unit."""
    same = (short for short, form in _LENGTHS.items() if re.fullmatch(form, _plain(unit)))
    return degrees_in(unit) or next(same, _plain(unit)).replace("inch", "in")


def is_unit(cell: str) -> bool:
    forms = (ANGLE, _LENGTH, _OTHER)
    return any(form.fullmatch(cell.strip().lower().replace("_", " ")) for form in forms)


def is_sexagesimal(cell: object) -> bool:
    return isinstance(cell, str) and bool(_SEXAGESIMAL.fullmatch(cell.strip()))


def _plain(unit: str) -> str:
    return unit.translate(_SIGNS).strip(" ()[].").lower().replace("_", " ")
