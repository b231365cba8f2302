"""A policy's reserves, year by year and method by method."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..contracts.interest import InterestLike
from ..contracts.policy import Policy, require_policy
from ..engine.batch import Batch
from ..engine.leg import DATE_TOLERANCE
from ..lives.basis import OLDEST
from ..lives.model import Lives, probabilities_of
from ..lives.queries import require_lives
from ..lives.status import StatusLike
from ..support import checks
from ..support.checks import Array
from ..support.errors import InputError
from .known_state import known_at
from .legs import LegBuilder
from .modified import ZILLMER, method_named, net_premiums
from .reserves import reserve

# Years in which the stated survivors are less likely than this are left out.
_TOO_RARE = 1e-9


def reserve_table(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    methods: str | Iterable[str] = ("level",),
    alive: Sequence[bool] | StatusLike | None = None,
    zillmer: float = 0,
) -> pd.DataFrame:
    """The reserve of one policy at the end of each policy year, by one or more methods.

    Parameters
    ----------
    policy : Policy
        The benefits and the premiums, such as `whole_life("joint")`.
    lives : Lives
        The model at the ages at issue, as in `model.at(65, 62)`.
    interest : float or Interest
        The effective yearly rate, or a curve that starts at issue.
    methods : str or list of str, default ("level",)
        Any of the methods of `reserve`.
    alive : list of bool, Status or str, optional
        Whether each life is alive in every year of the table, or a status that is known to hold. By
        default all are alive.
    zillmer : float, default 0
        The initial expense of the method "zillmer", which is added if it is not listed.

    Returns
    -------
    DataFrame
        A row for each year `t` from 1 to the end of the policy, and a column for each method.
        `.attrs["premiums"]` gives each method's yearly premium in the `first_year`, on `renewal`,
        and `after_year_20` if premiums last so long.

    Notes
    -----
    Each reserve is taken just before the premium, or the endowment, that is then due. A year is
    left out if the stated survivors have a probability below 1e-9 in it.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.FGM(0.8)).at(35, 32)
    >>> policy = lc.endowment("joint", 25, 1000)
    >>> table = lc.reserve_table(policy, couple, 0.05, ["level", "illinois"])
    >>> print(table.loc[[1, 5, 25]].round(2))
          level  illinois
    t
    1     21.81      9.83
    5    119.40    109.12
    25  1000.00   1000.00
    """
    given = checks.instance(methods, Iterable, "methods", "a list of methods")
    names = [method_named(x) for x in ([given] if isinstance(given, str) else given)]
    expense = checks.number(zillmer, "zillmer", checks.NON_NEGATIVE)
    if not names:
        raise InputError('methods must name at least one, such as "level"')
    years = _years(require_policy(policy), require_lives(lives), interest, alive)
    table, premiums = pd.DataFrame(index=pd.Index(years, name="t")), {}
    for name in dict.fromkeys(names + [ZILLMER] * bool(expense)):
        own = expense if name == ZILLMER else 0.0
        table[name] = reserve(policy, lives, interest, years, alive, method=name, zillmer=own)
        found = net_premiums(policy, lives, interest, name, own)
        premiums[name] = {"first_year": float(found.first_year), "renewal": float(found.renewal)}
        if policy.premiums.term is None or policy.premiums.term > 20:
            later = found.level if found.years <= 20 else found.renewal
            premiums[name]["after_year_20"] = float(later)
    # A reserve that is 0 but for rounding would be printed as −0.00.
    table = table.mask(table.abs() < 1e-12 * max(x["renewal"] for x in premiums.values()), 0.0)
    table.attrs["premiums"] = premiums
    return table


def _years(
    policy: Policy, lives: Lives, interest: InterestLike, alive: Sequence[bool] | StatusLike | None
) -> Array:
    legs = [
        part.leg for part in LegBuilder(lives, interest).contract(policy) if part.kind != "expense"
    ]
    if shape := Batch.of(legs, lives).shape:
        raise InputError(
            f"a table of reserves is for one policy, not for arrays or ranges of shape {shape}"
        )
    end = max(leg.maturity for leg in legs)
    years = np.arange(1, int(min(end, OLDEST) + DATE_TOLERANCE) + 1)
    known = known_at(0.0, len(lives.ages), alive, None).status
    with np.errstate(all="ignore"):
        years = years[probabilities_of(lives).probability(known, years + 0.0) > _TOO_RARE]
    if not years.size:
        raise InputError(
            "the policy has no whole year at whose end the stated survivors are possible"
        )
    return years
