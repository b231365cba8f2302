"""The model for some rows of a book, by their sexes, their own tables and their number of lives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...lives.model import JointModel, PolicyLife
from ...lives.queries import model_for_lives, survivors_mortality, with_sexes
from ...mortality.base import Mortality
from ...mortality.improvement import ImprovedTable
from ...mortality.loadings import loaded_likewise, underlying_name
from ...mortality.survival_curve import age_limits_of, as_mortality, named_table
from ...support import checks
from ...support.advice import Argument
from ...support.errors import InputError, unknown, warn
from ...support.words import sex_in
from ...valuation.scenarios import with_mortality_scaled
from ..reading.sexes import OTHER_SEX, checked_sexes, sexes_by_name, warn_if_sexes_look_swapped


class RowLife(NamedTuple):
    """What a row says of one of its lives. `position` is 0 for the columns that end in _1."""

    position: int
    sex: str | None
    table: Mortality | str | None
    is_widowed: bool = False
    late_spouse_older_by: float = 0.0


def with_both_sexes(lives: Sequence[RowLife]) -> list[RowLife]:
    """In a couple, a blank beside a sex is the other sex."""
    known = [life.sex for life in lives if life.sex]
    if len(lives) != 2 or len(known) != 1:
        return list(lives)
    return [life._replace(sex=life.sex or OTHER_SEX[known[0]]) for life in lives]


class RowModels:
    """What the words in the columns `sex_k` and `table_k` stand for, under each of some models."""

    def __init__(
        self,
        models: Iterable[JointModel],
        tables: Mapping[str, Mortality | str] | None,
        sexes: Sequence[str] | None,
        multiple: float = 1.0,
    ) -> None:
        self.models, self.multiple = list(models), multiple
        self.lives = len(self.models[0].mortality)
        self.fractional = "udd"  # for a table that a row names, and that only `lc.table` knows
        # Whether the rows' own tables take the models' improvement, as they do with --scale.
        self.improves_tables = False
        given = checks.instance(tables or {}, Mapping, "tables", "a mapping by name")
        self.tables = {
            _key(name): as_mortality(x, f"the table {name!r}") for name, x in given.items()
        }
        self.sexes = None if sexes is None else checked_sexes(sexes, self.lives)
        if self.sexes:
            self.models = [with_sexes(model, self.sexes) for model in self.models]

    def table_named(self, cell: object) -> Mortality | str:
        if isinstance(cell, Mortality):
            return cell
        known = [*self.tables, *filter(None, (n for model in self.models for n in _names(model)))]
        if (name := _key(cell)) not in known:
            try:
                self.tables[name] = named_table(name, self.fractional)
            except InputError:
                raise unknown(
                    "table",
                    cell,
                    dict.fromkeys(known) or [f"(none: name some with {Argument('tables')})"],
                ) from None
        return name

    def sexes_of(self, model: JointModel) -> tuple[str, ...]:
        """The sex of each life of a model, as the user or else the tables' names give it."""
        return self.sexes or sexes_by_name(model)

    def sex_of(self, model: JointModel, life: RowLife) -> str:
        """The sex that a row gives a life, or else that of the model's life which it follows."""
        return life.sex or self.sexes_of(model)[self._followed(model, life)]

    def model_for(self, model: JointModel, lives: Sequence[RowLife]) -> JointModel:
        """The model for a group of rows on these lives."""
        if len(set(self.sexes_of(model))) == 2:
            lives = with_both_sexes(lives)
        if self.sexes is None and any(life.sex for life in lives):
            warn_if_sexes_look_swapped(model)
        survivors, chosen = survivors_mortality(model), []
        for life in lives:
            follows = self._followed(model, life)
            mortality, as_survivor = self._table(model, follows, life.table), None
            mortality = self._improved_like(standard := model.mortality[follows], mortality, life)
            if survivors and (len(lives) > 1 or life.is_widowed):
                own = self._as_survivor(life, mortality, standard, survivors[follows])
                as_survivor = self._improved_like(survivors[follows], own, life)
            widowhood = life.is_widowed, life.late_spouse_older_by
            chosen.append(PolicyLife(follows, mortality, as_survivor, *widowhood))
        # The multiple comes last, so that it reaches the rows' own tables too.
        return with_mortality_scaled(model_for_lives(model, chosen), self.multiple)

    def _followed(self, model: JointModel, life: RowLife) -> int:
        """The model's life that this one is like: by its sex, else its table, else its position."""
        sexes, sex = self.sexes_of(model), life.sex
        if sex is None and life.table is not None:
            table = self._table(model, life.position, life.table)
            if table == model.mortality[life.position]:
                return life.position
            if table in model.mortality:
                return model.mortality.index(table)
            key = life.table if isinstance(life.table, str) else ""
            sex = sex_in(key) or sex_in(underlying_name(table))
        if sex is None or sexes[life.position : life.position + 1] == (sex,):
            return life.position
        if sex in sexes:
            return sexes.index(sex)
        if life.table is None:
            warn(
                f"some lives are {sex}, but the model is taken to have only {sexes[0]} mortality, "
                f"which they get: give it a life of each sex, or pass {Argument('sexes')}"
            )
        return life.position

    def _table(self, model: JointModel, follows: int, name: Mortality | str | None) -> Mortality:
        if not isinstance(name, str):
            return name or model.mortality[follows]
        if name in self.tables:
            if len({one.mortality for one in self.models}) > 1:
                warn(
                    f"rows that name the table {name!r} keep it under every model, so the models' "
                    "own mortality does not reach them"
                )
            return self.tables[name]
        # A name that only another model has stands for the same life in this one.
        names = next(_names(one) for one in (model, *self.models) if name in _names(one))
        return model.mortality[follows if names[follows] == name else names.index(name)]

    def _improved_like(self, standard: Mortality, own: Mortality, life: RowLife) -> Mortality:
        """A row's `own` table, which stands in for the model's `standard` one."""
        if age_limits_of(own).by_year or not age_limits_of(standard).by_year:
            return own
        if self.improves_tables and isinstance(standard, ImprovedTable):
            return own.improved(standard.scale, standard.base_year)
        warn(
            f"the model's mortality changes with the calendar year, but the table {life.table!r} "
            f"does not, so its rows have no improvement: give {Argument('tables')} a table that "
            "is improved or projected too (by a scale of 0, if it is meant to stay as it is)"
        )
        return own

    def _as_survivor(
        self, life: RowLife, own: Mortality, standard: Mortality, survivors: Mortality
    ) -> Mortality:
        """The survivors' table for a life on its `own` table, with the same loading."""
        name = life.table if isinstance(life.table, str) else "NAME"
        if (given := self.tables.get(f"{name} survivor")) is not None:
            return given
        if (loaded := loaded_likewise(survivors, standard, own)) is not None:
            return loaded
        warn(
            f"rows on the table {life.table!r} take the model's survivors' table once widowed, "
            "with no loading, because theirs is not a multiple or a shift of the model's: add "
            f"their table as survivors to tables=, under the name '{name} survivor'"
        )
        return survivors


def _key(name: object) -> str:
    return str(name).strip().lower()


def _names(model: JointModel) -> list[str]:
    return [_key(getattr(one, "name", "")) for one in model.mortality]
