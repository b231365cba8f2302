"""Figures (extra `plot`). Each function draws on `ax`, or on a new figure, and returns the axes."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from .contracts.interest import InterestLike
from .contracts.policy import Policy
from .copulas.base import Copula
from .copulas.independence import INDEPENDENCE
from .copulas.registry import family_named
from .fitting import kaplan_meier as product_limit
from .fitting.couples import CouplesFit
from .fitting.laws import LawFit
from .fitting.results import Family
from .lives.model import JointModel, Lives, require_lives
from .lives.status import JOINT, Status
from .support import checks
from .support.checks import Array
from .support.errors import ElementError, InputError, import_extra
from .support.words import ORDINALS
from .valuation.breakdown import Breakdown
from .valuation.comparison import Alternatives, against_independence, label
from .valuation.pricing import premium, reserve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = [
    "change_heatmap",
    "copula_contours",
    "first_death",
    "kaplan_meier",
    "law_fit",
    "premium_by_age",
    "premium_by_interest",
    "premium_by_tau",
    "reserves",
    "survival",
]

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
_COLOURS = ("#000000", "#E69F00", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
_DASHES = ("-", "-", "--", ":", "-.")
_MARKERS = "os^Dv*P"


def _axes(ax: Axes | None, x: str, y: str, title: str) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    assert ax is not None
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize="medium")
    return ax


def _curves(ax: Axes, curves: Sequence[tuple[str, Any, Any]]) -> Axes:
    """Lines that stay apart where they coincide: own dashes, and markers that take turns."""
    for k, (name, x, y) in enumerate(curves):
        gap = max(len(x) // 7, min(len(curves), len(x) // 3), 1)
        ax.plot(
            x,
            y,
            label=name.replace("$", r"\$"),
            color=_COLOURS[k % len(_COLOURS)],
            linestyle=_DASHES[k % len(_DASHES)],
            linewidth=2.6 if k == 1 else 1.4,
            marker=_MARKERS[k % len(_MARKERS)],
            markevery=(k * gap // len(curves), gap),
            markerfacecolor="white",
        )
    ax.grid(alpha=0.25)
    ax.legend()
    return ax


def _basis(model: JointModel) -> str:
    return f'on="{model.on}", anchor="{model.anchor}"'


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
    title, models = f"{_ages(lives)}; {_basis(lives.model)}", _models(lives, alternatives)
    t = _years(lives, status, dict(models).values())
    ax = _axes(ax, "years from issue", f"probability of {status!r}", title)
    return _curves(ax, [(n, t, m.at(*lives.ages).survival(t, status)) for n, m in models])


def first_death(
    lives: Lives, alternatives: Alternatives | None = None, ax: Axes | None = None
) -> Axes:
    """ₖ|q_xy, the probability that the first death falls in each year, by model."""
    title, models = f"{_ages(lives)}; {_basis(lives.model)}", _models(lives, alternatives)
    t = _years(lives, JOINT, dict(models).values())
    ax = _axes(ax, "year from issue", "probability of the first death", title)
    return _curves(ax, [(n, t[1:], -np.diff(m.at(*lives.ages).survival(t))) for n, m in models])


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
    ax = _axes(ax, f"{ORDINALS[life]} life's age at issue", "yearly premium", _basis(lives.model))
    models = _models(lives, alternatives)
    x = lives.ages[life]
    return _curves(ax, [(n, x, premium(policy, m.at(*lives.ages), interest)) for n, m in models])


def premium_by_interest(
    policy: Policy,
    lives: Lives,
    alternatives: Alternatives | None,
    rates: ArrayLike,
    ax: Axes | None = None,
) -> Axes:
    """The premium by model, against effective yearly `rates`."""
    title, x = f"{_ages(lives)}; {_basis(lives.model)}", np.ravel(checks.numbers(rates, "a rate"))
    ax = _axes(ax, "interest (%)", "yearly premium", title)
    models = _models(lives, alternatives)
    return _curves(ax, [(n, 100 * x, premium(policy, m.at(*lives.ages), x)) for n, m in models])


def premium_by_tau(
    policy: Policy,
    lives: Lives,
    copulas: Iterable[Family],
    interest: InterestLike,
    taus: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The premium against Kendall's tau (by default 0 to 0.9), for each family in `copulas`."""
    title = f"{_ages(lives)}; {_basis(lives.model)}"
    x = np.linspace(0, 0.9, 19) if taus is None else np.ravel(checks.numbers(taus, "tau"))
    curves = []
    for family in map(family_named, [copulas] if isinstance(copulas, str) else copulas):
        models = [lives.model.with_copula(family.from_tau(tau)) for tau in x]
        curves.append(
            (family.__name__, x, [premium(policy, m.at(*lives.ages), interest) for m in models])
        )
    return _curves(_axes(ax, "Kendall's tau", "yearly premium", title), curves)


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
    ax = _axes(
        ax, "first life's age", "second life's age", f"{label(model.copula)}; {_basis(model)}"
    )
    reach = max(float(np.abs(change).max()), 1e-9)
    mesh = ax.pcolormesh(x, y, change, cmap="RdBu_r", vmin=-reach, vmax=reach, shading="nearest")
    if min(change.shape) > 2 and np.ptp(change) > 1e-6:
        lines = ax.contour(x, y, change, 6, colors="0.6", linewidths=0.7, linestyles="solid")
        for text in ax.clabel(lines, fmt="%+g%%", fontsize="small", colors="black"):
            text.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
    ax.figure.colorbar(mesh, ax=ax, label="change in premium against independence (%)")
    return ax


def copula_contours(copula: Copula, ax: Axes | None = None) -> Axes:
    """Contours of the density with normal margins or, for a copula without one, of the cdf."""
    checks.instance(copula, Copula, "copula", "a copula such as lc.Clayton(2)")
    x = np.linspace(-3, 3, 121) if copula.has_density else np.linspace(0, 1, 121)
    points = np.stack(np.meshgrid(x, x), axis=-1)
    if copula.has_density:
        heights = copula.logpdf(scipy.special.ndtr(points)) - (points**2).sum(axis=-1) / 2
        heights, what = np.exp(heights) / (2 * np.pi), "density with normal margins"
        names = ("normal score of $u_1$", "normal score of $u_2$")
        levels = [0.005, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5]
    else:
        heights, what, names = copula.cdf(points), "cdf", ("$u_1$", "$u_2$")
        levels = list(np.arange(1, 10) / 10)
    ax = _axes(ax, *names, f"{label(copula)}: {what}")
    ax.clabel(ax.contour(x, x, heights, levels, colors=_COLOURS[2]), fontsize="small", fmt="%g")
    ax.set_aspect("equal")
    return ax


def law_fit(fit: LawFit, ax: Axes | None = None) -> Axes:
    """A fitted law against the force of mortality that it was fitted to, on a log scale."""
    errors = checks.instance(fit, LawFit, "fit", "the result of lc.fit_law").errors
    ax = _axes(ax, "age", "force of mortality", f"{fit._heading()}, {fit.estimate.method}")
    ax.plot(errors.index, errors["observed"], "o", color="0.4", markersize=3, label="observed")
    ax.plot(errors.index, errors["fitted"], color=_COLOURS[4], label=type(fit.model).__name__)
    ax.set_yscale("log", nonpositive="mask")
    ax.legend()
    return ax


def kaplan_meier(
    data: pd.DataFrame,
    model: JointModel | CouplesFit,
    from_age: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each spouse's Kaplan–Meier curve with its 95% band, against what the model expects."""
    model = model.model if isinstance(model, CouplesFit) else model
    checks.instance(model, JointModel, "model", "a JointModel or a fit")
    curves = product_limit.kaplan_meier(data, model, from_age)
    ax = _axes(ax, "age", "survival", f"{label(model.copula)}; {_basis(model)}")
    for life, curve in curves.groupby("life"):
        age, alive, colour = curve["age"], curve["survival"], _COLOURS[life]
        low, high = (np.clip(alive + z * curve["stderr"], 0, 1) for z in (-1.96, 1.96))
        ax.fill_between(age, low, high, step="post", color=colour, alpha=0.2, linewidth=0)
        who = f"{ORDINALS[life - 1]} life"
        ax.step(age, alive, where="post", color=colour, label=f"{who}, Kaplan–Meier")
        ax.plot(age, curve["fitted"], _DASHES[life + 1], color="black", label=f"{who}, model")
    ax.legend()
    return ax


def reserves(
    policy: Policy,
    lives: Lives,
    interest: InterestLike,
    t: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The reserve against time, for each set of survivors, wherever that state is possible."""
    title = f"{label(lives.model.copula)}, {_ages(lives)}; {_basis(lives.model)}"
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
    return _curves(_axes(ax, "years from issue", "reserve", title), curves)
