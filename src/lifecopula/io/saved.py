"""Saving models and fits as versioned JSON."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..copulas.base import Copula
from ..copulas.registry import family_named, name_of
from ..fitting.copulas import CopulaFit
from ..fitting.couples import CouplesFit
from ..fitting.laws import LawFit
from ..fitting.results import Estimate, Fit
from ..lives.model import JointModel
from ..mortality.base import Adjusted, Mortality
from ..mortality.decrements import DecrementTable, RateTable
from ..mortality.heligman_pollard import HeligmanPollard
from ..mortality.laws import ConstantForce, DeMoivre, Gompertz, Makeham, Weibull
from ..mortality.select import SelectTable
from ..mortality.table import LifeTable
from ..support import checks
from ..support.errors import InputError
from .files import MEGABYTE, PathLike, detect_encoding, reading, writing

FORMAT = "lifecopula"
VERSION = 1
MAX_BYTES = 50 * MEGABYTE

Saveable = JointModel | Fit | Mortality | Copula | RateTable
# The names of these classes and of their arguments are the file format.
_TYPES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(JointModel, CouplesFit, CopulaFit, LawFit, Estimate),
        *(Gompertz, Makeham, DeMoivre, Weibull, ConstantForce, HeligmanPollard, Adjusted),
        *(LifeTable, SelectTable, DecrementTable, RateTable),
    )
}


def save(model: Saveable, path: PathLike) -> None:
    """Write a model, fit, table, law or copula as JSON, with its tables embedded.

    `load` gives back an equal value. The file appears whole or not at all.
    """
    checks.instance(model, Saveable, "model", "a JointModel, a fit, a mortality model or a copula")
    document = {"format": FORMAT, "version": VERSION, "content": _encode(model)}
    text = json.dumps(document, indent=1, allow_nan=False)
    with writing(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


def load(path: PathLike) -> Any:
    """Read what `save` wrote. No code in the file is ever run."""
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
            content = _decode(document["content"])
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


def _encode(value: Any) -> Any:
    if isinstance(value, Copula):
        name = name_of(type(value))
        if name is None:
            raise InputError(
                f"{value!r} cannot be saved: its family is not registered (lc.register)"
            )
        parameters = {key: _encode(x) for key, x in value._arguments().items()}
        return {"type": "Copula", "family": name, "parameters": parameters}
    if _TYPES.get(type(value).__name__) is type(value):
        return {"type": type(value).__name__} | {
            k: _encode(x) for k, x in value._arguments().items()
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


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value["type"]
    if kind == "float":
        return float(value["value"])
    if kind == "Mapping":
        return {key: _decode(item) for key, item in value["items"]}
    if kind == "Copula":
        try:
            family = family_named(value["family"])
        except InputError as error:
            raise InputError(f"it needs a copula plugin, installed or imported: {error}") from None
        return family(**{key: _decode(item) for key, item in value["parameters"].items()})
    decoded = _TYPES[kind](**{key: _decode(item) for key, item in value.items() if key != "type"})
    if missing := decoded._arguments().keys() - value.keys():  # a default would change the model
        raise InputError(f"the saved {kind} lacks its {', '.join(sorted(missing))}")
    return decoded
