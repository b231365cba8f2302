"""A simulated book as an office holds it, and its values in plain NumPy.

Five products, mostly monthly, all in force, some with one life dead.
"""

import numpy as np
import pandas as pd

PRODUCTS = pd.DataFrame(
    {
        "product": ["joint-and-survivor", "annuity", "term", "whole-life", "endowment"],
        "status": ["", "reversionary", "joint", "last", "joint"],
        "frequency": [12, 12, 12, 1, 1],
    }
)
SHARES = [0.4, 0.1, 0.25, 0.15, 0.1]
RESULTS = ["present_value", "premium", "reserve"]


def book(n, seed=0):
    random = np.random.default_rng(seed)
    kinds = PRODUCTS.iloc[random.choice(5, n, p=SHARES)]
    is_pension, has_term = kinds.index < 2, (kinds["status"] == "joint").to_numpy()
    first = random.uniform(np.where(is_pension, 55, 25), np.where(is_pension, 72, 60))
    second = first + np.clip(random.normal(-2.5, 3.5, n), -9, 9)
    term = np.where(has_term, 5 * random.integers(2, 7, n), np.nan)
    dead = random.choice(3, n, p=[0.86, 0.1, 0.04]) * ~has_term
    # Never on a payment date, where a plain comparison of floats could fall either way.
    duration = np.round(random.uniform(0.01, 0.98, n) * np.fmin(term, 20), 3) + 0.0004
    ages = {"age_1": first.round(3), "age_2": second.round(3)}
    return pd.DataFrame(
        {"id": [f"P{k:08}" for k in range(n)], **ages}
        | {name: column.to_numpy() for name, column in kinds.items()}
        | {"term": term, "amount": 1000 * random.integers(10, 500, n)}
        | {"duration": duration.round(4), "alive_1": dead != 1, "alive_2": dead != 2}
    )


def with_dates(frame, today):
    """Nearly the same book, with dates in place of ages and durations."""

    def days(years):
        return pd.to_timedelta((frame[years] * 365.25).round(), "D")

    issue = pd.Timestamp(today) - days("duration")
    born = {f"birth_date_{k}": issue - days(f"age_{k}") for k in (1, 2)}
    return frame.drop(columns=["age_1", "age_2", "duration"]).assign(issue_date=issue, **born)


def plain_values(frame, tables, theta, rate, chunk=500):
    """A matrix of policies by dates for each chunk, under a Frank copula anchored at issue."""
    curves = [np.append(1, np.cumprod(1 - table.q)) for table in tables]
    found = []
    for _, group in frame.groupby("product"):
        for start in range(0, len(group), chunk):
            rows = group[start : start + chunk]
            values = _per_unit(rows, curves, theta, rate) * rows[["amount"]].to_numpy()
            found.append(pd.DataFrame(values, rows.index, RESULTS))
    return pd.concat(found).sort_index()


def _per_unit(rows, curves, theta, rate):
    product, m = rows["product"].iat[0], rows["frequency"].iat[0]
    is_pension = product in ("joint-and-survivor", "annuity")
    ages, now = [rows[[f"age_{k}"]].to_numpy() for k in (1, 2)], rows[["duration"]].to_numpy()
    end = rows[["term"]].fillna(len(curves[0]) - 1 - int(np.min(ages))).to_numpy()
    t = np.arange(end.max() * m + 1) / m

    def alive(life, years):
        lx, age = curves[life], ages[life]
        return np.interp(age + years, np.arange(len(lx)), lx) / np.interp(age, range(len(lx)), lx)

    def frank(u, v):
        return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta

    def benefits_and_annuity(man, woman, both, since):
        discount = (1 + rate) ** (since - t)
        instalments = discount * ((t >= since) & (t < end)) / m
        if is_pension:
            paid = woman - both if product == "annuity" else both + (man + woman - 2 * both) * 2 / 3
            return (paid * instalments).sum(axis=1), float(np.ndim(since) == 0)
        status = man + woman - both if product == "whole-life" else both
        value = ((status[:, :-1] - status[:, 1:]) * (discount * (t <= end))[:, 1:]).sum(axis=1)
        if product == "endowment":
            value += (status * discount * (t == end)).sum(axis=1)
        return value, (status * instalments).sum(axis=1)

    u, v = alive(0, t), alive(1, t)
    value, annuity = benefits_and_annuity(u, v, frank(u, v), 0.0)
    u_now, v_now = alive(0, now), alive(1, now)
    u, v, both_now = np.minimum(u, u_now), np.minimum(v, v_now), frank(u_now, v_now)
    he, she = (rows[[f"alive_{k}"]].to_numpy() for k in (1, 2))
    married = frank(u, v_now), frank(u_now, v)
    man = he * np.where(she, married[0] / both_now, (u - married[0]) / (u_now - both_now))
    woman = she * np.where(he, married[1] / both_now, (v - married[1]) / (v_now - both_now))
    later, to_come = benefits_and_annuity(man, woman, he * she * frank(u, v) / both_now, now)
    return np.column_stack([value, value / annuity, later - value / annuity * to_come])
