"""Statuses: who must be alive."""

from __future__ import annotations

import ast
import contextlib
from typing import NoReturn

from ..support import checks
from ..support.errors import InputError, unknown
from ..support.immutable import Immutable
from ..support.words import hyphenated
from .truth_table import NOBODY, TruthTable

MAX_LIVES = 8


class Status(Immutable):
    """A condition on who is alive.

    Do not call this class. Start from `JOINT`, `LAST`, `alive(i)` or `at_least(k)`, and combine
    them with `&` (and), `|` (or) and `~` (not). Wherever a status is taken, the words "joint",
    "last" and "reversionary" will do. The last means that the second life is alive and the first is
    not.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> widowed = lc.alive(1) & ~lc.alive(0)
    >>> round(couple.survival(20, widowed), 4)
    0.3413
    """

    def __init__(self, _kind: str, _parts: tuple[Status | int, ...] = ()) -> None:
        self._kind = _kind
        self._parts = _parts

    def __and__(self, other: StatusLike) -> Status:
        return Status("&", (self, require_status(other)))

    def __or__(self, other: StatusLike) -> Status:
        return Status("|", (self, require_status(other)))

    def __invert__(self) -> Status:
        return Status("~", (self,))

    def __bool__(self) -> NoReturn:
        raise InputError("combine statuses with &, | and ~, not with and, or and not")

    def _truth_table(self, lives: int) -> TruthTable:
        """The truth table on so many lives, which is worked out once and kept."""
        known: dict[int, TruthTable] = self.__dict__.setdefault("_known", {})
        if lives not in known:
            known[lives] = self._tabulate(lives)
        return known[lives]

    def _tabulate(self, lives: int) -> TruthTable:
        match self._kind, self._parts:
            case "&", (Status() as left, Status() as right):
                return left._truth_table(lives).both(right._truth_table(lives))
            case "|", (Status() as left, Status() as right):
                return left._truth_table(lives).either(right._truth_table(lives))
            case "~", (Status() as inner,):
                return inner._truth_table(lives).negated()
            case "alive", (int(life),) if life < lives:
                return TruthTable.all_of(lives, [life])
            case "at_least", (int(count),) if count <= lives:
                return TruthTable.where(lives, lambda state: len(state) >= count)
            case "JOINT", ():
                return TruthTable.exactly(lives, range(lives))
            case "LAST", ():
                return TruthTable.exactly(lives, NOBODY).negated()
        raise InputError(
            f"{self!r} needs more lives than the model's {lives}, which are counted from 0"
        )

    def __repr__(self) -> str:
        if self._kind in ("alive", "at_least"):
            return f"{self._kind}({self._parts[0]})"
        parts = [
            f"({p!r})" if isinstance(p, Status) and p._kind in ("&", "|") else repr(p)
            for p in self._parts
        ]
        if self._kind == "~":
            return f"~{parts[0]}"
        return f" {self._kind} ".join(parts) or self._kind


StatusLike = Status | str
JOINT = Status("JOINT")
LAST = Status("LAST")


def alive(i: int) -> Status:
    """The status that one particular life is alive.

    Parameters
    ----------
    i : int
        The life's position in the model, counted from 0.

    Returns
    -------
    Status
        A status, which combines with others through `&`, `|` and `~`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> couple = lc.JointModel(["tmi-2019-male", "tmi-2019-female"]).at(65, 62)
    >>> round(lc.present_value(lc.Annuity(lc.alive(1)), couple, 0.05), 4)
    14.0476
    """
    return Status("alive", (checks.whole(i, "the life in alive(i)", 0, MAX_LIVES - 1),))


def at_least(k: int) -> Status:
    """The status that at least a given number of the lives are alive.

    Parameters
    ----------
    k : int
        The least number of survivors.

    Returns
    -------
    Status
        A status, which combines with others through `&`, `|` and `~`.

    Examples
    --------
    >>> import lifecopula as lc
    >>> brothers = lc.JointModel(["tmi-2019-male"] * 3).at(70, 67, 60)
    >>> round(brothers.survival(20, lc.at_least(2)), 4)
    0.4504
    """
    return Status("at_least", (checks.whole(k, "the count in at_least(k)", 0, MAX_LIVES),))


def require_status(status: StatusLike) -> Status:
    if isinstance(status, str):
        return status_named(status)
    return checks.instance(status, Status, "status", 'a status such as lc.JOINT or "last"')


def truth_table_of(status: StatusLike, lives: int) -> TruthTable:
    return require_status(status)._truth_table(lives)


STATUS_WORDS = {"joint": JOINT, "last": LAST, "reversionary": alive(1) & ~alive(0)}
_SPELLINGS = {"joint-life": "joint", "first-death": "joint", "last-survivor": "last"}


def status_named(text: str) -> Status:
    """A status from a word, or from an expression such as "alive(1) & ~alive(0)"."""
    word = hyphenated(text)
    if _SPELLINGS.get(word, word) in STATUS_WORDS:
        return STATUS_WORDS[_SPELLINGS.get(word, word)]

    def build(node: ast.expr) -> Status:
        match node:
            case ast.Name(id=name) if name in STATUS_WORDS:
                return STATUS_WORDS[name]
            case ast.Call(ast.Name(id="alive" | "at_least" as name), [ast.Constant(int(k))], []):
                return alive(k) if name == "alive" else at_least(k)
            case ast.UnaryOp(ast.Invert(), inner):
                return ~build(inner)
            case ast.BinOp(left, ast.BitAnd(), right):
                return build(left) & build(right)
            case ast.BinOp(left, ast.BitOr(), right):
                return build(left) | build(right)
        raise SyntaxError

    if len(text) <= 300:
        with contextlib.suppress(SyntaxError, ValueError):
            return build(ast.parse(text.strip().lower(), mode="eval").body)
    raise unknown("status", text[:60], [*STATUS_WORDS, "alive(1) & ~alive(0)", "at_least(2)"])
