"""Trains and paths in railtoolkit's YAML schema, read as TrainRuns.jl reads them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat, model_validator

from cpmodel.errors import InputError, unknown, warn
from cpmodel.formats.io.files import PathLike
from cpmodel.formats.io.yaml_models import YamlFile
from cpmodel.physics import RollingStock, Stretch
from cpmodel.physics.stock import ADHESION, GRAVITY_MS2

PASSENGER_BRAKING_MS2 = 0.375
FREIGHT_BRAKING_MS2 = 0.225
# Air resistance grows with (V/100)², or with ((V + 15)/100)² against a head wind: as polynomials.
_STILL_AIR = np.array([0.0, 0.0, 1.0])
_HEAD_WIND = np.array([0.0225, 0.3, 1.0])
_DESCRIPTIVE = {"UUID", "name", "description", "picture", "power_type"}
_TAIL_SHARE = {"front": 0.0, "middle": 0.5, "rear": 1.0}


class Point(NamedTuple):
    """A place to be timed, `distance_m` along a path, by the train's front, middle or rear."""

    name: str
    distance_m: float
    measure: str

    def head_m(self, stock: RollingStock) -> float:
        return self.distance_m + _TAIL_SHARE[self.measure] * stock.length_m


class RunningPath(NamedTuple):
    """A path's `stretches`, and the positions that its file gives to its two ends."""

    name: str
    stretches: tuple[Stretch, ...]
    points: tuple[Point, ...]
    start_m: float
    end_m: float

    def position_m(self, distance_m: Any) -> Any:
        """The file's position at a distance, or at each of an array of them, from the start."""
        return self.start_m + math.copysign(1, self.end_m - self.start_m) * distance_m


class _Named(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="allow")
    id: str = ""
    name: str = ""


class _Row(BaseModel):
    """A list in the schema's early versions, a mapping in the later ones."""

    model_config = ConfigDict(allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, row: Any) -> Any:
        if isinstance(row, list) and len(row) != len(cls.model_fields):
            raise ValueError(f"write each row as [{', '.join(cls.model_fields)}]")
        return dict(zip(cls.model_fields, row, strict=True)) if isinstance(row, list) else row


class _Effort(_Row):
    speed: NonNegativeFloat
    force: NonNegativeFloat


class _Vehicle(_Named):
    vehicle_type: Literal["traction unit", "multiple unit", "passenger", "freight"]
    length: PositiveFloat
    mass: PositiveFloat
    load_limit: NonNegativeFloat = 0
    mass_traction: PositiveFloat | None = None
    speed_limit: PositiveFloat = math.inf
    a_braking: float | None = None
    rotation_mass: Annotated[float, Field(ge=1)] | None = None
    base_resistance: NonNegativeFloat = 0
    rolling_resistance: NonNegativeFloat = 0
    air_resistance: NonNegativeFloat = 0
    tractive_effort: list[_Effort] = []

    @property
    def powered(self) -> bool:
        return self.vehicle_type.endswith("unit")

    @property
    def driven_t(self) -> float:
        return self.mass_traction or self.mass


class _Train(_Named):
    formation: list[str] = Field(min_length=1)


class _StockFile(BaseModel):
    trains: list[_Train] = Field(min_length=1)
    vehicles: list[_Vehicle]


class _Change(_Row):
    position: float
    speed: PositiveFloat | None = None
    resistance: Annotated[float, Field(ge=-1000, le=1000)] | None = None


class _Point(_Row):
    position: float
    label: str = ""
    measure: Literal["front", "middle", "rear"] = "front"


class _Path(_Named):
    characteristic_sections: list[_Change] = Field(min_length=2)
    points_of_interest: list[_Point] = []


class _PathFile(BaseModel):
    paths: list[_Path] = Field(min_length=1)


Named = TypeVar("Named", bound=_Named)


def read_rolling_stock(path: PathLike, *, train_id: str | None = None) -> RollingStock:
    """A fully loaded train from a rolling-stock file: the first, unless `train_id` names one."""
    file = _open(path, "rolling-stock", "trains")
    content = file.validate(_StockFile)
    index, train = _chosen(file, "train", content.trains, train_id)
    vehicles = {vehicle.id: vehicle for vehicle in content.vehicles}
    place = file.place("trains", index, "formation")
    problems = [
        f"{file.place('vehicles', number, 'id')}: {vehicle.id!r} names two vehicles; rename one"
        for number, vehicle in enumerate(content.vehicles)
        if vehicles[vehicle.id] != vehicle
    ]
    missing = [name for name in dict.fromkeys(train.formation) if name not in vehicles]
    if problems := problems + [f"{place}: {unknown('vehicle', n, vehicles)}" for n in missing]:
        raise InputError(problems)
    formation = [vehicles[name] for name in train.formation]
    if not any(vehicle.powered for vehicle in formation):
        raise InputError(f"{place}: nothing pulls the train; add a traction unit or multiple unit")
    for number, vehicle in enumerate(content.vehicles):
        _warn_of_unknown_fields(file, vehicle, "vehicles", number)
    return _coupled(train.name or train.id, formation)


def read_running_path(path: PathLike, *, path_id: str | None = None) -> RunningPath:
    """A path from a running-path file: the first, unless `path_id` names one."""
    file = _open(path, "running-path", "paths")
    index, found = _chosen(file, "path", file.validate(_PathFile).paths, path_id)
    _warn_of_unknown_fields(file, found, "paths", index)
    changes = found.characteristic_sections
    start_m, end_m = changes[0].position, changes[-1].position
    way = math.copysign(1, end_m - start_m)
    stretches, last = [], Stretch(0)
    for here, there in pairwise(changes):
        gradient = last.gradient_permille if here.resistance is None else here.resistance
        last = Stretch(way * (there.position - here.position), here.speed or last[1], gradient)
        stretches.append(last)
    if problems := [
        f"{file.place('paths', index, 'characteristic_sections', number)}: position "
        f"{changes[number].position:g} is out of order; list the rows in running order"
        for number, stretch in enumerate(stretches, 1)
        if stretch.length_m < 0
    ]:
        raise InputError(problems)
    points = [
        Point(p.label, way * (p.position - start_m), p.measure) for p in found.points_of_interest
    ]
    return RunningPath(found.name or found.id, tuple(stretches), tuple(points), start_m, end_m)


def _open(path: PathLike, schema: str, key: str) -> YamlFile:
    file = YamlFile(path)
    if not isinstance(file.content, dict) or key not in file.content:
        raise InputError(f"{file.name}: not a railtoolkit {schema} file: it lists no `{key}`")
    return file


def _chosen(file: YamlFile, what: str, all_: Sequence[Named], id_: str | None) -> tuple[int, Named]:
    ids = [item.id for item in all_]
    if id_ is not None and id_ not in ids:
        raise InputError(f"{file.name}: {unknown(what, id_, ids)}")
    if id_ is None and len(ids) > 1:
        warn(f"{file.name} holds {len(ids)} {what}s; using the first, {ids[0]!r}")
    index = 0 if id_ is None else ids.index(id_)
    return index, all_[index]


def _warn_of_unknown_fields(file: YamlFile, item: _Named, *keys: str | int) -> None:
    for field in sorted((item.model_extra or {}).keys() - _DESCRIPTIVE):
        reason = unknown("field", field, type(item).model_fields)
        warn(f"{file.place(*keys, field)}: ignored {reason}")


def _coupled(name: str, formation: list[_Vehicle]) -> RollingStock:
    units = [vehicle for vehicle in formation if vehicle.powered]
    passenger = any(v.vehicle_type in ("passenger", "multiple unit") for v in formation)
    usual_braking_ms2 = PASSENGER_BRAKING_MS2 if passenger else FREIGHT_BRAKING_MS2
    mass_t = sum(vehicle.mass + vehicle.load_limit for vehicle in formation)
    base, rolling, air = (_resistance(formation, passenger) / mass_t).tolist()
    return RollingStock(
        name=name,
        speed_kmh=min(vehicle.speed_limit for vehicle in formation),
        length_m=sum(vehicle.length for vehicle in formation),
        braking_ms2=min(
            (abs(u.a_braking) for u in units if u.a_braking), default=usual_braking_ms2
        ),
        mass_t=mass_t,
        tractive_effort_kn=_joint_effort_kn(units),
        resistance_permille=base,
        rolling_resistance_permille=rolling,
        air_resistance_permille=air,
        rotating_mass=fmean(
            [v.rotation_mass or (1.09 if v.powered else 1.06) for v in formation],
            [v.mass for v in formation],
        ),
    )


def _resistance(formation: list[_Vehicle], passenger: bool) -> np.ndarray:
    """In tonnes times per mille, as the coefficients of 1, V/100 and (V/100)²."""
    total = np.zeros(3)
    for unit in (vehicle for vehicle in formation if vehicle.powered):
        total[0] += unit.base_resistance * unit.driven_t
        total[0] += unit.rolling_resistance * max(0, unit.mass - unit.driven_t)
        total += unit.air_resistance * unit.mass * _HEAD_WIND
    if cars := [vehicle for vehicle in formation if not vehicle.powered]:
        load_t = sum(car.mass + car.load_limit for car in cars)
        air = _HEAD_WIND if passenger else _STILL_AIR
        total[0] += load_t * fmean(car.base_resistance for car in cars)
        total[1] += load_t * fmean(car.rolling_resistance for car in cars) * passenger
        total += load_t * fmean(car.air_resistance for car in cars) * air
    return total


def _joint_effort_kn(units: list[_Vehicle]) -> tuple[tuple[float, float], ...]:
    """All units pull together; one with no curve pulls as hard as adhesion allows."""
    curves = [
        sorted((point.speed, point.force / 1000) for point in unit.tractive_effort)
        or [(0.0, ADHESION * GRAVITY_MS2 * unit.driven_t)]
        for unit in units
    ]
    speeds_kmh = sorted({kmh for curve in curves for kmh, _ in curve})
    total_kn = np.sum([np.interp(speeds_kmh, *np.transpose(curve)) for curve in curves], axis=0)
    return tuple(zip(speeds_kmh, total_kn.tolist(), strict=True))
