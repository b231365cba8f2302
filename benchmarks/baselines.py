"""What a user would write without lifecopula, to measure against."""

import math

import copulae
import numpy as np
from scipy import integrate, optimize

FAMILIES = {"clayton": copulae.ClaytonCopula, "gumbel": copulae.GumbelCopula}


def whole_life_premiums(tables, family, theta, ages, rate, chunk=5000):
    """Survival matrices by np.interp, then the cdf of copulae, in chunks."""
    copula = FAMILIES[family](theta, 2)
    curves = [np.append(1, np.cumprod(1 - table.q)) for table in tables]
    premiums = []
    for start in range(0, len(ages[0]), chunk):
        some = [age[start : start + chunk] for age in ages]
        t = np.arange(math.ceil(len(curves[0]) - 1 - np.maximum(*some).min()))
        alive = [
            np.interp(age[:, None] + t, np.arange(len(lx)), lx)
            for age, lx in zip(some, curves, strict=True)
        ]
        alive = [matrix / matrix[:, :1] for matrix in alive]
        with np.errstate(all="ignore"):
            dead = copula.cdf(np.column_stack([1 - matrix.ravel() for matrix in alive]))
        both = alive[0] + alive[1] - 1 + np.nan_to_num(dead).reshape(alive[0].shape)
        annuity = both @ (1 + rate) ** -t
        premiums.append(1 / annuity - rate / (1 + rate))
    return np.concatenate(premiums)


def continuous_term_premiums(laws, family, theta, ages, term, rate):
    """One adaptive quadrature for each couple, on scalar arithmetic."""
    delta = math.log1p(rate)
    k1, k2 = (math.log(law.c) for law in laws)

    def clayton(t, a, b):
        u, v = -math.expm1(-a * math.expm1(k1 * t)), -math.expm1(-b * math.expm1(k2 * t))
        return math.exp(-delta * t) * (1 - u - v + (u**-theta + v**-theta - 1) ** (-1 / theta))

    def gumbel(t, a, b):
        u, v = -math.expm1(-a * math.expm1(k1 * t)), -math.expm1(-b * math.expm1(k2 * t))
        norm = ((-math.log(u)) ** theta + (-math.log(v)) ** theta) ** (1 / theta)
        return math.exp(-delta * t) * (1 - u - v + math.exp(-norm))

    discounted = {"clayton": clayton, "gumbel": gumbel}[family]
    levels = [
        (law.B / math.log(law.c) * law.c**age).tolist() for law, age in zip(laws, ages, strict=True)
    ]
    premiums = []
    for a, b in zip(*levels, strict=True):
        annuity = integrate.quad(discounted, 0, term, (a, b), epsabs=0, epsrel=1e-8)[0]
        premiums.append((1 - discounted(term, a, b)) / annuity - delta)
    return np.array(premiums)


def frank_fit(data):
    """L-BFGS-B with finite differences on the textbook likelihood. Returns (θ, loglik)."""
    entry, exit, died = (
        data[[f"{name}_1", f"{name}_2"]].to_numpy(float).T.copy()
        for name in ("entry_age", "exit_age", "died")
    )
    patterns = [np.flatnonzero((died[0] == a) & (died[1] == b)) for a in (0, 1) for b in (0, 1)]
    neither, second, first, both = patterns

    def negative_loglik(x):
        mode, dispersion, theta = x[0:4:2, None], x[1:4:2, None], x[4]

        def alive(age):
            return np.exp(np.exp(-mode / dispersion) - np.exp((age - mode) / dispersion))

        def joint(parts):
            return -np.log1p(parts[0] * parts[1] / np.expm1(-theta)) / theta

        at_exit = alive(exit)
        g = np.expm1(-theta * at_exit)
        total = (
            np.log(joint(g[:, neither])).sum()
            - np.log(joint(np.expm1(-theta * alive(entry)))).sum()
        )
        for rows, dead in ((first, [0]), (second, [1]), (both, [0, 1])):
            a, b = g[:, rows] if dead[0] == 0 else g[::-1, rows]
            below = np.expm1(-theta) + a * b
            one = (a + 1) * b / below
            total += np.log(
                one if len(dead) == 1 else -theta * np.expm1(-theta) * (a + 1) * (b + 1) / below**2
            ).sum()
            for k in dead:
                total += np.sum(
                    np.log(at_exit[k, rows] / dispersion[k])
                    + (exit[k, rows] - mode[k]) / dispersion[k]
                )
        return -total

    bounds = [(60, 110), (3, 20)] * 2 + [(0.01, 30)]
    found = optimize.minimize(
        negative_loglik, [85, 10, 90, 10, 2], method="L-BFGS-B", bounds=bounds
    )
    return found.x[4], -found.fun
