"""What people call the facts about a life, in the headers of books and of data on couples.

Every reader builds its `Vocabulary` from these spellings, so one that is added here is known to
them all. Spellings are compared as `words.key` leaves them: in lower case, letters and digits only.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .words import AGE_WORDS, FEMALE, MALE, ORDINALS, SEX_WORDS, key, plain

_SPELLINGS = {
    "age": " ".join(sorted(AGE_WORDS - {"ages"})),
    "entry_age": "entryage ageatentry issueage ageatissue startage usiamasuk umurmasuk",
    "exit_age": "exitage ageatexit endage lastage usiakeluar umurkeluar",
    "sex": " ".join(sorted(SEX_WORDS)),
    "alive": "alive hidup",
    "died": "died dead isdead meninggal",
    "birth_date": "birthdate dateofbirth dob born birth tanggallahir tgllahir",
    "death_date": "deathdate dateofdeath dod tanggalmeninggal tglmeninggal tanggalkematian "
    "tanggalwafat tglwafat",
    "birth_year": "birthyear yearofbirth yearborn yob lahir tahunlahir thnlahir",
    "death_year": "deathyear yearofdeath yeardied yod wafat tahunwafat thnwafat tahunmeninggal "
    "tahunkematian",
    "marriage_date": "married marriage marriagedate dateofmarriage marriageyear yearofmarriage "
    "tanggalnikah tglnikah tanggalmenikah tanggalpernikahan tahunnikah tahunmenikah",
    "issue_date": "issuedate dateofissue commencementdate inceptiondate tanggalterbit",
    # The start and the end of observation, which need not be those of any policy.
    "entry_date": "entrydate entry dateofentry startdate tanggalmasuk tglmasuk",
    "end_date": "enddate end exitdate exit dateofexit censordate tanggalakhir tanggalkeluar",
}


class Person(NamedTuple):
    """Whom a header is about: a life, counted from 1, and the sex if the word gives one."""

    life: int
    sex: str | None = None


_PERSONS = {
    **{str(life): Person(life) for life in range(1, len(ORDINALS) + 1)},
    **dict.fromkeys(("member", "members", "life1", "pensioner", "peserta"), Person(1)),
    **dict.fromkeys(("spouse", "spouses", "partner", "partners", "life2"), Person(2)),
    **dict.fromkeys(("pasangan", "suamiistri", "istrisuami"), Person(2)),
    "husbands": Person(1, MALE),
    **dict.fromkeys(("wifes", "isteri"), Person(2, FEMALE)),
    **dict.fromkeys(("husband", "suami", "male", "pria", "lakilaki", "m"), Person(1, MALE)),
    **dict.fromkeys(("wife", "istri", "female", "wanita", "perempuan", "f"), Person(2, FEMALE)),
}
# A person and a field can spell an ordinary word by accident: "eta" is Italian for age.
_ACCIDENTS = ("meta", "feta")
# Months and thousands are not among these units, because they change what the numbers mean.
_HARMLESS_UNIT = re.compile(
    r"[(\[]\s*(in )?(years?|yrs?|tahun|thn|rp\.?|idr|usd|eur|gbp|cad|aud|sgd|myr|chf|[$€£])\s*[)\]]"
    r"|[ _](years|yrs|idr|usd|eur|gbp)$"
)


def spellings(*facts: str) -> tuple[str, ...]:
    """The usual headers for any of these facts."""
    return tuple(word for fact in facts for word in _SPELLINGS[fact].split())


def header_key(header: object) -> str:
    """A header reduced to its letters and digits, without a unit such as "(years)" or "(Rp)"."""
    return key(_HARMLESS_UNIT.sub("", plain(str(header)[:200]).strip()))


class Meaning(NamedTuple):
    """The field that a header names, and whose it is if the header says."""

    field: str
    person: Person | None = None


class Vocabulary:
    """The headers that one reader knows: some spellings for each of its fields.

    A field in `personal` may also have a word for a person before or after it, as in "Spouse DOB".
    """

    def __init__(self, fields: Mapping[str, Iterable[str]], personal: Iterable[str] = ()) -> None:
        self._meanings = {word: Meaning(field) for field in fields for word in fields[field]}
        for field in personal:
            for word in fields[field]:
                for whose, person in _PERSONS.items():
                    # "sex_male" is a column of ones and zeros, not the sex of the man.
                    if field == "sex" and whose in ("m", "f", MALE, FEMALE):
                        continue
                    for spelling in (word + whose, whose + word):
                        self._meanings.setdefault(spelling, Meaning(field, person))
        for word in _ACCIDENTS:
            self._meanings.pop(word, None)

    def meaning(self, header: object) -> Meaning | None:
        return self._meanings.get(header_key(header))
