"""Nodes, members, supports and sensors: the checked description that trusses and frames share."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import Groups, NamedGroups, Sensors, StructureError

AXES = ("x", "y", "z", "rx", "ry", "rz")
_WORDS = {
    "all": "xyz rx ry rz",
    "clamped": "xyz rx ry rz",
    "fixed": "xyz rx ry rz",
    "pinned": "xyz",
    "free": "",
}

Value = TypeVar("Value")

#: A value for some nodes by their index, or an entry for each.
ByNode: TypeAlias = Mapping[int, Value] | Iterable[Value | None] | None
#: A node's index, and an axis such as "-y" or a vector.
NodeSensor: TypeAlias = tuple[int, str | ArrayLike]
Labels: TypeAlias = Sequence[object] | None


class Lattice(Node):
    """Members between nodes that each move along d axes: 3 in a truss and 6 in a frame.

    Attributes:
        nodes: (n, 3) coordinates.
        members: (m, 2) nodes.
        held: (n, d) which motions the supports prevent.
        masses, springs: (n, d) carried by the nodes.
        sensor_nodes, sensor_axes: (s,) and (s, d) unit directions.
    """

    nodes: np.ndarray
    members: np.ndarray
    held: np.ndarray
    masses: np.ndarray
    springs: np.ndarray
    sensor_nodes: np.ndarray
    sensor_axes: np.ndarray
    node_labels: tuple[str, ...] = static()
    member_labels: tuple[str, ...] = static()
    sensors: tuple[str, ...] = static()
    groups: NamedGroups = static()
    free: bool = static()
    planar: bool = static()

    @property
    def spans(self) -> np.ndarray:
        """(m, 3) from each member's start to its end."""
        return self.nodes[self.members[:, 1]] - self.nodes[self.members[:, 0]]

    @property
    def numbering(self) -> np.ndarray:
        """(n, d) the degree of freedom of each motion, or −1 where it is held."""
        return np.where(self.held, -1, np.cumsum(~self.held).reshape(self.held.shape) - 1)

    def describe(self, unknown: int) -> str:
        """A degree of freedom in words."""
        node, axis = np.argwhere(~self.held)[unknown]
        return f"node {self.node_labels[node]} ({AXES[axis]})"

    def divided(self, divisions: np.ndarray) -> "Lattice":
        """Each member cut into equal ones, which form a group named after it."""
        nodes, node_labels = list(self.nodes), list(self.node_labels)
        members: list[tuple[int, int]] = []
        labels: list[str] = []
        pieces = []
        for (start, end), label, count in zip(self.members, self.member_labels, divisions, strict=True):
            members += itertools.pairwise([start, *range(len(nodes), len(nodes) + count - 1), end])
            pieces.append(tuple(range(len(labels), len(members))))
            labels += [f"{label}.{number + 1}" for number in range(count)]
            nodes += list(np.linspace(self.nodes[start], self.nodes[end], count + 1)[1:-1])
            node_labels += [f"{number} inside member {label}" for number in range(1, count)]
        added = (0, len(nodes) - len(self.nodes)), (0, 0)
        held = np.pad(self.held, added)
        held[:, 2:5] |= self.planar
        groups = [(name, tuple(i for member in group for i in pieces[member])) for name, group in self.groups]
        return self.replace(
            nodes=np.array(nodes),
            members=np.array(members),
            held=held,
            masses=np.pad(self.masses, added),
            springs=np.pad(self.springs, added),
            node_labels=tuple(node_labels),
            member_labels=tuple(labels),
            groups=(*groups, *zip((f"member_{label}" for label in self.member_labels), pieces, strict=True)),
        )


def read_lattice(
    axes: int,
    nodes: ArrayLike,
    members: ArrayLike,
    *,
    fixed: ByNode[str],
    masses: ByNode[float],
    springs: ByNode[Mapping[str, float]],
    sensors: Sensors[NodeSensor] | None,
    groups: Groups,
    node_labels: Labels,
    member_labels: Labels,
    free: bool,
) -> Lattice:
    """Check a user's description. Nodes given in two dimensions stay in their plane."""
    nodes = checks.numbers("nodes", nodes)
    if nodes.ndim != 2 or nodes.shape[1] not in (2, 3):
        raise StructureError(f"nodes must be rows of two or three coordinates; they have shape {nodes.shape}")
    labels = _labels("node", node_labels, len(nodes))
    held, carried, grounded = np.zeros((len(nodes), axes), bool), *np.zeros((2, len(nodes), axes))
    if planar := nodes.shape[1] == 2:
        nodes, held[:, 2:5] = np.pad(nodes, ((0, 0), (0, 1))), True
    members, names = _members(members, member_labels, nodes, labels)
    for node, words in _by_node("fixed", fixed, labels):
        held[node, _axes(f"the support of node {labels[node]}", words, axes)] = True
    for node, mass in _by_node("masses", masses, labels):
        carried[node, :3] = checks.positive(f"the mass at node {labels[node]}", mass, 1, zero=True)
    for node, spring in _by_node("springs", springs, labels):
        owner = f"the spring at node {labels[node]}"
        if not isinstance(spring, Mapping):
            raise StructureError(f"{owner} must give stiffnesses by direction, as in {{'z': 1e6}}")
        for words, stiffness in spring.items():
            grounded[node, _axes(owner, words, axes)] += checks.positive(owner, stiffness, 1, zero=True)
    if sensors is None:
        sensors = {
            f"{labels[node]}{AXES[axis]}": (node, AXES[axis]) for node, axis in np.argwhere(~held[:, :3])
        }
    named = checks.named_sensors(sensors)
    placed = [_sensor(f"sensor {name}", place, len(nodes), axes) for name, place in named.items()]
    return Lattice(
        nodes=nodes,
        members=members,
        held=held,
        masses=carried,
        springs=grounded,
        sensor_nodes=np.array([node for node, _ in placed], int),
        sensor_axes=np.array([direction for _, direction in placed]).reshape(-1, axes),
        node_labels=labels,
        member_labels=names,
        sensors=tuple(named),
        groups=checks.named_groups(groups, len(members), "member"),
        free=bool(free),
        planar=planar,
    )


def _labels(item: str, labels: Labels, size: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, size + 1) if labels is None else labels))
    if len(names) != size:
        raise StructureError(f"there are {size} {item}s but {len(names)} {item}_labels")
    if len(set(names)) < size:
        raise StructureError(f"{item} {next(n for n in names if names.count(n) > 1)} is listed twice")
    return names


def _members(
    members: ArrayLike, labels: Labels, nodes: np.ndarray, node_labels: tuple[str, ...]
) -> tuple[np.ndarray, tuple[str, ...]]:
    pairs = checks.numbers("members", members)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or len(pairs) == 0:
        raise StructureError(f"members must be rows of two nodes; they have shape {pairs.shape}")
    names = _labels("member", labels, len(pairs))
    ends = np.array(
        [
            [checks.index(f"member {name}", f"{end:g}", len(nodes), "node") for end in pair]
            for name, pair in zip(names, pairs, strict=True)
        ]
    )
    lengths = np.linalg.norm(nodes[ends[:, 1]] - nodes[ends[:, 0]], axis=1)
    for member in np.flatnonzero(lengths <= 1e-9 * lengths.max()):
        start, end = (node_labels[node] for node in ends[member])
        raise StructureError(f"member {names[member]} has zero length: from node {start} to node {end}")
    for node in np.setdiff1d(np.arange(len(nodes)), ends):
        raise StructureError(f"node {node_labels[node]} is loose: no member is attached to it")
    return ends, names


def _by_node(name: str, values: ByNode[Value], labels: tuple[str, ...]) -> list[tuple[int, Value]]:
    """From a dict by node, or a list with an entry for each."""
    if values is None:
        return []
    if isinstance(values, Mapping):
        return [(checks.index(name, node, len(labels), "node"), value) for node, value in values.items()]
    if isinstance(values, str) or not np.iterable(values) or len(values := list(values)) != len(labels):
        raise StructureError(
            f"{name} must be a dict by node, or have an entry for each of {len(labels)} nodes"
        )
    return [(node, value) for node, value in enumerate(values) if value is not None]


def _axes(owner: str, words: str, count: int) -> list[int]:
    """Read directions such as "xz", "x y rz" or "pinned"."""
    text = str(words).strip().lower()
    if text in _WORDS:
        text = _WORDS[text][: 3 if count == 3 else None]
    tokens = re.findall(r"r?[xyz]|[^\s,;+]", text)
    if not set(tokens) <= set(AXES[:count]):
        raise StructureError(f"{owner} is {words!r}; use some of {' '.join(AXES[:count])}, or pinned or all")
    return [AXES.index(token) for token in tokens]


def _sensor(owner: str, place: NodeSensor, nodes: int, axes: int) -> tuple[int, np.ndarray]:
    if isinstance(place, str) or not np.iterable(place) or len(pair := tuple(place)) != 2:
        raise StructureError(f"{owner} must be a node and a direction, not {place!r}")
    node, direction = pair
    vector = np.zeros(axes)
    if isinstance(direction, str):
        word = direction.strip()
        axis = checks.choice(f"the direction of {owner}", word.lstrip("+-"), AXES[:axes])
        vector[AXES.index(axis)] = -1 if word.startswith("-") else 1
    else:
        given = checks.numbers(f"the direction of {owner}", direction)
        if given.shape not in ((2,), (3,)) or not given.any():
            raise StructureError(f"the direction of {owner} must be an axis or a vector, not {direction!r}")
        vector[: len(given)] = given / np.linalg.norm(given)
    return checks.index(owner, node, nodes, "node"), vector
