"""The tables, the ready model and the sample data that are known by name."""

from __future__ import annotations

import functools
from pathlib import Path

import pandas as pd

from ..copulas.families.frank import Frank
from ..lives.bereavement import Bereavement, by_sex, in_order_of
from ..lives.model import JointModel
from ..mortality.base import LifeTable
from ..mortality.laws import Gompertz
from ..support import checks
from ..support.words import FEMALE, MALE, hyphenated
from .couples.reader import read_couples
from .tables.reader import read_table
from .tables.soa import soa_table

_TMI_2019 = "Indonesian Mortality Table IV (2019)"
_TMI_1999 = "Indonesian Mortality Table II (1999), from the extra soa"
# A column of the bundled file, or an SOA id; and a description.
TABLES: dict[str, tuple[str | int, str]] = {
    "tmi-2019-male": ("male", _TMI_2019),
    "tmi-2019-female": ("female", _TMI_2019),
    "tmi-1999-male": (50013, _TMI_1999),
    "tmi-1999-female": (50014, _TMI_1999),
}
READY_MODELS = ("canada-bereavement-gompertz", "canada-frank-gompertz", "canada-widowhood-gompertz")
# Of the men and of the women among those couples, 98% entered between these ages.
_CANADIAN_AGES = ((53, 84), (46, 82))

# The ratios of the forces of contingent survivors to those of retirees, in the SOA's tables 3536
# and 3534 for men, and 3535 and 3533 for women.
_PRI_2012 = [
    [2.651, 2.441, 2.411, 2.0, 1.642, 1.36, 1.149, 1.044, 1.011, 1.0],
    [1.971, 1.795, 1.657, 1.494, 1.265, 1.089, 1.017, 1.0, 1.0, 1.0],
]
# Each has the factors of men and then of women as survivors.
READY_BEREAVEMENTS = {
    "moon-2011": Bereavement([[1.41, 1.14], [1.41, 1.14]], [0.5]),
    "shor-2012": Bereavement([1.27, 1.15]),
    "pri-2012": Bereavement(_PRI_2012, ages=range(55, 101, 5)),
    "us-gravesites": Bereavement([[1.6848, 1.2055], [1.9189, 1.5038]], [0.25]),
    "canada-unreported": Bereavement([[6.7568, 1.3526], [3.4611, 1.3858]], [0.25]),
    "canada": Bereavement([[127.59, 5.4644, 1.338], [127.59, 6.3618, 2.5812]], [0.015, 0.25]),
}


_CANADIAN = "14,889 Canadian annuity contracts of 1988 to 1993 (Frees, Carriere and Valdez, 1996)"
_SOURCES = {
    "moon-2011": "the meta-analysis of Moon et al. (2011), PLoS ONE 6(8)",
    "shor-2012": "the meta-analysis of Shor et al. (2012), Demography 49",
    "pri-2012": "the Society of Actuaries' Pri-2012 tables, as survivors' over retirees' mortality",
    "us-gravesites": "lifecopula's fit to 2,244 US veterans and their wives, from the Nationwide "
    "Gravesite Locator",
    "canada-unreported": f"lifecopula's fit to {_CANADIAN}, allowing for unreported deaths",
    "canada": f"lifecopula's fit to {_CANADIAN}, as they are recorded",
}


def source_of(model: JointModel) -> str | None:
    """Where a ready model or ready factors come from, whatever name they now go by."""
    for name in READY_MODELS:
        ready = ready_model(name)
        if all(
            getattr(model, x) == getattr(ready, x) for x in ("fitted_ages", "copula", "bereavement")
        ):
            return _SOURCES["canada"]
    for name, source in _SOURCES.items():
        factors = ready_bereavement(name)
        if model.bereavement in (factors, in_order_of(factors, (FEMALE, MALE))):
            return source
    return None


def _bundled_file(name: str) -> Path:
    """A file of the folder `tables`: inside an installed package, or at the root of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "tables" / name
    return installed if installed.exists() else package.parents[1] / "tables" / name


@functools.cache
def _load(name: str) -> LifeTable:
    source = TABLES[name][0]
    found = (
        soa_table(source)
        if isinstance(source, int)
        else read_table(_bundled_file("tmi-2019.csv"), source)
    )
    assert isinstance(found, LifeTable)
    return found


def table(name: str, *, fractional: str = "udd") -> LifeTable:
    """A life table by name.

    Parameters
    ----------
    name : str
        One of the names that `tables()` lists, such as "tmi-2019-male" or "tmi-2019-female". Those
        of TMI 1999 need the extra `soa`.
    fractional : {"udd", "constant-force", "balducci"}, default "udd"
        How deaths are spread within each year of age, as for `LifeTable`.

    Returns
    -------
    LifeTable
        The table.

    See Also
    --------
    read_table, soa_table : A table from your own file, or from the SOA's collection.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.table("tmi-2019-female").q[60:63]
    array([0.00671, 0.00707, 0.00746])
    """
    name = checks.choice(hyphenated(name), "table", TABLES)
    found = _load(name)
    return LifeTable(found.q, found.start_age, fractional, name)


def tables() -> pd.DataFrame:
    """List the life tables that `table` knows by name.

    Returns
    -------
    DataFrame
        The `name` and `description` of each.

    Examples
    --------
    >>> import lifecopula as lc
    >>> list(lc.tables()["name"])
    ['tmi-2019-male', 'tmi-2019-female', 'tmi-1999-male', 'tmi-1999-female']
    """
    return pd.DataFrame(
        [(n, about) for n, (_, about) in TABLES.items()], columns=["name", "description"]
    )


def ready_bereavement(name: str) -> Bereavement:
    """Published or fitted factors of bereavement, for a husband and then a wife.

    In a model whose tables' names put the woman first, the factors change places too.

    On tables of all lives, use them with `keep_tables="cohort"`. We recommend the range from
    "shor-2012" to "canada-unreported". Use "canada" only as a stress: it takes as real some deaths
    within days of each other that were probably just reported together.

    Parameters
    ----------
    name : {"moon-2011", "shor-2012", "pri-2012", "us-gravesites", "canada-unreported", "canada"}
        "moon-2011" has 1.41 for six months and then 1.14. "shor-2012" has lasting factors of 1.27
        for widowers and 1.15 for widows. "pri-2012" is a lasting factor by age, from 2.65 for men
        and 1.97 for women at 55 down to 1 at 100. It is the ratio of the SOA's tables for survivors
        and for retirees, so not all of it is widowhood. The others are our fits, with a band that
        ends after 3 months. "us-gravesites" is to 2,244 veterans and their wives, from the
        Nationwide Gravesite Locator of the US Department of Veterans Affairs. "canada-unreported"
        is to the couples of `ready_model`, allowing for wives' deaths that were not reported.
        "canada" is to the same couples as they are recorded, with a further band for the first 5.5
        days.

    Returns
    -------
    Bereavement
        The factors and their bands.

    References
    ----------
    Shor et al. (2012). Demography 49, doi 10.1007/s13524-012-0096-x.

    Moon et al. (2011). PLoS ONE 6(8), doi 10.1371/journal.pone.0023465.

    Examples
    --------
    >>> import lifecopula as lc
    >>> tables = ["tmi-2019-male", "tmi-2019-female"]
    >>> effect = lc.ready_bereavement("shor-2012")
    >>> couple = lc.JointModel(tables, bereavement=effect, keep_tables=True).at(65, 62)
    >>> round(lc.present_value(lc.Annuity("reversionary"), couple, 0.05), 4)
    2.7309
    """
    name = checks.choice(name, "bereavement", READY_BEREAVEMENTS)
    return by_sex(READY_BEREAVEMENTS[name], (MALE, FEMALE))


def ready_model(name: str) -> JointModel:
    """A model that is fitted to Canadian annuitants, with the husband as its first life.

    All are maximum-likelihood fits to 14,889 annuity contracts that were observed from 1988 to
    1993, as the R package CASdatasets distributes them. They take every death as reported when it
    happened, and so probably overstate the dependence twofold. For a best estimate, see
    `ready_bereavement`.

    Parameters
    ----------
    name : str
        "canada-bereavement-gompertz" has bereavement in three bands, and fits those couples. They
        reject the other two: "canada-widowhood-gompertz", whose constant shock gives too many close
        deaths at young ages, and "canada-frank-gompertz", a Frank copula anchored at birth.

    Returns
    -------
    JointModel
        The model. It warns when it prices lives far outside the ages of those couples.

    References
    ----------
    Frees, Carriere and Valdez (1996). Annuity valuation with dependent mortality. Journal of Risk
    and Insurance 63(2), 229–261.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.ready_model("canada-bereavement-gompertz").at(65, 62)
    >>> round(lc.present_value(lc.Annuity("last"), couple, 0.05), 3)
    14.835
    """
    name = checks.choice(name, "model", READY_MODELS)
    fitted = functools.partial(JointModel, anchor="birth", fitted_ages=_CANADIAN_AGES)
    if name == "canada-bereavement-gompertz":
        laws = [Gompertz.from_mode(86.8808, 10.4476), Gompertz.from_mode(95.3622, 9.2715)]
        return fitted(laws, bereavement=ready_bereavement("canada"))
    if name == "canada-widowhood-gompertz":
        laws = [Gompertz.from_mode(87.035, 10.33), Gompertz.from_mode(95.548, 8.992)]
        bereavement = Bereavement([[6.2, 1.331, 1.329], [7.57, 3.364, 2.282]], until=[0.25, 1])
        return fitted(laws, shock=0.000868, bereavement=bereavement)
    laws = [Gompertz.from_mode(85.81, 9.98), Gompertz.from_mode(89.386, 8.115)]
    return fitted(laws, Frank(3.3677))


def sample_couples() -> pd.DataFrame:
    """A sample of simulated couples, with which to try out the fits.

    Returns
    -------
    DataFrame
        2,000 couples, drawn from "canada-frank-gompertz" and followed for 15 years.

    Examples
    --------
    >>> import lifecopula as lc
    >>> print(lc.sample_couples().head(2))
       entry_age_1  exit_age_1  died_1  entry_age_2  exit_age_2  died_2
    0        67.80       82.80       0        63.35       78.35       0
    1        78.76       80.82       1        71.85       78.77       1
    """
    return read_couples(_bundled_file("simulated-couples.csv"))
