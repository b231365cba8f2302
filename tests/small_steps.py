"""Widowhood by brute force, with none of the package's solvers."""

import numpy as np


def factor(effect, life, age, since):
    """k(a, d), straight from the definition."""
    factors, ages, until, half_life = effect
    own = np.array(factors[life], float).reshape(len(ages or [0]), -1)
    own = [np.interp(age, ages or [0], column) for column in own.T]
    if half_life is None:
        return np.choose(np.searchsorted(until, since, side="right"), own)
    return own[1] + (own[0] - own[1]) * 2 ** (-since / np.resize(half_life, 2)[life])


def _stepped(tables, effect, ages, years, kept, before, per_year):
    h, steps = 1 / per_year, round((before + years) * per_year)
    ages = [age - before for age in ages]
    times = np.arange(steps + 1) * h
    alive = [table.survival(times, age) for table, age in zip(tables, ages, strict=True)]
    both, widowed = 1.0, np.zeros((2, steps))
    issue, found, scale = round(before * per_year), [], 1.0
    for k in range(steps + 1):
        scale = both if k == issue else scale
        if k >= issue and (k - issue) % per_year == 0:
            found.append(np.array([both, *widowed[:, issue:].sum(axis=1)]) / scale)
        if k == steps:
            break
        # Those widowed in a step count as widowed at its middle, so each half has its own factor.
        since = (k - np.arange(k + 1)) * h
        mean = []
        for life, age in enumerate(ages):
            early, late = (
                factor(effect, life, age + (k + x) * h, since + (x - 0.5) * h) for x in (0.25, 0.75)
            )
            mean.append(np.append((early + late)[:-1], late[-1]) / 2)
        married = np.array([np.log(own[k] / own[k + 1]) for own in alive])
        for _ in range(50):
            after = both * np.exp(-married.sum())
            widowed[:, k] = (both - after) * married[::-1] / married.sum()
            left = widowed[:, : k + 1] * np.exp(-np.array(mean) * married[:, None])
            gap = np.log((after + left.sum(axis=1)) / [own[k + 1] for own in alive])
            if not kept or np.abs(gap).max() < 1e-14:
                break
            married += gap * (after + left.sum(axis=1)) / (after + (left * mean).sum(axis=1))
        both, widowed[:, : k + 1] = after, left
    return np.array(found)


def states_by_year(tables, effect, ages, years, keep_tables=False, per_year=24):
    """P(both alive), P(only the first) and P(only the second) at each whole year.

    `effect` is (factors, ages, until, half_life). Birthdays and bands must end on steps.
    """
    before = min(ages) - 20 if keep_tables == "cohort" else 0
    coarse, fine = (
        _stepped(tables, effect, ages, years, keep_tables, before, n)
        for n in (per_year, 2 * per_year)
    )
    return (4 * fine - coarse) / 3


def lifetimes(shapes, effect, ages, size, seed, shock=0.0):
    """Simulated deaths of independent Gompertz lives, with a shock only while both are alive.

    `shapes` has each life's mode and dispersion. A survivor's death is drawn by thinning.
    """
    random = np.random.default_rng(seed)
    ages = np.broadcast_to(np.reshape(ages, (2, -1)), (2, size))

    def next_death(life, age, multiple):
        mode, dispersion = shapes[life]
        hazard = random.standard_exponential(len(age)) / multiple
        return dispersion * np.log1p(hazard * np.exp((mode - age) / dispersion))

    deaths = np.array([next_death(life, ages[life], 1.0) for life in (0, 1)])
    first, highest = deaths.min(axis=0), np.max(effect[0])
    for life in (0, 1):
        rows = np.flatnonzero(deaths[life] > first)
        deaths[life, rows] = first[rows]
        while rows.size:
            deaths[life, rows] += next_death(life, ages[life, rows] + deaths[life, rows], highest)
            t = deaths[life, rows]
            own = factor(effect, life, ages[life, rows] + t, t - first[rows])
            rows = rows[random.random(len(rows)) * highest > own]
    struck = random.standard_exponential(size) / (shock or 1e-300)
    return np.where(struck < first, struck, deaths)
