"""Words as people type them, and words for the lives."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from .errors import InputError


def plain(text: object) -> str:
    """Lower case, without accents or typographic variants."""
    text = str(text)
    if not text.isascii():
        text = re.sub(r"[\u0300-\u036f\ufeff\u200b]", "", unicodedata.normalize("NFKD", text))
    return text.lower()


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(text).split())


# Code counts lives from 0 and columns count them from 1, so messages name them in words.
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
BLANKS = frozenset(["", "-", "–", "—", ".", "..", "na", "n/a", "n.a.", "nan", "null", "none"])
MALE, FEMALE = "male", "female"
# English, Indonesian and the main European languages, without accents.
SEXES = {
    MALE: _words(
        "male males man men m laki lakilaki lelaki pria lk mann manner maenner mannlich homme "
        "hommes masculin hombre hombres varon varones masculino homem homens uomo uomini maschi "
        "maschio mannen menn maend mænd miehet mezczyzni muzi 남자 남성 男 男性"
    ),
    FEMALE: _words(
        "female females woman women f w perempuan wanita pr frau frauen weiblich femme femmes "
        "feminin mujer mujeres femenino feminino mulher mulheres donna donne femmine femmina "
        "vrouw vrouwen kvinna kvinnor kvinner kvinder naiset kobiety zeny 여자 여성 女 女性"
    ),
}
SEX_WORDS = _words(
    "sex gender jeniskelamin kelamin jk geschlecht sexe sexo sesso geslacht kon køn kjønn "
    "sukupuoli plec pohlavi"
)
AGE_WORDS = _words(
    "age ages usia umur alter lebensalter edad idade eta leeftijd alder ika wiek vek "
    "연령 연령별 나이 年齢"
)
_YES = {"1", "true", "yes", "y", "ya", "benar"}
_NO = {"0", "false", "no", "n", "tidak", "salah"}


def key(text: object) -> str:
    """A header reduced to its letters and digits."""
    return re.sub(r"[\W_]", "", plain(text))


def hyphenated(text: object) -> str:
    """A name as we spell it: "Whole life" and "whole_life" are "whole-life"."""
    return re.sub(r"[\s_]+", "-", str(text).strip().lower())


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    """Names as a sentence lists them: "a, b and c"."""
    *others, last = list(names) or ["nothing"]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def yes_or_no(cell: object) -> bool:
    word = re.sub(r"[.,]0+$", "", str(cell).strip().lower())
    if word not in _YES | _NO:
        raise InputError(f"expected 1 or 0, true or false, yes or no, not {cell!r}")
    return word in _YES


def sex_named(text: object, among: Iterable[object] = ()) -> str | None:
    """The sex that a word names, or None.

    A single letter can depend on the other words that it stands `among`: P is a man beside W (pria
    and wanita), but a woman beside L (perempuan and laki-laki).
    """
    name, others = key(text), {key(other) for other in among}
    letters = {"l": MALE, "h": MALE, "v": FEMALE, "k": FEMALE}
    letters["p"] = MALE if "w" in others else FEMALE
    # In Spanish, M is mujer and H is hombre.
    letters["m"] = FEMALE if "h" in others and "f" not in others else MALE
    return letters.get(name) or next((sex for sex, words in SEXES.items() if name in words), None)


def sex_in(name: str) -> str | None:
    """The one sex that the name of a table or of a sheet speaks of, if any."""
    words = set(re.findall(r"[a-z]{3,}", plain(name)))
    found = [sex for sex, spellings in SEXES.items() if words & spellings]
    return found[0] if len(found) == 1 else None
