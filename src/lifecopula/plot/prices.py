"""Figures of survival, premiums and reserves."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..contracts.benefits import Benefits
from ..contracts.interest import Interest, InterestLike
from ..contracts.policy import Policy, as_policy
from ..copulas.base import Copula
from ..copulas.evaluator import parameter_at_tau, with_parameters
from ..copulas.registry import family_named
from ..fitting.estimation.family_space import Family, family_name
from ..lives.description import dependence_of
from ..lives.model import JointModel, Lives, same_ages
from ..lives.queries import require_lives, shape_of
from ..lives.status import JOINT, LAST, Status, StatusLike, require_status
from ..support import checks
from ..support.checks import Array
from ..support.errors import ImpossibleEventError, InputError, ModelWarning, UndatedDeathWarning
from ..support.words import ORDINALS
from ..valuation.comparison import Alternatives, against_independence, require_few_policies
from ..valuation.legs import LegBuilder
from ..valuation.pricing import premium
from ..valuation.reserves import reserve
from .style import draw_by_two_labels, draw_curves, on_and_anchor, titled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_A_LEGEND = 6
_ROUND_RATIOS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 200, 1000)
_RATIOS_NEAR_ONE = (0.75, 0.9, 1.1, 1.25, 1.5, 4)


def _ages(lives: Lives) -> str:
    if shape_of(lives):
        raise InputError("this figure is for one group of lives, not for arrays of ages")
    return "ages " + ", ".join(f"{age:g}" for age in lives.ages)


def _models(lives: Lives, alternatives: Alternatives | None) -> list[tuple[str, JointModel]]:
    own = require_lives(lives).model
    if alternatives is None:
        alternatives = [] if own.independent() == own else [own]
    return against_independence(lives, alternatives)


def _years(lives: Lives, status: Status, models: Iterable[JointModel]) -> Array:
    """Whole years until the lives that matter have all but gone under every model."""
    years, until = np.arange(151.0), JOINT if status == JOINT else LAST
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        curves = [np.asarray(same_ages(lives, model).survival(years, until)) for model in models]
    left = np.max(curves, axis=0)
    return years[: int((left > 1e-3).sum()) + 1]


def survival(
    lives: Lives,
    alternatives: Alternatives | None = None,
    status: StatusLike = JOINT,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probability that a status holds, against time, under several models.

    Parameters
    ----------
    lives : Lives
        One couple or group, as in `model.at(65, 62)`.
    alternatives : Copula, JointModel, or a list or dict of them, optional
        The models to draw beside independence, as for `compare`. None stands for the lives' own
        model.
    status : Status or str, default JOINT
        Who must be alive, such as `JOINT`, `LAST`, `alive(0)`, or the words "joint", "last" and
        "reversionary".
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> ax = lc.plot.survival(couple, [lc.Clayton(2), lc.Gumbel(2)], status="last")
    """
    title, models = f"{_ages(lives)}; {on_and_anchor(lives.model)}", _models(lives, alternatives)
    status = require_status(status)
    t = _years(lives, status, dict(models).values())
    ax = titled_axes(ax, "years from issue", f"probability of {status!r}", title)
    return draw_curves(ax, [(n, t, same_ages(lives, m).survival(t, status)) for n, m in models])


def first_death(
    lives: Lives, alternatives: Alternatives | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the probability that the first death falls in each year, under several models.

    Parameters
    ----------
    lives : Lives
        One couple or group, as in `model.at(65, 62)`.
    alternatives : Copula, JointModel, or a list or dict of them, optional
        The models to draw beside independence, as for `compare`. None stands for the lives' own
        model.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> ax = lc.plot.first_death(couple, [lc.Clayton(2), lc.Gumbel(2)])
    """
    title, models = f"{_ages(lives)}; {on_and_anchor(lives.model)}", _models(lives, alternatives)
    t = _years(lives, JOINT, dict(models).values())
    ax = titled_axes(ax, "year from issue", "probability of the first death", title)
    return draw_curves(
        ax, [(n, t[1:], -np.diff(same_ages(lives, m).survival(t))) for n, m in models]
    )


def cross_ratio(
    lives: Lives, alternatives: Alternatives | None = None, life: int = 1, ax: Axes | None = None
) -> Axes:
    """Draw how many times a life's force rises at the moment of the spouse's death, against age.

    The cross-ratio tells one kind of dependence from another. It is 1 for independent lives, level
    under one factor or Clayton's copula on survival, and falls with age under Frank's. A shock
    hardly shows in it, because it leaves no survivor.

    Parameters
    ----------
    lives : Lives
        One couple, as in `model.at(60, 57)`, which is followed from those ages.
    alternatives : Copula, JointModel, or a list or dict of them, optional
        The models to draw, as for `compare`. None stands for the lives' own model.
    life : {0, 1}, default 1
        The survivor, counted from 0. Under a copula alone, both lives have the same ratio.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. The scale is logarithmic.

    See Also
    --------
    lifecopula.Lives.force : The ratio is `force(life, t, died_at=t) / force(life, t)`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(60, 57)
    >>> ax = lc.plot.cross_ratio(couple, [lc.Frank(3), lc.Gumbel(1.3)])
    """
    title, models = f"{_ages(require_lives(lives))} at issue", _models(lives, alternatives)
    curves = []
    for name, model in models:
        own = same_ages(lives, model)
        # Many copulas are singular at issue, so the ratio is taken in the middle of each year.
        t = _years(lives, JOINT, [model])[:-1] + 0.5
        t = t[own.survival(t) > 1e-4]
        ratio = own.force(life, t, died_at=t) / np.maximum(own.force(life, t), 1e-300)
        curves.append((name, lives.ages[life] + t, ratio))
    ax = titled_axes(ax, f"age of the {ORDINALS[life]} life", "cross-ratio", title)
    ax.set_yscale("log")
    ax.yaxis.set_major_formatter("{x:g}")
    draw_curves(ax, curves)
    low, high = ax.get_ylim()
    ax.minorticks_off()
    ticks = [*_ROUND_RATIOS, *(_RATIOS_NEAR_ONE if high < 8 * low else ())]
    ax.set_yticks(sorted(x for x in ticks if low <= x <= high))
    return ax


def premium_by_age(
    policy: Policy | Benefits,
    lives: Lives,
    alternatives: Alternatives | None,
    interest: InterestLike,
    ax: Axes | None = None,
) -> Axes:
    """Draw a policy's premium against the age at issue, under several models.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    lives : Lives
        The lives at arrays of ages. The first age that varies is on the horizontal axis.
    alternatives : Copula, JointModel, or a list or dict of them
        The models to draw beside independence, as for `compare`. None stands for the lives' own
        model.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve of spot rates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import numpy as np
    >>> import lifecopula as lc
    >>> ages = np.arange(30, 61)
    >>> couples = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(ages, ages - 3)
    >>> ax = lc.plot.premium_by_age(lc.whole_life(), couples, [lc.Frank(3)], 0.05)
    """
    if len(shape_of(lives)) != 1:
        raise InputError("give lives a range of ages, as in model.at(ages, ages - 2)")
    life = next(k for k, age in enumerate(lives.ages) if np.size(age) == shape_of(lives)[0])
    ax = titled_axes(
        ax, f"{ORDINALS[life]} life's age at issue", "yearly premium", on_and_anchor(lives.model)
    )
    models = _models(lives, alternatives)
    x = lives.ages[life]
    return draw_curves(
        ax, [(n, x, premium(as_policy(policy), same_ages(lives, m), interest)) for n, m in models]
    )


def premium_by_interest(
    policy: Policy | Benefits,
    lives: Lives,
    alternatives: Alternatives | None,
    rates: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """Draw a policy's premium against the rate of interest, under several models.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    lives : Lives
        One couple or group, as in `model.at(65, 62)`.
    alternatives : Copula, JointModel, or a list or dict of them
        The models to draw beside independence, as for `compare`. None stands for the lives' own
        model.
    rates : array
        The effective yearly rates, such as 0.05 for 5%.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(45, 42)
    >>> ax = lc.plot.premium_by_interest(lc.whole_life(), couple, None, [0.03, 0.05, 0.07])
    """
    title, x = (
        f"{_ages(lives)}; {on_and_anchor(lives.model)}",
        np.ravel(checks.numbers(rates, "a rate")),
    )
    ax = titled_axes(ax, "interest (%)", "yearly premium", title)
    models = _models(lives, alternatives)
    return draw_curves(
        ax,
        [
            (n, 100 * x, premium(as_policy(policy), same_ages(lives, m), Interest(x)))
            for n, m in models
        ],
    )


def premium_by_tau(
    policy: Policy | Benefits,
    lives: Lives,
    copulas: Iterable[Family],
    interest: InterestLike,
    taus: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a policy's premium against Kendall's tau, for several copula families.

    Where tau also moves each life's own survival, as when the copula is anchored at birth, the same
    lives are drawn as independent too. The gap between the two lines is then the effect of
    dependence.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    lives : Lives
        One couple or group, as in `model.at(65, 62)`.
    copulas : list of str, class or Copula
        The families, each with one parameter.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve of spot rates.
    taus : array, optional
        The values of tau. By default they run from 0 to 0.9.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> ax = lc.plot.premium_by_tau(lc.whole_life("last"), couple, ["clayton", "gumbel"], 0.05)
    """
    title = f"{_ages(lives)}; {on_and_anchor(lives.model)}"
    x = np.linspace(0, 0.9, 19) if taus is None else np.ravel(checks.numbers(taus, "tau"))
    curves = []
    for family in [copulas] if isinstance(copulas, str | type | Copula) else copulas:
        family = type(family) if isinstance(family, Copula) and family.parameters else family
        if isinstance(family, Copula):
            members = [with_parameters(family, [parameter_at_tau(family, tau)]) for tau in x]
        else:
            members = [family_named(family).from_tau(tau) for tau in x]
        groups = [same_ages(lives, lives.model.with_copula(member)) for member in members]
        curves.append(
            (family_name(family), x, [premium(as_policy(policy), g, interest) for g in groups])
        )
        if groups[0].independent() != groups[-1].independent():
            apart = [premium(as_policy(policy), g.independent(), interest) for g in groups]
            curves.append((f"{family_name(family)}'s lives, independent", x, apart))
    return draw_curves(titled_axes(ax, "Kendall's tau", "yearly premium", title), curves)


def change_heatmap(
    policy: Policy | Benefits,
    model: JointModel,
    ages_1: ArrayLike,
    ages_2: ArrayLike,
    interest: InterestLike,
    ax: Axes | None = None,
    year: int | None = None,
    baseline: JointModel | None = None,
) -> Axes:
    """Draw the change in a premium that comes from dependence, in per cent, over both ages.

    Parameters
    ----------
    policy : Policy, Benefit or list of Benefit
        The benefits and the premiums, such as `whole_life("joint")`. Benefits alone are bought by
        one premium.
    model : JointModel
        A model of two lives, which is held against its own `independent()`.
    ages_1, ages_2 : array
        The ages at issue of the first life and of the second.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve of spot rates.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    year : int, optional
        The calendar year of issue, for mortality that improves.
    baseline : JointModel, optional
        The model from which the change is measured, such as a fit under independence. By default it
        is `model.independent()`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
    >>> ax = lc.plot.change_heatmap(lc.whole_life(), model, range(40, 71), range(40, 71), 0.05)
    """
    checks.instance(model, JointModel, "model", "a JointModel")
    x, y = (np.ravel(checks.numbers(ages, "an age")) for ages in (ages_1, ages_2))
    require_few_policies(x.size * y.size, f"{x.size:,} ages by {y.size:,}")
    other = model.independent() if baseline is None else baseline
    checks.instance(other, JointModel, "baseline", "a JointModel, such as a fit's .model")
    against = "independence" if baseline is None else "the baseline"
    dependent, independent = (
        np.asarray(premium(as_policy(policy), m.at(x, y[:, None], year=year), interest))
        for m in (model, other)
    )
    change = 100 * (dependent / independent - 1)
    ax = titled_axes(
        ax,
        "first life's age",
        "second life's age",
        f"{dependence_of(model)}; {on_and_anchor(model)}",
    )
    reach = max(float(np.abs(change).max()), 1e-9)
    mesh = ax.pcolormesh(x, y, change, cmap="RdBu_r", vmin=-reach, vmax=reach, shading="nearest")
    if min(change.shape) > 2 and np.ptp(change) > 1e-6:
        lines = ax.contour(x, y, change, 6, colors="0.6", linewidths=0.7, linestyles="solid")
        for text in ax.clabel(lines, fmt="%+g%%", fontsize="small", colors="black"):
            text.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
    ax.figure.colorbar(mesh, ax=ax, label=f"change in premium against {against} (%)")
    return ax


def reserves(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a policy's reserve against time, for each set of survivors.

    After a death, the reserve is the average over the date of that death.

    Parameters
    ----------
    policy : Policy
        The benefits and the premiums, such as `whole_life("joint")`.
    lives : Lives
        One couple or group, as in `model.at(65, 62)`.
    interest : float or Interest
        The effective yearly rate, such as 0.05, or a curve of spot rates.
    t : array, optional
        Years since issue. By default they are all the whole years that matter.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3)).at(60, 57)
    >>> ax = lc.plot.reserves(lc.whole_life("last"), couple, 0.05)
    """
    title = f"{dependence_of(lives.model)}, {_ages(lives)}; {on_and_anchor(lives.model)}"
    if t is None:
        t = _years(lives, JOINT, [lives.model])
        with np.errstate(all="ignore"):
            legs = [part.leg for part in LegBuilder(lives, interest).contract(policy)]
            t = t[t <= max(np.max(leg.last_dependence()) for leg in legs)]
    times = checks.numbers(t, "t")
    curves = []
    for state in list(itertools.product([True, False], repeat=len(lives.ages)))[:-1]:
        possible = np.ravel(times)
        while possible.size:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UndatedDeathWarning)
                    values = reserve(policy, lives, interest, possible, state)
            except ImpossibleEventError as error:
                possible = possible[~error.bad]
                continue
            living = " and ".join(ORDINALS[k] for k, flag in enumerate(state) if flag)
            curves.append(
                ("all alive" if all(state) else f"only the {living} alive", possible, values)
            )
            break
    return draw_curves(titled_axes(ax, "years from issue", "reserve", title), curves)


def reserve_table(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each column of a table of reserves against the policy year.

    Parameters
    ----------
    table : DataFrame
        The result of `reserve_table`, or several of them side by side.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(35, 32)
    >>> table = lc.reserve_table(lc.endowment("joint", 25), couple, 0.05, ["level", "canadian"])
    >>> ax = lc.plot.reserve_table(table)
    """
    example = "the result of lc.reserve_table"
    if checks.instance(table, pd.DataFrame, "table", example).index.name != "t":
        raise InputError(f"table must be {example}, whose index is t")
    ax = titled_axes(ax, "policy year", "reserve", "Reserve at the end of each year")
    ax.yaxis.set_major_formatter("{x:,.10g}")
    if table.columns.nlevels == 2 and len(table.columns) > _MOST_IN_A_LEGEND:
        return draw_by_two_labels(ax, table)
    curves = [
        (", ".join(name) if isinstance(name, tuple) else str(name), table.index, column)
        for name, column in table.items()
    ]
    return draw_curves(ax, curves)
