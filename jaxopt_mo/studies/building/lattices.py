"""Trusses and frames from their tables of nodes and members."""

from typing import Any

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.errors import warn
from jaxopt_mo.files.labels import DIRECTIONS
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.wording import listing
from jaxopt_mo.studies.schema.limits import MAX_DOFS, MAX_ELEMENTS, check_limit
from jaxopt_mo.studies.schema.structure import FrameSection, TrussSection

_SIZES = ("diameter", "wall", "width", "height")


def build_lattice(
    section: TrussSection | FrameSection, sensors: files.Sensors | None
) -> structures.Structure:
    """The truss or the frame that [structure] describes."""
    nodes = files.read_nodes(section.nodes.path, **section.nodes.options)
    members = files.read_members(section.members.path, nodes, **section.members.options)
    divisions, freedoms = (section.divisions, 6) if isinstance(section, FrameSection) else (1, 3)
    count, advice = len(members.labels), "lower divisions, or model a part of the structure"
    check_limit(count * divisions, MAX_ELEMENTS, "elements", advice)
    check_limit(
        freedoms * (len(nodes.labels) + count * (divisions - 1)), MAX_DOFS, "degrees of freedom", advice
    )
    keys: dict[str, Any] = {
        "youngs_modulus": _property("youngs_modulus", section, members),
        "density": _property("density", section, members),
        "fixed": [" ".join(np.compress(held[:freedoms], DIRECTIONS)) for held in nodes.fixed],
        "masses": nodes.mass,
        "springs": _springs(section, nodes),
        "groups": _groups(section, members),
        "sensors": () if sensors is None else _sensors(sensors, nodes),
        "node_labels": nodes.labels,
        "member_labels": members.labels,
        "free": section.free,
        "loses_mass": section.loses_mass,
    }
    if isinstance(section, TrussSection):
        if unused := [size for size in _SIZES if size in members.properties]:
            warn(
                section.members.path, f"a truss takes areas, so these columns are not used: {listing(unused)}"
            )
        return structures.Truss(
            nodes.coordinates, members.ends, area=_property("area", section, members), **keys
        )
    keys |= {key: getattr(section, key) for key in ("theory", "poisson_ratio", "divisions", "up")}
    return structures.Frame(nodes.coordinates, members.ends, sections=_sections(section, members), **keys)


def _property(name: str, section: TrussSection | FrameSection, members: files.Members) -> np.ndarray:
    values = members.properties.get(name, np.full(len(members.labels), np.nan))
    empty, common = np.isnan(values), getattr(section, name)
    if common is None and empty.any():
        cause = f"the member has no {name}; give it in this table, or for all members under [structure]"
        raise members.error(int(empty.argmax()), name, cause)
    return np.where(empty, common or 0.0, values)


def _springs(section: TrussSection | FrameSection, nodes: files.Nodes) -> dict[int, dict[str, float]]:
    springs: dict[int, dict[str, float]] = {}
    for spring in section.springs or ():
        at_node = springs.setdefault(nodes.index(spring.node), {})
        for direction, stiffness in spring.given("node").items():
            at_node[direction] = at_node.get(direction, 0.0) + stiffness
    return springs


def _groups(section: TrussSection | FrameSection, members: files.Members) -> dict[str, list[int]]:
    rows = {label: row for row, label in enumerate(members.labels)}
    groups: dict[str, list[int]] = {}
    for row, name in enumerate(members.group or ()):
        if name:
            groups.setdefault(name, []).append(row)
    for bay in () if members.bay is None else np.unique(members.bay):
        groups[f"bay_{bay}"] = np.flatnonzero(members.bay == bay).tolist()
    for name, labels in (section.groups or {}).items():
        if unknown := [label for label in labels if label not in rows]:
            raise ValueError(f"the group {name!r} lists members that do not exist: {listing(unknown)}")
        groups[name] = sorted({*groups.get(name, ()), *(rows[label] for label in labels)})
    return groups


def _sensors(sensors: files.Sensors, nodes: files.Nodes) -> dict[str, tuple[int, str]]:
    places = {}
    columns = sensors.names, sensors.require("node"), sensors.require("direction")
    for row, (name, node, direction) in enumerate(zip(*columns, strict=True)):
        try:
            places[name] = nodes.index(node), direction
        except ValueError as error:
            raise sensors.error(row, "node", str(error)) from None
    return places


def _sections(section: FrameSection, members: files.Members) -> list[structures.Section]:
    """A member's section is the one that it names, the one that its sizes give, or the common one."""
    named = {name.casefold(): _shape(shape.given()) for name, shape in (section.sections or {}).items()}
    common = None if section.section is None else _shape(section.section.given())
    if "area" in members.properties:
        raise members.error(0, "area", "an area alone is no section of a frame; give its sizes instead")
    sections = []
    for row, name in enumerate(members.section or [""] * len(members.labels)):
        sizes = {key: column[row] for key, column in members.properties.items() if key in _SIZES}
        sizes = {key: size for key, size in sizes.items() if not np.isnan(size)}
        try:
            if name and sizes:
                raise ValueError("give the member a named section or sizes, not both")
            if name and name.casefold() not in named:
                raise ValueError(
                    f"{name!r} is not among the study's sections: {listing(section.sections or ())}"
                )
            if (own := named[name.casefold()] if name else _shape(sizes) if sizes else common) is None:
                raise ValueError(
                    "the member has no section; name one, or give all members one under [structure]"
                )
        except ValueError as error:
            raise members.error(row, "section", str(error)) from None
        sections.append(own)
    return sections


def _shape(sizes: dict[str, float]) -> structures.Section:
    kind = structures.Section
    for keys, make in (
        (("diameter", "wall"), kind.tube),
        (("diameter",), kind.round),
        (("width", "height"), kind.rectangle),
    ):
        if sizes.keys() == set(keys):
            return make(**sizes)
    raise ValueError("a section has a diameter, a diameter and a wall, or a width and a height")
