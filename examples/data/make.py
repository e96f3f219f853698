"""Simulates the files in this folder. Run it here, with NumPy."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
random = np.random.default_rng(0)


def through(u: Array, taps: Array) -> Array:
    return np.convolve(u, taps)[: len(u)]


def lag(gain: float, time: float, delay: int = 0) -> Array:
    """The taps of a first-order lag. Its time constant and its delay count samples."""
    decay = np.exp(-np.arange(round(12 * time)) / time)
    return np.concatenate([np.zeros(delay), gain * decay / decay.sum()])


def wandering(count: int, size: float, time: float) -> Array:
    noise = through(random.standard_normal(2 * count), lag(1, time))[count:]
    return size * noise / float(noise.std())


def switching(count: int, time: float) -> Array:
    return np.cumsum(random.random(count) < 1 / time) % 2.0


def save(name: str, **columns: NDArray[np.generic]) -> None:
    cells = [
        [f"{it:.5g}" if isinstance(it, float) else str(it) for it in own.tolist()] for own in columns.values()
    ]
    Path(name).write_text("".join(",".join(row) + "\n" for row in [list(columns), *zip(*cells, strict=True)]))


def plant() -> None:
    """Each 2 s: a heater of gain 0.4 after 8 s, a fan of gain -6 that rings, and a door that does nothing."""
    heater, fan, door = 20 + 30 * switching(1300, 12), 2 + switching(1300, 8), switching(1300, 30)
    ringing = np.exp(-np.arange(80) / 7) * np.sin(np.arange(80) / 2.5)
    temperature = 35 + through(heater, lag(0.4, 8, 4)) + through(fan, -6 * ringing / ringing.sum())
    temperature += wandering(1300, 0.3, 6)
    temperature[[520, 905]] += 9
    columns = {"heater": heater, "fan": fan, "door": door, "temperature": temperature}
    save("plant.csv", time=2 * np.arange(1000), **{name: values[300:] for name, values in columns.items()})


def well() -> None:
    """Metres of head from millimetres a day: gains of 0.5 and -0.4, over 60 and 80 days."""
    days = np.arange("2009-01-01", "2021-01-01", dtype="M8[D]")
    count = len(days)
    rain = (random.exponential(5, count) * (random.random(count) < 0.45)).round(1)
    season = 1.6 - 1.3 * np.cos(2 * np.pi * np.arange(count) / 365.25)
    evaporation = (season * np.exp(wandering(count, 0.4, 5))).round(1)
    head = 12 + through(rain, lag(0.5, 60)) + through(evaporation, lag(-0.4, 80)) + wandering(count, 0.03, 30)
    visits = np.arange(1500, count - 4, 10) + random.integers(-3, 4, len(range(1500, count - 4, 10)))
    save("rain.csv", date=days[730:], rain=rain[730:])
    save("evaporation.csv", date=days[730:], evaporation=evaporation[730:])
    save("head.csv", date=days[visits], head=head[visits] + 0.01 * random.standard_normal(len(visits)))


def step() -> None:
    """Each 0.5 s: a valve opens by 10, and the flow follows with gain 1.5, after 3 s, over 8 s."""
    opened = 10.0 * (np.arange(200) >= 10)
    flow = 62 + through(opened, lag(1.5, 16, 6)) + 0.1 * random.standard_normal(200)
    save("step.csv", time=np.arange(200) / 2, valve=40 + opened, flow=flow)


def photons() -> None:
    """Each 0.05 ns: a laser's pulse, and the counts of a dye with lifetimes of 0.8 and 3.5 ns."""
    time = np.arange(600) / 20
    pulse = (2e4 * np.exp(-(((time - 1.5) / 0.2) ** 2))).round()
    counts = random.poisson(4 + through(pulse, 0.04 * np.exp(-time / 0.8) + 0.03 * np.exp(-time / 3.5)))
    save("photons.csv", time=time, pulse=pulse, counts=counts)


if __name__ == "__main__":
    for simulate in (plant, well, step, photons):
        simulate()
