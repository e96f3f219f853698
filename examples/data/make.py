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


def exposure() -> None:
    """Daily ozone and admissions, which share a season. One unit of ozone brings 0.3 admissions, over 3 days."""
    days = np.arange("2016-01-01", "2021-01-01", dtype="M8[D]")
    summer = -np.cos(2 * np.pi * np.arange(len(days)) / 365.25)
    ozone = 50 + 18 * summer + wandering(len(days), 12, 2)
    usual = 130 - 22 * summer - 8 * ~np.is_busday(days)
    admissions = random.poisson(usual + through(ozone - 50, np.array([0.14, 0.1, 0.06])))
    save("exposure.csv", date=days, ozone=ozone.round(1), admissions=admissions)


def loop() -> None:
    """Each second: a level with a gain of 1 and a time constant of 10 s, under proportional control."""
    setpoint = np.repeat(random.choice([-1.0, 1.0], 75), 40)
    disturbance, valve, level, state = wandering(3000, 0.3, 15), np.zeros(3000), np.zeros(3000), 0.0
    for second in range(1, 3000):
        state += (1 - np.exp(-0.1)) * (valve[second - 1] - state)
        level[second] = state + disturbance[second]
        valve[second] = 2 * (setpoint[second] - level[second])
    save("loop.csv", time=np.arange(3000), setpoint=setpoint, valve=valve, level=level)


def building() -> None:
    """Each hour for ten days: a room that follows the weather, and 10 degrees for each kW, over 50 hours."""
    hours = np.arange(840)
    outdoors = 4 + 3 * np.sin(2 * np.pi * hours / 24) + wandering(840, 4, 60)
    heating = np.repeat(random.choice([0.0, 3.0], 70), 12)
    walls = np.pad(lag(8, 50), (0, 1))[:600] + np.pad(lag(2, 3), (0, 564))
    indoors = through(outdoors, lag(1, 50)) + through(heating, walls) + 0.05 * random.standard_normal(840)
    save(
        "building.csv",
        time=hours[:240],
        outdoors=outdoors[600:],
        heating=heating[600:],
        indoors=indoors[600:],
    )


def drained() -> None:
    """The well's weather over a field whose drains let the head rise only a fifth as fast above 12.3 m."""
    days, rain = np.loadtxt("rain.csv", str, delimiter=",", skiprows=1).T
    evaporation = np.loadtxt("evaporation.csv", delimiter=",", skiprows=1, usecols=1)
    free = through(rain.astype(float) - 2.25, lag(0.4, 30)) + through(evaporation - 1.7, lag(-0.35, 40))
    head = 12.3 + np.minimum(free, 0.2 * free) + wandering(len(days), 0.015, 5)
    save("drained.csv", date=days[400::4], head=head[400::4])


def clinic() -> None:
    """Daily visits in a growing town. Each 10 units of dust raise them by 5 %, over a few days."""
    days = np.arange(730)
    dust, people = 30 + wandering(760, 10, 2), np.round(40_000 * (1 + days / 3000))
    rate = 1e-3 * np.exp(through(dust - 30, lag(np.log(1.05) / 10, 1.5))[30:])
    dates = np.datetime64("2022-01-01") + days
    save("clinic.csv", date=dates, people=people, dust=dust[30:], visits=random.poisson(people * rate))


def neuron() -> None:
    """A neuron that fires most 8 ms after a flash. Times count in seconds."""
    light, lags = random.standard_normal(3000), np.arange(20)
    counts = random.poisson(0.08 * np.exp(through(light, 0.6 * np.exp(-((lags - 4) ** 2) / 4))))
    save("light.csv", time=0.002 * np.arange(3000), light=light)
    save("spikes.csv", time=0.002 * np.repeat(np.arange(3000), counts))


def shops() -> None:
    """Weekly sales of 12 shops. A discount of 1 sells 3 more in all, and all shops discount when trade is slack."""
    trade = wandering(60, 1, 2)
    discounts = random.standard_normal((12, 60)) - trade
    sales = [through(own, lag(3, 1)) + 3 * trade + random.normal(50, 1, 60) for own in discounts]
    save(
        "shops.csv",
        shop=np.repeat(np.arange(1, 13), 40),
        time=np.tile(np.arange(40), 12),
        discount=discounts[:, 20:].ravel(),
        sales=np.array(sales)[:, 20:].ravel(),
    )


def advertising() -> None:
    """Weekly sales under two channels that carry over and then saturate. Television runs in bursts."""
    weeks = np.arange(228)
    tv = random.gamma(3, 30, 228) * (wandering(228, 1, 2) > 0.2)
    web = random.lognormal(3.5, 0.4, 228)
    carried = through(tv, lag(1, 2.5)), through(web, lag(1, 0.7))
    effects = 400 * np.tanh(carried[0] / 60) + 30 * np.sqrt(carried[1])
    sales = 900 + 50 * np.sin(2 * np.pi * 7 * weeks / 365.25) + effects + random.normal(0, 12, 228)
    dates = np.datetime64("2022-01-03") + 7 * weeks[:208]
    save("advertising.csv", date=dates, tv=tv[20:], web=web[20:], sales=sales[20:])


def echoes() -> None:
    """An NMR echo train, in seconds, of a rock with 30 % of its water at a T2 of 8 ms and 70 % at 150 ms."""
    time, logarithm = 0.001 * np.arange(1, 1001), np.linspace(-8, 2, 501)
    pools = [(0.3, 0.008, 0.35), (0.7, 0.15, 0.45)]
    peaks = [(share, np.exp(-(((logarithm - np.log(t2)) / width) ** 2) / 2)) for share, t2, width in pools]
    shares = sum(share * peak / peak.sum() for share, peak in peaks)
    clean = np.exp(-np.outer(time, np.exp(-logarithm))) @ shares
    save("echoes.csv", time=time, signal=clean + random.normal(0, 0.002, 1000))


def cell() -> None:
    """The impedance of a cell: 12 ohms in series with depressed arcs of 20 ohms at 0.5 ms and of 45 at 0.2 s."""
    frequency = np.geomspace(0.01, 1e5, 71)
    arcs = [size / (1 + (2j * np.pi * frequency * time) ** 0.8) for size, time in [(20, 5e-4), (45, 0.2)]]
    impedance = 12 + arcs[0] + arcs[1] + random.normal(0, 0.15, (71, 2)) @ np.array([1, 1j])
    save("cell.csv", frequency=frequency, real=impedance.real, imaginary=impedance.imag)


def chains() -> None:
    """A LAMMPS data file: 36 zigzag chains of 6 beads, for chains.in."""
    atoms = [
        f"{6 * chain + bead + 1} {chain + 1} 1 {1.2 * bead:.1f} {1.2 * (chain % 6) + 0.4 * (bead % 2):.1f} {1.2 * (chain // 6):.1f}"
        for chain in range(36)
        for bead in range(6)
    ]
    sections = {"Masses": ["1 1"], "Atoms # molecular": atoms}
    counts, types = ["216 atoms"], ["1 atom types"]
    for size, name in enumerate(["bond", "angle", "dihedral"], 2):
        firsts = [first for first in range(216) if first % 6 + size <= 6]
        sections[f"{name.title()}s"] = [
            f"{number} 1 " + " ".join(str(first + k + 1) for k in range(size))
            for number, first in enumerate(firsts, 1)
        ]
        counts.append(f"{len(firsts)} {name}s")
        types.append(f"1 {name} types")
    parts = [["Short chains"], counts + types, [f"0 7.2 {axis}lo {axis}hi" for axis in "xyz"]]
    parts += [part for heading, lines in sections.items() for part in ([heading], lines)]
    Path("chains.data").write_text("\n\n".join("\n".join(part) for part in parts) + "\n")


def colloids() -> None:
    """Charged colloids in a periodic square of 17 µm, with D = 0.15 µm²/s and a potential of 8 kT exp(−(r − 1.5) / 0.3).

    The camera takes 10 frames a second with its shutter open for half of the time, and errs by 80 nm.
    """
    x, frames = 17 / 6 * np.indices((6, 6)).reshape(2, -1).T, []
    for _ in range(700):
        exposure = []
        for _ in range(20):
            apart = (x[:, None] - x + 8.5) % 17 - 8.5
            r = np.linalg.norm(apart, axis=2, keepdims=True) + np.eye(36)[..., None]
            drift = (4 * np.exp(-(r - 1.5) / 0.3) * apart / r).sum(1)
            x = x + 0.005 * drift + random.normal(0, np.sqrt(0.3 * 0.005), x.shape)
            exposure.append(x)
        frames.append(np.mean(exposure[:10], 0) + random.normal(0, 0.08, x.shape))
    np.save("colloids.npy", np.array(frames[100:], np.float32) % 17)


if __name__ == "__main__":
    for simulate in (
        plant,
        well,
        step,
        photons,
        exposure,
        loop,
        building,
        drained,
        clinic,
        neuron,
        shops,
        advertising,
        echoes,
        cell,
        chains,
        colloids,
    ):
        simulate()
