"""What the words around a file's figures say of them: their kind, unit, compounding and years.

A vocabulary gives a pattern for each meaning. Titles are prose, so some words that settle a header
count there only within a phrase. To teach the readers a new word, add it here.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...support.advice import Argument
from ...support.errors import warn
from ...support.words import plain
from .body import Skipped, is_numeric
from .sheet import Sheet
from .values import Cell

Patterns = Mapping[str, str]
DIVISORS = {
    "per-million": 1e6,
    "per-100000": 1e5,
    "per-10000": 1e4,
    "per-mille": 1e3,
    "percent": 100.0,
}
# For each unit: its number, the other words that may follow "per", and those that stand alone.
_UNITS = {
    "per-million": ("1[., ]{0,2}000[., ]{0,2}000", "millions?|juta", "ppm"),
    "per-100000": ("100[., ]{0,2}000", "hundred thousand|seratus ribu|100k", "pcm"),
    "per-10000": ("10[., ]{0,2}000", "ten thousand|sepuluh ribu", "bps?|basis points?|‱"),
    "per-mille": ("1[., ]{0,2}000", "mille|mill?|thousands?|(?:se)?ribu", "‰|[0o]/[0o]{2}"),
    "percent": ("100", "cent|centages?|sen|sentase|hundred", "%|pct|percent|persen|prozent"),
}
_PER, _END = r"(?:per|pro|pour|por|je)[ -]?", r"(?![a-z]|[.,]?\d| percentile)"


def _standing_alone(words: str) -> str:
    """A sign such as % may touch a word, but letters must make a whole one."""
    return "|".join(rf"(?<![a-z]){x}(?![a-z])" if x[0].isalpha() else x for x in words.split("|"))


UNITS_IN_HEADERS = {
    name: rf"{_PER}(?:{number}|{words}){_END}|{_standing_alone(alone)}"
    + (rf"|(?<![\d.,]){number}(?![.,]?\d)" if name != "percent" else "")
    for name, (number, words, alone) in _UNITS.items()
}
# Not after a number, as in "at 3 percent interest".
UNITS_IN_TITLES = {
    name: rf"(?<![\d.,] )(?<!\d)(?:\b(?:{_PER}|in |dalam )(?:{number}|{words}){_END}"
    rf"|(?:\bin|\bdalam|[(:]|^) ?(?:{alone})(?![a-z])|(?<![a-z\d.,])(?:{alone})\W*$)(?! interest)"
    for name, (number, words, alone) in _UNITS.items()
}

# What a table's column holds. "other" is a count or an expectation, from which we make no table.
TABLE_KINDS = {
    "q": r"\b(?:n?qx|qy|probdeath)\b|(?:death|mortality) prob|(?:probabilit\w+|chances?) of "
    rf"(?:dying|death)|sterbewahrsch|quotients? de|(?:peluang|probabilitas) (?:ke)?(?:mati|mening)"
    rf"|{plain('사망확률')}",
    "p": r"\b(?:n?px|py|probsurv)\b|survival prob|(?:probabilit\w+|chances?) of surviv"
    r"|peluang hidup",
    "l": r"\b(?:lx|ly|survivors)\b|number (?:of )?(?:lives|living|alive|surviving)",
    "m": r"\b(?:n?mx|μx|mux|deathrate)\b|central (?:death |mortality )?rate|force of mortality"
    r"|death rates \((?:period|cohort)",
    # A table that is "projected with improvement scale X" holds death rates all the same.
    "improvement": r"^(?:(?!\b(?:with|without|using|by|after|before|no|incl\w*)\b).)*?"
    r"\bimprovement",
    "other": r"life exp|expectation of life|number dying|person years|lebenserwartung|esperan"
    r"|\b(?:deaths|exposures?|population|expectancy)\b",
}
YEARS = {
    "birth": r"(?<!period[ -])cohorts?\b(?![ -]comp)|kohor|generation|\bborn\b|(?:year|tahun)s? "
    r"(?:of )?(?:birth|(?:ke)?lahir)|birth ?year|geburtsjahr|annees? de naissance",
    "calendar": r"\bperiod (?:life|mortality|death|table|rate|[qm]x|\dx\d)|calendar year",
}

# What a curve's column holds. Where a header has several, the first decides.
CURVE_KINDS = {
    "discount": r"price|factor|\bdf\b",
    "forward": r"forward|fwd",
    "yield to maturity": r"ytm|to maturity|imbal",
    "par": r"\bpar\b(?! (?:an|annee|mois|maturite|echeance|duree|la|le|l)\b)"
    r"|swap|constant maturity",
    "spot": r"spot|zero",
}
CURVE_KINDS_IN_TITLES = CURVE_KINDS | {
    "discount": r"discount factor|faktor diskon|zero[ -]coupon (?:bond )?price",
    "forward": r"\b(?:forwards?|fwd)\b(?![ -](?:looking|guidance))",
}
# How many times a year rates are compounded.
_HOW_OFTEN = {
    "continuous": r"continuous(?:ly)?|cont\b\.?|kontinu|stetig",
    "2": r"semi[ -]?annual(?:ly)?|half[ -]?yearly|twice a year|semesteran"
    r"|bond[ -]equivalent",
    "4": r"quarterly|triwulanan",
    "12": r"monthly|bulanan",
    "365": r"daily",
    "1": r"(?<!semi)(?<!semi[ -])annual(?:ly)?|(?<!half)(?<!half[ -])yearly",
}
_COMPOUNDED = r"(?:compound\w*|comp\b\.?|convertible|coupons?|payable)"
COMPOUNDING = {
    name: rf"\b(?:{words})\W{{0,3}}{_COMPOUNDED}|{_COMPOUNDED}\W{{0,3}}(?:{words})"
    for name, words in _HOW_OFTEN.items()
}
COMPOUNDING["continuous"] += r"|\bcontinuous|force of interest"
# Without "compounded", a word may only say how often the file comes out, or that a title goes on.
MAYBE_COMPOUNDING = {name: rf"\b(?:{_HOW_OFTEN[name]})" for name in ("continuous", "2", "4", "12")}
ABBREVIATED_COMPOUNDING = {"continuous": r"\bc\.?c\b", "2": r"\bs\.?a\b|\bbey\b"}

# How many of each unit of time make a year, and its names. NFKD has split any accents off.
TIME_UNITS = {
    "years": (1.0, "y|yrs?|years?|t|thn?|tahun|j|jahren?|jahr|jaar|a|ans?|annees?|anos?|anni|年"),
    "half-years": (2.0, "semesters?|half[ -]years?"),
    "quarters": (4.0, "q|qtrs?|quarters?|triwulan|kuartal"),
    "months": (
        12.0,
        "m|mos?|mths?|mon|months?|b|bln?|bulan|mois|monate?|mes|meses|mesi|maanden|[ヶケか]月",
    ),
    "weeks": (365 / 7, "w|wks?|weeks?|minggu|pekan|wochen?|semaines?"),
    "days": (365.0, "d|days?|hari|tage?|jours?|dias?|dagen"),
}

_MARK = re.compile(r" ?(?:[*†‡#]+|[¹²³⁰⁴-⁹ᵃ-ᶻ]+⁾?|\[\w+(?: \d+)?\]|\([a-w\d]\))$")


class Statement(NamedTuple):
    meaning: str
    words: str
    place: str

    def __str__(self) -> str:
        return f"{self.place} says {self.words[-60:]!r}"


def said_in(text: str, vocabulary: Patterns, place: str = "the header") -> list[Statement]:
    """One statement for each meaning that the text has, in the vocabulary's order."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|_", " ", text[:2000]))
    words = re.sub(r"\b([a-zμ]) ?\(([xy])\)", r"\1\2", words)  # "q(x)" is "qx"
    found = (
        (name, re.search(pattern, words, re.MULTILINE)) for name, pattern in vocabulary.items()
    )
    return [Statement(name, match[0].strip(" (:"), place) for name, match in found if match]


class Captions:
    """The name of a sheet, the titles above its header and the notes below its rows."""

    def __init__(self, sheet: Sheet, notes: Sequence[Skipped]) -> None:
        titles = "\n".join(" ".join(filter(None, row)) for row in sheet.above[::-1])
        self.texts = {
            "the sheet's name": sheet.name,
            "the title": titles,
            "a footnote": "\n".join(note.text for note in notes),
        }

    def say(self, vocabulary: Patterns, without: str = "(?!)") -> list[Statement]:
        """All that they say, once the passages that match `without` are left out."""
        texts = {place: re.sub(without, "", x, flags=re.I) for place, x in self.texts.items()}
        return [one for place, text in texts.items() for one in said_in(text, vocabulary, place)]


def meanings(statements: Sequence[Statement]) -> set[str]:
    return {one.meaning for one in statements}


def nearest(statements: Sequence[Statement]) -> list[Statement]:
    """Those of the first place that says anything, which outranks the others."""
    return [one for one in statements if one.place == statements[0].place]


def warn_if_overruled(said: Statement | None, name: str, value: object, agrees: bool) -> None:
    """An argument outranks the file, which may be worded wrongly, but never in silence."""
    if said and not agrees:
        warn(f"{said}, but {Argument(name, value)} is used. Is that meant? If not, leave it out")


def without_mark(text: str) -> str:
    """A label or a figure without a footnote's mark, such as * or (p)."""
    return _MARK.sub("", text) or text if len(text) < 200 else text


def figure_in(cell: Cell) -> Cell:
    """A number without its footnote's mark. Any other cell stays as it is."""
    is_marked = isinstance(cell, str) and not cell[-1:].isdecimal()
    return bare if is_marked and is_numeric(bare := without_mark(str(cell))) else cell
