"""XTbML, the format of the Society of Actuaries' table collection."""

from __future__ import annotations

from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from ...support.errors import InputError
from ...support.words import key
from .soa_parts import AnyTable, PartRequest, SoaPart, table_of


def _parse(file: Path) -> ElementTree.Element:
    def refuse(*_: object) -> None:
        raise InputError("the XML has a DOCTYPE, which could declare entities and is refused")

    # ElementTree's own parser is much the quickest, but cannot be stopped at a DOCTYPE.
    raw, guard = file.read_bytes(), expat.ParserCreate()
    guard.StartDoctypeDeclHandler = refuse
    try:
        # Editors save as UTF-16 without changing the declaration, so the mark decides.
        data = (raw.decode("utf-16") if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else raw).lstrip()
        guard.Parse(data, True)
        root = ElementTree.fromstring(data)
    except InputError:
        raise
    except (expat.ExpatError, ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"the XML is damaged: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _part(table: ElementTree.Element) -> SoaPart:
    axes = [key(axis.findtext("AxisName", "")) for axis in table.iter("AxisDef")]
    axes = ["duration" if name == "duation" else name for name in axes]
    cells: dict[tuple[int, ...], float] = {}
    try:
        if float(table.findtext("MetaData/ScalingFactor") or 0):
            raise InputError("its values have a ScalingFactor, which is not supported")
        for outer in table.findall("Values/Axis"):
            prefix = (int(outer.attrib["t"]),) if "t" in outer.attrib else ()
            for y in outer.iter("Y"):
                if y.text and y.text.strip():
                    position = (*prefix, int(y.attrib["t"]))
                    if position in cells or max(map(abs, position)) > 10_000:
                        raise InputError(f"the position {position} is repeated or out of range")
                    cells[position] = float(y.text)
    except InputError:
        raise
    except (KeyError, ValueError) as error:
        raise InputError(f"a value or its position is not a number: {error}") from None
    if len({len(position) for position in cells}) != 1:
        raise InputError("a table in it has no values, or values of uneven depth")
    return SoaPart(" ".join(table.findtext("MetaData/TableDescription", "").split()), axes, cells)


def read_xtbml(file: Path, request: PartRequest, stem: str) -> AnyTable:
    """The table in an XTbML file, or an error that says what the file holds instead."""
    root = _parse(file)
    if root.tag != "XTbML":
        raise InputError(f"it is XML, but not XTbML: its root is {root.tag!r}")
    name = " ".join(root.findtext("ContentClassification/TableName", stem).split())
    label = root.findtext("ContentClassification/ContentType", "").strip()
    return table_of(name, label, lambda: [_part(table) for table in root.findall("Table")], request)
