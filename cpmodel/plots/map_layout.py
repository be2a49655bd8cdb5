"""Where to draw stations on a map. A place is a complex number: km east and north."""

import cmath
import math
from statistics import fmean, median

import numpy as np

from cpmodel.railway.network import Network

_KM_PER_DEGREE = 111.2
_ROUNDS = 200


def station_places(network: Network) -> dict[str, complex]:
    """By latitude and longitude if every station has them, or else by distances along the track."""
    rows = network.stations.values()
    degrees = {r.station: (r.longitude, r.latitude) for r in rows}
    known = {name: (x, y) for name, (x, y) in degrees.items() if x is not None and y is not None}
    if len(known) < len(degrees):
        return dict(zip(network.stations, _embed(_distances(network)), strict=True))
    narrowing = math.cos(math.radians(fmean(y for _, y in known.values())))
    return {name: _KM_PER_DEGREE * complex(x * narrowing, y) for name, (x, y) in known.items()}


def label_side(network: Network, places: dict[str, complex], station: str) -> complex:
    """The direction from a station that is furthest from its sections."""
    ways = [places[other] - places[station] for other in network.neighbours[station]]
    sides = [cmath.rect(1, math.tau * n / 8) for n in (2, 6, 0, 4, 1, 3, 5, 7)]
    return max(sides, key=lambda s: round(min([9, *(abs(cmath.phase(w / s)) for w in ways)]), 1))


def _distances(network: Network) -> np.ndarray:
    index = {name: n for n, name in enumerate(network.stations)}
    sections = [(a, b, s) for a, near in network.neighbours.items() for b, s in near.items()]
    usual = median([section.length_km for *_, section in sections if section.length_km] or [1])
    km = np.full((len(index), len(index)), np.inf)
    np.fill_diagonal(km, 0)
    for one, other, section in sections:
        # A very short section would hide its two stations behind each other.
        km[index[one], index[other]] = max(section.length_km or usual, usual / 2)
    for via in range(len(index)):
        np.minimum(km, km[:, via, None] + km[via], out=km)
    return np.where(np.isfinite(km), km, km[np.isfinite(km)].max() + usual)


def _embed(km: np.ndarray) -> list[complex]:
    """Classical scaling, then stress majorisation, which keeps near distances best."""
    size = len(km)
    centre = np.eye(size) - 1 / size
    values, vectors = np.linalg.eigh(-centre @ km**2 @ centre / 2)
    places = (vectors[:, -2:] * np.sqrt(np.abs(values[-2:]))) @ np.array([1j, 1])
    # Stations that the scaling puts on one spot need a nudge to part.
    places += km.mean() / 100 * np.exp(2.4j * np.arange(size))
    weights = np.divide(1, km**2, out=np.zeros_like(km), where=km > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        apart = places[:, None] - places
        places = inverse @ (weights * km * apart / np.maximum(abs(apart), 1e-9)).sum(axis=1)
    return [complex(place) for place in places]
