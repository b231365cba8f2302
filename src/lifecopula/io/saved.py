"""Saving models and fits as versioned JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..contracts.interest import Interest, RandomInterest
from ..contracts.short_rates import CoxIngersollRoss, Vasicek
from ..copulas.base import Copula
from ..copulas.registry import built_in, family_named, is_built_in, name_of, was_in_release_1
from ..fitting.complete.copulas import CopulaFit
from ..fitting.estimation.results import Estimate, Fit
from ..fitting.laws.fit import LawFit
from ..fitting.models.couples_fit import CouplesFit
from ..fitting.models.covariate_fit import CovariateFit
from ..fitting.records.covariates import Covariates
from ..lives.bereavement import Bereavement
from ..lives.model import JointModel, SeparatedModel
from ..mortality.base import Adjusted, LifeTable, Mortality, WithExtraDeaths
from ..mortality.by_year import ProjectedTable
from ..mortality.decrements import DecrementTable, RateTable
from ..mortality.heligman_pollard import HeligmanPollard
from ..mortality.improvement import ImprovedTable, ImprovementScale
from ..mortality.laws import ConstantForce, DeMoivre, Gompertz, Makeham, Weibull
from ..mortality.select import ByIssueAge, SelectTable
from ..support import checks
from ..support.errors import InputError
from ..support.immutable import arguments_of
from .files import MEGABYTE, PathLike, Source, detect_encoding, reading
from .outputs import save_text

FORMAT = "lifecopula"
VERSION = 5
# The arguments that classes gained in each format, with the values that earlier files imply.
_ADDED: dict[int, dict[str, dict[str, object]]] = {
    2: {"JointModel": {"shock": 0.0, "bereavement": None}},
    3: {"JointModel": {"keep_tables": False, "fitted_ages": None}},
    4: {"CouplesFit": {"tie_days": None}, "CovariateFit": {"tie_days": None}},
    5: {
        "Bereavement": {"ages": None, "half_life": None},
        "JointModel": {"shock_on": "all"},
        "LawFit": {"widths": None},
        "ProjectedTable": {"first_birth": None},
    },
}
MAX_BYTES = 50 * MEGABYTE

Saveable = (
    JointModel | Fit | Mortality | Copula | RateTable | ImprovementScale | Bereavement | Interest
)
# The names of these classes and of their arguments are the file format.
TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(JointModel, SeparatedModel, Bereavement, CouplesFit, CopulaFit, LawFit, Estimate),
        *(Gompertz, Makeham, DeMoivre, Weibull, ConstantForce, HeligmanPollard, Adjusted),
        *(LifeTable, SelectTable, DecrementTable, RateTable, ByIssueAge),
        *(ImprovementScale, ImprovedTable, ProjectedTable, CovariateFit, Covariates),
        *(WithExtraDeaths, Interest, RandomInterest, Vasicek, CoxIngersollRoss),
    )
}


def save(model: Saveable, path: PathLike) -> None:
    """Save a model or a fit as JSON, with its tables embedded.

    Parameters
    ----------
    model : JointModel, fit, Mortality, Copula, RateTable, ImprovementScale, Bereavement or Interest
        What to save. A copula must be of a registered family, and a law must be one of ours.
    path : path
        The file to write. It appears whole or not at all.

    See Also
    --------
    load : Read it back, in this release or any later one.

    Examples
    --------
    >>> import lifecopula as lc
    >>> model = lc.JointModel(["tmi-2019-male", "tmi-2019-female"], lc.Frank(3))
    >>> lc.save(model, "model.json")
    >>> lc.load("model.json") == model
    True
    """
    checks.instance(model, Saveable, "model", "a JointModel, a fit, a mortality model or a copula")
    document = {"format": FORMAT, "version": VERSION, "content": _encode(model)}
    text = json.dumps(document, indent=1, allow_nan=False)
    save_text(path, text + "\n")


def load(path: Source) -> Any:
    """Read a model or a fit that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : path, open file or bytes
        The JSON. No code in it is ever run.

    Returns
    -------
    object
        A value equal to the one that was saved.

    Raises
    ------
    InputError
        If the file is damaged, is of a newer format, or needs a plugin that is not installed.

    Examples
    --------
    >>> import lifecopula as lc
    >>> lc.save(lc.Frank(3), "copula.json")
    >>> lc.load("copula.json")
    Frank(theta=3)
    """
    with reading(path, MAX_BYTES) as file:
        text = file.read_text(encoding=detect_encoding(file))
        try:
            document = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"it is not a saved model, because it is not JSON: {error}") from None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError("it is JSON, but was not written by lc.save")
        version = checks.whole(document.get("version"), "its format version", 1)
        if version > VERSION:
            raise InputError(
                f"it has format version {version}, which is newer than this lifecopula reads "
                f"({VERSION}): upgrade lifecopula"
            )
        try:
            content = _decode(_migrated(document["content"], version))
        except InputError:
            raise
        except (
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            ArithmeticError,
            RecursionError,
        ) as error:
            raise InputError(f"the saved model is damaged: {error!r}") from None
        return checks.instance(content, Saveable, "its content", "a model or a fit")


def _migrated(value: Any, version: int) -> Any:
    """The content of a file of an earlier format, in the current one."""
    if isinstance(value, list):
        return [_migrated(item, version) for item in value]
    if not isinstance(value, dict):
        return value
    added: dict[str, object] = {}
    for later in range(version + 1, VERSION + 1):
        added |= _ADDED[later].get(value.get("type", ""), {})
    return added | {key: _migrated(item, version) for key, item in value.items()}


def _encode(value: Any) -> Any:
    if isinstance(value, Copula):
        name = name_of(type(value))
        if name is None:
            raise InputError(
                f"{value!r} cannot be saved: its family is not registered (lc.register)"
            )
        parameters = {key: _encode(x) for key, x in arguments_of(value).items()}
        # A user may have registered a name that we shipped after release 1.0.0, so the file says
        # whose family it is.
        ours = {"built_in": True} if is_built_in(type(value)) and not was_in_release_1(name) else {}
        return {"type": "Copula", "family": name, **ours, "parameters": parameters}
    if TYPES.get(type(value).__name__) is type(value):
        return {"type": type(value).__name__} | {
            k: _encode(x) for k, x in arguments_of(value).items()
        }
    if isinstance(value, Mapping):
        return {"type": "Mapping", "items": [[key, _encode(x)] for key, x in value.items()]}
    if isinstance(value, np.ndarray | np.generic):
        return _encode(value.tolist())
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"{value!r} cannot be saved. Save a law of your own as its .to_table()")


def _family(name: str, is_ours: bool) -> type[Copula]:
    if is_ours:
        if (found := built_in(name)) is None:
            raise InputError(f"this lifecopula has no copula {name!r}: upgrade lifecopula")
        return found
    try:
        family = family_named(name)
        if is_built_in(family) and not was_in_release_1(name):
            raise InputError(f"its {name!r} is not the family that lifecopula has by that name")
    except InputError as error:
        raise InputError(f"it needs a copula plugin, installed or imported: {error}") from None
    return family


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value["type"]
    if kind == "float":
        return float(value["value"])
    if kind == "Mapping":
        pairs = value["items"]
        return {tuple(k) if isinstance(k, list) else k: _decode(item) for k, item in pairs}
    if kind == "Copula":
        family = _family(value["family"], value.get("built_in", False))
        return family(**{key: _decode(item) for key, item in value["parameters"].items()})
    decoded = TYPES[kind](**{key: _decode(item) for key, item in value.items() if key != "type"})
    if missing := arguments_of(decoded).keys() - value.keys():  # a default would change the model
        raise InputError(f"the saved {kind} lacks its {', '.join(sorted(missing))}")
    return decoded
