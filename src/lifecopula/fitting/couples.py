"""Fitting a joint model to censored, left-truncated couples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..lives.basis import ANCHORS, ON
from ..support import checks
from .estimation.family_space import Family
from .estimation.results import warn_of_notes
from .models.couples_fit import CouplesFit
from .models.further_terms import (
    FittedBereavement,
    FurtherTerms,
    Unreported,
    checked_ages,
    checked_bereavement,
    checked_shock,
    checked_unreported,
    require_bereavement_for_ages,
)
from .models.margins import Laws
from .records.covariates import CovariateNames
from .study import CouplesStudy


def fit_couples(
    data: pd.DataFrame,
    law: Laws = "gompertz",
    copula: Family = "frank",
    on: str = "cdf",
    anchor: str = "birth",
    shock: bool = False,
    bereavement: FittedBereavement = None,
    tie_days: float | None = None,
    multiples: bool = False,
    covariates: CovariateNames = None,
    unreported: Unreported = None,
    bereavement_ages: Sequence[float] | None = None,
) -> CouplesFit:
    """Fit both spouses' mortality and their dependence to censored data, by maximum likelihood.

    Parameters
    ----------
    data : DataFrame
        A row for each couple, with `entry_age_1`, `exit_age_1` and `died_1`, and the same for the
        second life. `read_couples` gives them. If couples are listed only once both have died, as
        in a cemetery, a column `died_within` must give the years from entry within which both had
        to die. It is `inf` where all were followed to the end, and blank where it does not apply.
    law : str or list of two, default "gompertz"
        "gompertz", "makeham" (with A at least 0) or "weibull" (with the `scale` and `shape` of the
        age at death), or one of those or a given table for each life.
        Only `anchor="issue"` keeps a given table as it is. Tables that improve need dates or a
        column `entry_year`.
    copula : str, class or Copula, default "frank"
        A family such as "frank", or a copula such as `Rotated(Clayton(1), 180)`, all of whose
        parameters are fitted.
    on : {"cdf", "survival"}, default "cdf"
        What the copula joins, as for `JointModel`.
    anchor : {"birth", "issue"}, default "birth"
        Whether the copula links the ages at death or the lifetimes from entry. The default differs
        from that of `JointModel`.
    shock : bool, default False
        Whether to fit a common shock.
    bereavement : list of float or "decaying", optional
        The ends of the bands of bereavement in years, such as `[0.015, 0.25]`. An empty list fits
        one lasting factor for each life. "decaying" fits each life's factor at the death and its
        lasting one, and one `half_life`. By default there is no bereavement.
    tie_days : float, optional
        Two deaths under this many days apart count only as that close, in either order, so a band
        that ends within this window has one factor for both lives. By default it is 5.5 with a
        shock, such a band, a half-life or `unreported`, and otherwise 0. Where dates go only by the
        month, it is half a month.
    multiples : bool, default False
        Whether to fit a multiple of the force of each table that is given as `law`.
    covariates : list of str, or two such lists, optional
        Columns z of `data` that multiply each life's force by exp(Σ β·z). Each life has its own β
        for each column of numbers, and for each category but a column's first. Two lists give each
        life its own columns. "gap" is the first life's age less the second's.
    unreported : {1, 2, [1, 2]}, optional
        The lives whose deaths, when they come first, may not be reported until the other dies, and
        are then dated within `tie_days` of that death. `unreported=2` suits an annuity that goes
        on unchanged after the wife's death, and fits its probability as `unreported_2`.
    bereavement_ages : list of float, optional
        The survivor's ages, such as `[70, 90]`, at which each factor of `bereavement` is fitted. It
        is linear between them, and flat outside them.

    Returns
    -------
    CouplesFit
        The estimates and the fitted `model`. With covariates it is a `CovariateFit`. The model is
        of the couples as they really die, whatever `died_within` and `unreported` say of the
        records.

    Warns
    -----
    ModelWarning
        If the data plainly reject the model by `observed_and_expected`, an estimate is on its
        bound, a half-life lies within `tie_days`, or the search did not converge. Also if both have
        died in every couple and there is no `died_within`, if ages are whole years, or if close
        deaths suggest `unreported`.

    See Also
    --------
    rank_models : Fit many models and rank them by AIC.
    fit_copula : Fit a copula to complete lifetimes.

    Notes
    -----
    Let S(x, y) be the joint survival function. Under a copula alone, a couple that leaves at the
    ages x and y contributes::

        S(x, y)     if both leave alive       −∂S/∂x    if only the first dies
        ∂²S/∂x∂y    if both die               −∂S/∂y    if only the second dies

    Each is conditional on both being alive at entry. The manual's page on methods has the
    likelihood with a shock, bereavement, `died_within` and `unreported`. AICs compare only between
    fits with the same `tie_days`.

    References
    ----------
    Frees, Carriere and Valdez (1996). Annuity valuation with dependent mortality. Journal of Risk
    and Insurance 63(2), 229–261.

    Examples
    --------
    >>> import lifecopula as lc
    >>> fit = lc.fit_couples(lc.sample_couples(), law="gompertz", copula="frank")
    >>> fit.params.round(1).to_dict()
    {'mode_1': 86.0, 'dispersion_1': 9.5, 'mode_2': 89.3, 'dispersion_2': 8.1, 'theta': 3.4}
    >>> round(lc.premium(lc.whole_life("last", 1000), fit.model.at(65, 62), 0.05), 1)
    20.0
    """
    on, anchor = checks.choice(on, "value of on", ON), checks.choice(anchor, "anchor", ANCHORS)
    terms = FurtherTerms(
        checked_shock(shock),
        checked_bereavement(bereavement),
        checked_unreported(unreported),
        checked_ages(bereavement_ages),
    )
    require_bereavement_for_ages([terms], terms.ages)
    with np.errstate(all="ignore"):
        study = CouplesStudy(data, law, tie_days, [terms], multiples, covariates)
        fit = study.fit(on, anchor, terms, copula)
    warn_of_notes(fit)
    return fit
