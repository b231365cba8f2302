"""Two families for lifecopula: one from its cdf alone, one from its generator alone."""

import numpy as np

import lifecopula as lc


class Plackett(lc.Copula):
    """The family with a constant odds ratio θ. θ = 1 is independence."""

    parameters = {"theta": lc.Range(0, closed="neither")}

    def cdf(self, u):
        product, excess = u.prod(axis=-1), self.theta - 1
        s = 1 + excess * u.sum(axis=-1)
        return 2 * self.theta * product / (s + np.sqrt(s**2 - 4 * self.theta * excess * product))


class AliMikhailHaq(lc.Archimedean):
    """C(u, v) = uv / (1 − θ(1 − u)(1 − v)). Its tau runs from −0.18 to 1/3."""

    parameters = {"theta": lc.Range(-1, 1, closed="low")}

    def generator(self, u):
        return np.log1p((1 - self.theta) * (1 - u) / u)
