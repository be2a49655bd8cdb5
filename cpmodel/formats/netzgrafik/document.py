"""The parts of a Netzgrafik file that bear on its timetable. Times are in minutes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from cpmodel.errors import InputError
from cpmodel.formats.io.reasons import reason

DAY_MIN = 1440
Minutes = Annotated[float, Field(ge=0, le=DAY_MIN)]
End = Literal["source", "target"]


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None}


class _Numbered(_Part):
    id: int


class Time(_Part):
    time: Minutes
    lock: bool = False
    consecutive_time: float | None = None


class Section(_Numbered):
    """One train run between two nodes, in both directions."""

    trainrun_id: int
    source_node_id: int
    target_node_id: int
    source_port_id: int
    target_port_id: int
    source_departure: Time
    source_arrival: Time
    target_departure: Time
    target_arrival: Time
    travel_time: Time
    backward_travel_time: Time | None = None
    source_symmetry: bool = True
    target_symmetry: bool = True


class PortPair(_Part):
    """A transition, by which a train runs through a node, or a connection between two trains."""

    port1_id: int
    port2_id: int
    is_non_stop_transit: bool = False


class Dwell(_Part):
    haltezeit: Minutes = 0


class Node(_Numbered):
    betriebspunkt_name: str = ""
    transitions: list[PortPair] = []
    connections: list[PortPair] = []
    connection_time: Minutes = 0
    trainrun_category_haltezeiten: dict[str, Dwell] = {}

    @property
    def name(self) -> str:
        return self.betriebspunkt_name or f"node {self.id}"


class Trainrun(_Numbered):
    name: str = ""
    category_id: int
    frequency_id: int
    direction: Literal["round_trip", "one_way"] = "round_trip"


class Category(_Numbered):
    short_name: str = ""
    fach_category: str = ""
    minimal_turnaround_time: Minutes = 0
    node_headway_stop: Minutes = 0
    node_headway_non_stop: Minutes = 0
    section_headway: Minutes = 0


class Frequency(_Numbered):
    frequency: Annotated[int, Field(ge=1, le=DAY_MIN)]
    offset: Minutes = 0


class Metadata(_Part):
    trainrun_categories: list[Category]
    trainrun_frequencies: list[Frequency]


class Document(_Part):
    nodes: list[Node]
    trainrun_sections: Annotated[list[Section], Field(min_length=1)]
    trainruns: list[Trainrun]
    metadata: Metadata


N = TypeVar("N", bound=_Numbered)


def by_id(parts: Sequence[N]) -> dict[int, N]:
    return {part.id: part for part in parts}


def parse(content: Any, name: str) -> Document:
    if not isinstance(content, dict) or "trainrunSections" not in content:
        raise InputError(f"{name}: no trainrunSections; export the file from Netzgrafik-Editor")
    try:
        document = Document.model_validate(content)
    except ValidationError as error:
        raise InputError(
            f"{name}, {_place(fault['loc'])}: {reason(fault)}" for fault in error.errors()
        ) from None
    if problems := [*_repeated_ids(document), *_unknown_ids(document), *_bad_ports(document)]:
        raise InputError(f"{name}, {problem}" for problem in problems)
    return document


def _place(keys: Sequence[int | str]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def _repeated_ids(document: Document) -> Iterator[str]:
    lists: dict[str, Sequence[_Numbered]] = {
        "nodes": document.nodes,
        "trainrunSections": document.trainrun_sections,
        "trainruns": document.trainruns,
    }
    for key, parts in lists.items():
        counts = Counter(part.id for part in parts)
        yield from (f"{key}: id {id_} is used {n} times" for id_, n in counts.items() if n > 1)


def _unknown_ids(document: Document) -> Iterator[str]:
    sections, runs, metadata = document.trainrun_sections, document.trainruns, document.metadata
    references: list[tuple[Sequence[_Numbered], str, Sequence[_Numbered]]] = [
        (sections, "trainrun_id", runs),
        (sections, "source_node_id", document.nodes),
        (sections, "target_node_id", document.nodes),
        (runs, "category_id", metadata.trainrun_categories),
        (runs, "frequency_id", metadata.trainrun_frequencies),
    ]
    for parts, field, targets in references:
        known = by_id(targets)
        for part in parts:
            if (value := getattr(part, field)) not in known:
                owner = f"{type(part).__name__.lower()} {part.id}"
                yield f"{owner}: {to_camel(field)} {value} is not defined in the file"


def _bad_ports(document: Document) -> Iterator[str]:
    ends = [
        (port, section.trainrun_id)
        for section in document.trainrun_sections
        for port in (
            (section.source_node_id, section.source_port_id),
            (section.target_node_id, section.target_port_id),
        )
    ]
    runs = dict(ends)
    for (node_id, port), count in Counter(port for port, _ in ends).items():
        if count > 1:
            yield f"node {node_id}: {count} sections end at port {port}; redraw them"
    for node in document.nodes:
        for pair in (*node.transitions, *node.connections):
            for port in (pair.port1_id, pair.port2_id):
                if (node.id, port) not in runs:
                    yield f"{node.name}: no section ends at port {port}; remove what refers to it"
        through = Counter(port for t in node.transitions for port in (t.port1_id, t.port2_id))
        for port in (port for port, count in through.items() if count > 1):
            yield f"{node.name}: port {port} is in more than one transition; keep one"
