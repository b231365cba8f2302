"""Figures of survival, premiums and reserves."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..contracts.interest import InterestLike
from ..contracts.policy import Policy
from ..copulas.families.independence import INDEPENDENCE
from ..copulas.registry import family_named
from ..fitting.results import Family
from ..lives.model import JointModel, Lives, require_lives
from ..lives.status import JOINT, Status
from ..support import checks
from ..support.checks import Array
from ..support.errors import ElementError, InputError
from ..support.words import ORDINALS
from ..valuation.breakdown import Breakdown
from ..valuation.comparison import Alternatives, against_independence, label
from ..valuation.pricing import premium, reserve
from .style import basis_of, draw_curves, titled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _ages(lives: Lives) -> str:
    if require_lives(lives)._shape:
        raise InputError("this figure is for one group of lives, not for arrays of ages")
    return "ages " + ", ".join(f"{age:g}" for age in lives.ages)


def _models(lives: Lives, alternatives: Alternatives | None) -> list[tuple[str, JointModel]]:
    if alternatives is None:
        own = require_lives(lives).model.copula
        alternatives = [] if own._is_independent else [own]
    return against_independence(lives, alternatives)


def _years(lives: Lives, status: Status, models: Iterable[JointModel]) -> Array:
    """Whole years until the status has all but failed under every model."""
    years = np.arange(151.0)
    with np.errstate(all="ignore"):
        ladders = [
            [m._survival(years, age).p for m, age in zip(model.mortality, lives.ages, strict=True)]
            for model in models
        ]
    left = np.min(ladders, axis=1) if status == JOINT else np.max(ladders, axis=1)
    return years[: int((left.max(axis=0) > 1e-3).sum()) + 1]


def survival(
    lives: Lives,
    alternatives: Alternatives | None = None,
    status: Status = JOINT,
    ax: Axes | None = None,
) -> Axes:
    """ₜp of `status` under independence and each alternative (by default, the lives' copula)."""
    title, models = f"{_ages(lives)}; {basis_of(lives.model)}", _models(lives, alternatives)
    t = _years(lives, status, dict(models).values())
    ax = titled_axes(ax, "years from issue", f"probability of {status!r}", title)
    return draw_curves(ax, [(n, t, m.at(*lives.ages).survival(t, status)) for n, m in models])


def first_death(
    lives: Lives, alternatives: Alternatives | None = None, ax: Axes | None = None
) -> Axes:
    """ₖ|q_xy, the probability that the first death falls in each year, by model."""
    title, models = f"{_ages(lives)}; {basis_of(lives.model)}", _models(lives, alternatives)
    t = _years(lives, JOINT, dict(models).values())
    ax = titled_axes(ax, "year from issue", "probability of the first death", title)
    return draw_curves(ax, [(n, t[1:], -np.diff(m.at(*lives.ages).survival(t))) for n, m in models])


def premium_by_age(
    policy: Policy,
    lives: Lives,
    alternatives: Alternatives | None,
    interest: InterestLike,
    ax: Axes | None = None,
) -> Axes:
    """The premium by model, for `lives` at arrays of ages, against the first age that varies."""
    if len(require_lives(lives)._shape) != 1:
        raise InputError("give lives a range of ages, as in model.at(ages, ages - 2)")
    life = next(k for k, age in enumerate(lives.ages) if np.size(age) == lives._shape[0])
    ax = titled_axes(
        ax, f"{ORDINALS[life]} life's age at issue", "yearly premium", basis_of(lives.model)
    )
    models = _models(lives, alternatives)
    x = lives.ages[life]
    return draw_curves(
        ax, [(n, x, premium(policy, m.at(*lives.ages), interest)) for n, m in models]
    )


def premium_by_interest(
    policy: Policy,
    lives: Lives,
    alternatives: Alternatives | None,
    rates: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """The premium by model, against effective yearly `rates`."""
    title, x = f"{_ages(lives)}; {basis_of(lives.model)}", np.ravel(checks.numbers(rates, "a rate"))
    ax = titled_axes(ax, "interest (%)", "yearly premium", title)
    models = _models(lives, alternatives)
    return draw_curves(ax, [(n, 100 * x, premium(policy, m.at(*lives.ages), x)) for n, m in models])


def premium_by_tau(
    policy: Policy,
    lives: Lives,
    copulas: Iterable[Family],
    interest: InterestLike,
    taus: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The premium against Kendall's tau (by default 0 to 0.9), for each family in `copulas`."""
    title = f"{_ages(lives)}; {basis_of(lives.model)}"
    x = np.linspace(0, 0.9, 19) if taus is None else np.ravel(checks.numbers(taus, "tau"))
    curves = []
    for family in map(family_named, [copulas] if isinstance(copulas, str) else copulas):
        models = [lives.model.with_copula(family.from_tau(tau)) for tau in x]
        curves.append(
            (family.__name__, x, [premium(policy, m.at(*lives.ages), interest) for m in models])
        )
    return draw_curves(titled_axes(ax, "Kendall's tau", "yearly premium", title), curves)


def change_heatmap(
    policy: Policy,
    model: JointModel,
    ages_1: ArrayLike,
    ages_2: ArrayLike,
    interest: InterestLike,
    ax: Axes | None = None,
) -> Axes:
    """The premium's change against independence, in per cent, over both ages."""
    checks.instance(model, JointModel, "model", "a JointModel")
    x, y = (np.ravel(checks.numbers(ages, "an age")) for ages in (ages_1, ages_2))
    dependent, independent = (
        np.asarray(premium(policy, m.at(x, y[:, None]), interest))
        for m in (model, model.with_copula(INDEPENDENCE))
    )
    change = 100 * (dependent / independent - 1)
    ax = titled_axes(
        ax, "first life's age", "second life's age", f"{label(model.copula)}; {basis_of(model)}"
    )
    reach = max(float(np.abs(change).max()), 1e-9)
    mesh = ax.pcolormesh(x, y, change, cmap="RdBu_r", vmin=-reach, vmax=reach, shading="nearest")
    if min(change.shape) > 2 and np.ptp(change) > 1e-6:
        lines = ax.contour(x, y, change, 6, colors="0.6", linewidths=0.7, linestyles="solid")
        for text in ax.clabel(lines, fmt="%+g%%", fontsize="small", colors="black"):
            text.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
    ax.figure.colorbar(mesh, ax=ax, label="change in premium against independence (%)")
    return ax


def reserves(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The reserve against time, for each set of survivors, wherever that state is possible."""
    title = f"{label(lives.model.copula)}, {_ages(lives)}; {basis_of(lives.model)}"
    if t is None:
        t = _years(lives, JOINT, [lives.model])
        with np.errstate(all="ignore"):
            legs = [part.leg for part in Breakdown(lives, interest).contract(policy)]
            t = t[t <= max(np.max(leg.last_dependence()) for leg in legs)]
    times = checks.numbers(t, "t")
    curves = []
    for state in list(itertools.product([True, False], repeat=len(lives.ages)))[:-1]:
        possible = np.ravel(times)
        while possible.size:
            try:
                values = reserve(policy, lives, interest, possible, state)
            except ElementError as error:
                if "is zero" not in str(error):
                    raise
                possible = possible[~error.bad]
                continue
            living = " and ".join(ORDINALS[k] for k, flag in enumerate(state) if flag)
            curves.append(
                ("all alive" if all(state) else f"only the {living} alive", possible, values)
            )
            break
    return draw_curves(titled_axes(ax, "years from issue", "reserve", title), curves)
