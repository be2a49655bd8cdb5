import pytest

import cpmodel as cm


@pytest.fixture
def line():
    """30 km at a kilometre a minute, with a halt at B. One train waits 30 minutes for the other."""
    return cm.Scenario.from_frames(
        stations=[
            {"station": "A", "km": 0},
            {"station": "B", "km": 10, "tracks": 1},
            {"station": "C", "km": 30},
        ],
        sections=[
            {"from": "A", "to": "B", "length_km": 10, "speed_kmh": 60},
            {"from": "C", "to": "B", "length_km": 20, "speed_kmh": 60},
        ],
        trains=[
            {"train": "down", "origin": "A", "destination": "C", "departure": "8:00", "type": "x"},
            {"train": "up", "origin": "C", "destination": "A", "departure": "8:00", "type": "x"},
        ],
    )
