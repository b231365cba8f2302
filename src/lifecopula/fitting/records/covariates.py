"""Covariates on each spouse's force: from columns of numbers or categories to matrices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ...support.checks import Array
from ...support.errors import InputError, require_rows, unknown
from ...support.immutable import FrozenMap, Immutable
from ...support.words import BLANKS, listed
from .observed import COLUMNS, DIED_WITHIN, Couples

CovariateNames = Sequence[str] | Sequence[Sequence[str]] | None
# Either name gives the first life's age at entry less the second's, unless the data have a column.
_AGE_GAP = ("gap", "age_gap")
_MOST_CATEGORIES = 30
# The fitted law is that at a covariate of 0, which means nothing if 0 is this many standard
# deviations from the data.
_FARTHEST_ZERO = 12


class Covariates(Immutable):
    """The columns that act on each of the two lives, and the categories of those that are words.

    A column's first category is its baseline, and each other has a β of its own.
    """

    def __init__(
        self, columns: Sequence[Sequence[str]], categories: Mapping[str, Sequence[str]]
    ) -> None:
        self.columns = tuple(map(tuple, columns))
        self.categories = FrozenMap({name: tuple(found) for name, found in categories.items()})

    @classmethod
    def of(cls, data: pd.DataFrame, names: CovariateNames) -> Covariates | None:
        """The covariates that the user named, for both lives or in a list for each."""
        per_life = _for_each_life(names)
        columns = [
            [_column_for(data, x, life) for x in own] for life, own in enumerate(per_life, 1)
        ]
        found = {name: _categories(name, _cells(data, name)) for own in columns for name in own}
        return cls(columns, {name: x for name, x in found.items() if x}) if found else None

    def terms(self, life: int) -> Iterator[tuple[str, str | None]]:
        """The column of each β, and its category unless the column is of numbers."""
        for column in self.columns[life]:
            others = self.categories[column][1:] if column in self.categories else [None]
            yield from ((column, category) for category in others)

    def names(self, life: int) -> list[str]:
        return [f"beta_{_label(*term)}" for term in self.terms(life)]

    def in_words(self, life: int) -> list[str]:
        """What each hazard ratio compares."""
        return [
            f"{column}, for each 1 more"
            if category is None
            else f"{column} {category} against {self.categories[column][0]}"
            for column, category in self.terms(life)
        ]

    def matrices(self, data: pd.DataFrame) -> list[Array]:
        """For each life, a row for each β and a column for each couple."""
        values = {name: self._read(name, _cells(data, name)) for name in self.all_columns}
        return [
            np.array(
                [
                    values[x] if level is None else values[x] == level
                    for x, level in self.terms(life)
                ],
                dtype=float,
            ).reshape(-1, len(data))
            for life in (0, 1)
        ]

    def typical(self, data: pd.DataFrame, ages: tuple[float, float]) -> dict[str, object]:
        """For a couple of these ages, the commonest category of each column or its median."""
        data, found = data.assign(entry_age_1=ages[0], entry_age_2=ages[1]), dict[str, object]()
        for name in self.all_columns:
            values = self._read(name, _cells(data, name))
            is_words = name in self.categories
            found[name] = (
                pd.Series(values).mode()[0] if is_words else float(f"{np.median(values):.3g}")
            )
        return found

    @property
    def all_columns(self) -> list[str]:
        return list(dict.fromkeys(self.columns[0] + self.columns[1]))

    def _read(self, name: str, cells: pd.Series) -> Array:
        if name not in self.categories:
            values = _numbers(cells)
            ok, wanted = np.isfinite(values), "a number"
        else:
            values, known = _words(cells), self.categories[name]
            ok, wanted = np.isin(values, known), listed(known, "or")
        require_rows(ok, cells.index, lambda k: f"{name} must be {wanted}, not {cells.iloc[k]!r}")
        return values

    def spreads(self, couples: Couples, life: int) -> dict[str, float]:
        """The standard deviation of each β's covariate. One that cannot be fitted is refused."""
        assert couples.covariates is not None
        matrix, labels = couples.covariates[life], [_label(*term) for term in self.terms(life)]
        for label, values in zip(labels, matrix, strict=True):
            if values.min() == values.max():
                raise InputError(
                    f"the covariate {label} is the same for every couple: leave it out"
                )
            if abs(values.mean()) > _FARTHEST_ZERO * values.std():
                raise InputError(
                    f"the fitted model is that at {label} = 0, which is far from all its values: "
                    f"first subtract a typical value, such as {values.mean():.4g}"
                )
        _require_distinct(matrix, labels)
        self._require_deaths(matrix, couples.died[life], life)
        return dict(zip(self.names(life), matrix.std(axis=1).tolist(), strict=True))

    def _require_deaths(self, matrix: Array, died: Array, life: int) -> None:
        """Without a death in a category, its hazard ratio would be 0 or infinite."""
        for column in self.columns[life]:
            rows = matrix[[own == column for own, _ in self.terms(life)]]
            if np.isin(rows, (0, 1)).all():
                deaths = [np.sum(died & ~rows.any(axis=0)), *(rows @ died)]
                for category, count in zip(self.categories.get(column, "01"), deaths, strict=True):
                    if not count:
                        raise InputError(
                            f"life {life + 1} has no deaths where {column} is {category}, so its "
                            "effect cannot be fitted: merge that category with another"
                        )


def _label(column: str, category: str | None) -> str:
    return column if category is None else f"{column}[{category}]"


def _for_each_life(names: CovariateNames) -> list[list[str]]:
    given = [] if names is None else [names] if isinstance(names, str) else names
    if isinstance(given, list | tuple):
        if all(isinstance(name, str) for name in given):
            return [[str(name) for name in given]] * 2
        if len(given) == 2 and all(isinstance(own, list | tuple) for own in given):
            return [[str(name) for name in own] for own in given]
    raise InputError(
        'covariates must be a list of columns, such as ["gap"], or a list of two such lists, one '
        f"for each life, not {names!r}"
    )


def _column_for(data: pd.DataFrame, name: str, life: int) -> str:
    """The column of this name or else, as a file of persons gives, this life's own."""
    if name == DIED_WITHIN:
        raise InputError(f"{name} says how the couples were chosen, so it cannot be a covariate")
    for column in (name, f"{name}_{life}"):
        if column in data.columns:
            if column in COLUMNS and not column.startswith("entry"):
                raise InputError(f"{column} is an outcome, so it cannot be a covariate")
            return column
    if name not in _AGE_GAP:
        others = [str(x) for x in data.columns if x not in (*COLUMNS, DIED_WITHIN)]
        raise unknown("covariate", name, [*others, "gap"])
    return name


def _cells(data: pd.DataFrame, name: str) -> pd.Series:
    if name in _AGE_GAP and name not in data.columns:
        return pd.Series(_numbers(data["entry_age_1"]) - _numbers(data["entry_age_2"]), data.index)
    if list(data.columns).count(name) != 1:
        raise InputError(f"the data need exactly one column {name}, which is a covariate")
    cells = data[name]
    is_blank = cells.isna().to_numpy()
    if not pd.api.types.is_numeric_dtype(cells):
        # "none" may well be a category, as of education.
        is_blank = is_blank | np.isin(np.char.lower(_words(cells)), [*BLANKS - {"none"}])
    require_rows(
        ~is_blank, data.index, lambda _: f"the covariate {name} is blank: fill it, or drop the row"
    )
    return cells


def _numbers(cells: pd.Series) -> Array:
    return np.asarray(pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan))


def _words(cells: pd.Series) -> Array:
    return np.array([str(cell).strip() for cell in cells])


def _categories(name: str, cells: pd.Series) -> list[str]:
    """A column's categories with the baseline first, or none if it holds numbers."""
    if cells.dtype.kind in "Mm":
        raise InputError(f"the covariate {name} holds dates: turn it into years from some date")
    if isinstance(cells.dtype, pd.CategoricalDtype):
        found = _words(pd.Series(cells.cat.remove_unused_categories().cat.categories)).tolist()
    # A stray word among numbers is a fault of its row, and does not make them all categories.
    elif np.isfinite(_numbers(cells)).mean() > 0.5:
        return []
    else:
        found = np.unique(_words(cells)).tolist()
    if len(found) == 1:
        raise InputError(f"the covariate {name} is the same for every couple: leave it out")
    if len(found) > _MOST_CATEGORIES:
        raise InputError(
            f"the covariate {name} has {len(found):,} categories: group them into "
            f"{_MOST_CATEGORIES} or fewer"
        )
    if len({word.lower() for word in found}) < len(found):
        raise InputError(f"some categories of {name} differ only in case: {listed(found)}")
    return list(found)


def _require_distinct(matrix: Array, labels: Sequence[str]) -> None:
    """Refuse a covariate that the earlier ones, with a constant, give exactly."""
    standard = (matrix.T - matrix.mean(axis=1)) / matrix.std(axis=1)
    for k in range(1, len(labels)):
        weights = np.linalg.lstsq(standard[:, :k], standard[:, k], rcond=None)[0]
        if np.std(standard[:, k] - standard[:, :k] @ weights) < 1e-4:
            others = listed(x for x, w in zip(labels, weights, strict=False) if abs(w) > 1e-3)
            raise InputError(f"the covariate {labels[k]} is collinear with {others}: leave one out")
