"""What a fit to couples has besides its laws and its copula, as the user asks for it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...lives.bereavement import band_ends, factor_ages
from ...support import checks
from ...support.errors import InputError

BandEnds = Sequence[float] | None
FittedBereavement = BandEnds | str  # the ends of bands, or `DECAYING`
Unreported = int | Sequence[int] | None
DECAYING = "decaying"


class FurtherTerms(NamedTuple):
    shock: bool = False
    # The ends of the bands of bereavement, or `DECAYING`. None means no bereavement.
    bereavement: tuple[float, ...] | str | None = None
    unreported: tuple[int, ...] = ()  # the lives, from 1, whose first deaths may go unreported
    ages: tuple[float, ...] = ()  # those at which each factor is fitted, if it varies with age

    @property
    def decays(self) -> bool:
        return self.bereavement == DECAYING

    @property
    def band_ends(self) -> tuple[float, ...]:
        return self.bereavement if isinstance(self.bereavement, tuple) else ()

    @property
    def band_starts(self) -> list[float]:
        return [] if self.bereavement is None else [0.0, *self.band_ends]

    @property
    def factors_at_an_age(self) -> int:
        """One for each band, or else k₀ and k∞."""
        return 2 if self.decays else len(self.band_starts)


def checked_bereavement(bereavement: FittedBereavement) -> tuple[float, ...] | str | None:
    if bereavement is None or (isinstance(bereavement, str) and bereavement == DECAYING):
        return bereavement
    example = (
        "the ends of bands in years, as [0.25, 1]; [] for one lasting factor; "
        f'"{DECAYING}"; or None'
    )
    checks.instance(bereavement, list | tuple | np.ndarray, "bereavement", example)
    return tuple(band_ends(bereavement, "bereavement").tolist())


def checked_ages(ages: Sequence[float] | None) -> tuple[float, ...]:
    return () if ages is None else tuple(factor_ages(ages, "bereavement_ages").tolist())


def require_bereavement_for_ages(choices: Sequence[FurtherTerms], ages: Sequence[object]) -> None:
    if ages and all(terms.bereavement is None for terms in choices):
        raise InputError(
            "bereavement_ages needs factors to fit at those ages: add bereavement=[] for one "
            f'lasting factor, or the ends of bands, or "{DECAYING}"'
        )


def checked_unreported(lives: Unreported) -> tuple[int, ...]:
    given = np.asarray([] if lives is None else lives, dtype=object).ravel()
    if not all(
        type(x) is not bool and isinstance(x, int | np.integer) and x in (1, 2) for x in given
    ):
        raise InputError(
            "unreported names the lives whose first deaths may go unreported, so it must be 1, 2 "
            f"or [1, 2], not {lives!r}"
        )
    return tuple(sorted({int(life) for life in given}))


def checked_shock(shock: bool) -> bool:
    return bool(checks.instance(shock, bool | np.bool_, "shock", "True to fit one, or False"))
