"""Textbook formulas in mpmath, which share no code with the library."""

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
    theta = mp.mpf(copula.theta)
    if isinstance(copula, lc.Clayton):
        return (sum(x**-theta for x in u) - len(u) + 1) ** (-1 / theta)
    if isinstance(copula, lc.Gumbel):
        return mp.exp(-(sum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))
    if isinstance(copula, lc.Joe):
        inner = -mp.expm1(sum(mp.log1p(-((1 - x) ** theta)) for x in u))
        return 1 - inner ** (1 / theta)
    product = mp.fprod(mp.expm1(-theta * x) for x in u)
    return -mp.log1p(product / mp.expm1(-theta) ** (len(u) - 1)) / theta


def orthant(copula, u, above):
    total = 0
    for corner in itertools.product(
        *[((1, 1), (x, -1)) if a else ((x, 1),) for x, a in zip(u, above, strict=True)]
    ):
        total += mp.fprod(sign for _, sign in corner) * cdf(copula, [x for x, _ in corner])
    return total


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
