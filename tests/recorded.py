"""Simulated couples and the records that offices keep of them, with no code from the library."""

import numpy as np
import pandas as pd

MODES, DISPERSIONS = np.array([[84.0], [89.0]]), np.array([[10.5], [9.5]])
DAY = 1 / 365.25


def hazard(age):
    return np.exp((age - MODES) / DISPERSIONS) - np.exp(-MODES / DISPERSIONS)


def age_at(cumulative_hazard):
    return MODES + DISPERSIONS * np.log(cumulative_hazard + np.exp(-MODES / DISPERSIONS))


def lives(n, random, theta=0.0, factors=None, until=0.25, shock=0.0):
    """Ages at entry and at death of couples who both live to enter, with a row for each life.

    Frank's copula joins the ages at death, or else `factors` multiply the survivor's force in two
    bands. Both would need the force that the copula gives a survivor, so they do not mix.
    """
    man = random.uniform(58, 88, 4 * n)
    entry = np.array([man, man + random.uniform(-7, 2, 4 * n)])
    u, v = random.random((2, 4 * n))
    if theta:
        v = -np.log1p(v * np.expm1(-theta) / (v + (1 - v) * np.exp(-theta * u))) / theta
    death = age_at(-np.log([u, v]))
    kept = np.flatnonzero((death > entry).all(axis=0))[:n]
    entry, death = entry[:, kept], death[:, kept]
    if factors is not None:
        early, late = np.array(factors, float).T[:, :, None]
        widowed = entry + (death - entry).min(axis=0)
        start, change, wait = hazard(widowed), hazard(widowed + until), random.exponential(size=n)
        left = wait - early * (change - start)
        bereaved = age_at(np.where(left < 0, start + wait / early, change + np.abs(left) / late))
        death = np.where(death > widowed + 1e-9, bereaved, death)
    if shock:
        death = np.minimum(death, entry + random.exponential(1 / shock, n))
    return entry, death


def records(entry, death, random, years, all_died=False, unreported=(0, 0)):
    """What is on file after so many `years`. A hidden death is dated up to 5 days early."""
    times = death - entry
    first, last = times.argmin(axis=0), times.max(axis=0)
    is_hidden = random.random(len(last)) < np.array(unreported)[first]
    dated = np.where(last > years, last, last - random.integers(1, 6, len(last)) * DAY)
    times = np.where(is_hidden & (times < last), np.maximum(dated, times), times)
    frame = pd.DataFrame()
    for life, (age, time) in enumerate(zip(entry, times, strict=True), 1):
        frame[f"entry_age_{life}"] = age
        frame[f"exit_age_{life}"] = age + np.minimum(time, years)
        frame[f"died_{life}"] = (time <= years).astype(int)
    return frame.assign(died_within=years)[last <= years] if all_died else frame


def study(n, seed, years, all_died=False, unreported=(0, 0), **dependence):
    random = np.random.default_rng(seed)
    return records(*lives(n, random, **dependence), random, years, all_died, unreported)
