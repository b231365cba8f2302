"""Textbook formulas in mpmath, which share no code with the library."""

import functools
import itertools

import mpmath as mp

import lifecopula as lc


def cdf(copula, u):
    u = [mp.mpf(x) for x in u]
    if min(u) == 0:
        return mp.mpf(0)
    if isinstance(copula, lc.Independence):
        return mp.fprod(u)
    if isinstance(copula, lc.Comonotone):
        return min(u)
    if isinstance(copula, lc.Countermonotone):
        return max(sum(u) - 1, mp.mpf(0))
    if isinstance(copula, lc.MarshallOlkin):
        a, b = mp.mpf(copula.alpha), mp.mpf(copula.beta)
        return min(u[0] ** (1 - a) * u[1], u[0] * u[1] ** (1 - b))
    if isinstance(copula, lc.Rotated | lc.Mixture | lc.Khoudraji | lc.Groups):
        return made_from_others(copula, *u)
    theta = mp.mpf(copula.theta)
    if isinstance(copula, lc.AliMikhailHaq):
        return u[0] * u[1] / (1 - theta * (1 - u[0]) * (1 - u[1]))
    if isinstance(copula, lc.FGM):
        return u[0] * u[1] * (1 + theta * (1 - u[0]) * (1 - u[1]))
    if isinstance(copula, lc.BB1):
        delta = mp.mpf(copula.delta)
        return (1 + sum((x**-theta - 1) ** delta for x in u) ** (1 / delta)) ** (-1 / theta)
    if isinstance(copula, lc.Clayton):
        return max(sum(x**-theta for x in u) - len(u) + 1, mp.mpf(0)) ** (-1 / theta)
    if isinstance(copula, lc.Gumbel):
        return mp.exp(-(sum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))
    if isinstance(copula, lc.Joe):
        inner = -mp.expm1(sum(mp.log1p(-((1 - x) ** theta)) for x in u))
        return 1 - inner ** (1 / theta)
    product = mp.fprod(mp.expm1(-theta * x) for x in u)
    return -mp.log1p(product / mp.expm1(-theta) ** (len(u) - 1)) / theta


def made_from_others(copula, u, v):
    if isinstance(copula, lc.Mixture):
        parts = zip(copula.weights, copula.copulas, strict=True)
        return sum(mp.mpf(w) * cdf(one, [u, v]) for w, one in parts) / mp.fsum(copula.weights)
    if isinstance(copula, lc.Groups):
        [(lives, inner)] = dict(copula.groups).items()
        return cdf(inner, [(u, v)[k] for k in lives])
    inner = copula.copula
    if isinstance(copula, lc.Khoudraji):
        a, b = mp.mpf(copula.a), mp.mpf(copula.b)
        return u ** (1 - a) * v ** (1 - b) * cdf(inner, [u**a, v**b])
    if copula.degrees == 180:
        return u + v - 1 + cdf(inner, [1 - u, 1 - v])
    return v - cdf(inner, [1 - u, v]) if copula.degrees == 90 else u - cdf(inner, [u, 1 - v])


def orthant(copula, u, above):
    total = 0
    for corner in itertools.product(
        *[((1, 1), (x, -1)) if a else ((x, 1),) for x, a in zip(u, above, strict=True)]
    ):
        total += mp.fprod(sign for _, sign in corner) * _known_cdf(
            copula, tuple(x for x, _ in corner), mp.mp.prec
        )
    return total


@functools.lru_cache(256)
def _known_cdf(copula, u, precision):
    """The orthants of one point share their corners."""
    return cdf(copula, u)


def survival(model, t, age):
    """One life, under Gompertz, Makeham or a table with uniform deaths."""
    t, age = mp.mpf(t), mp.mpf(age)
    if not isinstance(model, lc.LifeTable):
        c = mp.mpf(model.c)
        return mp.exp(-getattr(model, "A", 0) * t - model.B / mp.log(c) * c**age * (c**t - 1))

    def alive(x):
        year = int(mp.floor(x))
        if year >= len(model.q):
            return mp.mpf(0)
        return mp.fprod(1 - mp.mpf(q) for q in model.q[:year]) * (1 - (x - year) * model.q[year])

    return alive(age + t) / alive(age)


def joint_survival(lives, times):
    """P(each life outlives its own time)."""
    model = lives.model

    def together(levels):
        if model.on == "survival":
            return cdf(model.copula, levels)
        return orthant(model.copula, [1 - s for s in levels], [True] * len(levels))

    each = list(zip(model.mortality, lives.ages, times, strict=True))
    if model.anchor == "issue":
        return together([survival(m, t, x) for m, x, t in each])
    later = together([survival(m, mp.mpf(x) + t, 0) for m, x, t in each])
    return later / together([survival(m, x, 0) for m, x, _ in each])
