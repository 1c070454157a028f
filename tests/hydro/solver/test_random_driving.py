"""Random cases with ramps or shear give the same result on other axes and in other units."""

import math

import numpy as np
import pytest

import roughgas

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]
CLEAN_ENDS = "completed", "close_packing"
TOLERANCE = 1e-7


class RandomCase:
    """The same seed gives the same physics, for any `order` of x and y and any units."""

    def __init__(self, seed, order="xy", length=1.0, mass=1.0, speed=1.0):
        self.random, self.order = np.random.default_rng(seed), order
        self.length, self.mass, self.speed, self.time = length, mass, speed, length / speed
        self.energy, self.is_sheared, self.ramps = mass * speed**2, seed % 2, {}
        self.end = self.random.uniform(2, 10)
        self.gas = self.draw_gas()
        self.box = {"unit": "diameter", "length": self.pair(*self.random.uniform(8, 20, 2))}
        self.shear() if self.is_sheared else self.walls()

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def pair(self, first, second):
        return [first, second] if self.order == "xy" else [second, first]

    def ramp(self, key, low, high):
        times = np.sort(self.random.uniform(0, 1.1 * self.end, 3))
        times = times[self.pick([0, 1, 2], [0, 1, 1, 2], [0, 0])] * self.time
        values = self.random.uniform(low, high, len(times))
        self.ramps[key] = {"times": times.tolist(), "values": values.tolist()}

    def draw_gas(self):
        uniform = self.random.uniform
        gas = {
            "alpha": uniform(0.7, 1),
            "beta": uniform(-0.9, 0.9),
            "dense": self.pick(True, False),
        }
        gas |= {"shape": self.pick("spheres", "disks"), "volume_fraction": uniform(0.05, 0.3)}
        gas |= self.pick({}, {"friction": uniform(0.2, 0.6)})
        gas |= self.pick({}, {"reference_state": "driven"}, {"temperatures": 2, "theta": 0.5})
        gas |= {"diameter": self.length, "mass": self.mass, "temperature": self.energy}
        if self.pick(True, False, False):
            gas.pop("reference_state", None)
            power = self.energy / self.time
            gas["bath"] = {"power": power, "drag": 0.0 if self.is_sheared else 0.1 / self.time}
            self.ramp("gas.bath.power", 0, 0.3 * power)
        return gas

    def shear(self):
        rate = self.pick(-1, 1) * self.random.uniform(0.05, 0.5) / self.time
        self.box["shear"] = {"rate": rate, "field": f"u_{self.order[0]}", "axis": self.order[1]}
        self.box["cells"] = self.pair(self.pick(1, 9, 12), self.pick(12, 17))

    def walls(self):
        axis, along, across = self.order[1], self.order.index("x"), self.order.index("y")
        floor, wall = f"domain.walls.{axis}_min.", {}
        kind = self.pick("temperature", "heat_flux", "vibration_speed", "velocity")
        if kind == "velocity":
            wall = {"restitution": 0.9, "accommodation": 0.5}
            self.ramp(f"{floor}velocity[{along}]", -self.speed, self.speed)
        else:
            d = 3 if self.gas["shape"] == "spheres" else 2
            flux = 0.05 * self.energy / self.time / self.length ** (d - 1)
            unit = {"temperature": self.energy, "heat_flux": flux}.get(kind, self.speed)
            self.ramp(floor + kind, 0.3 * unit, 1.5 * unit)
        lid = self.pick({}, {"restitution": 0.8}, {"refine": 1.5})
        self.box["walls"] = {f"{axis}_min": wall, f"{axis}_max": lid}
        self.box["cells"] = self.pair(self.pick(1, 8), self.pick(16, 21))
        if self.pick(True, False):
            self.ramp(f"domain.gravity[{across}]", -0.1 * self.speed / self.time, 0)
        if self.pick(True, False):
            amplitude = self.pair(0.0, 0.1 * self.length)
            self.box["shaking"] = {"amplitude": amplitude, "frequency": 0.2 / self.time}
            self.ramp(f"domain.shaking.amplitude[{across}]", 0, 0.3 * self.length)
            if self.pick(True, False):
                self.ramp("domain.shaking.frequency", 0.05 / self.time, 0.3 / self.time)

    def run(self):
        waves = int(min(self.box["cells"]) > 1)
        modes = [{"field": "n", "wave": self.pair(waves, 1), "amplitude": 0.1}]
        modes += [{"field": f"u_{self.order[0]}", "wave": self.pair(0, 1), "amplitude": 0.2}]
        tables = {"gas": self.gas, "domain": self.box, "ramps": self.ramps}
        run = {"until_t": self.end * self.time, "tolerance": TOLERANCE}
        return roughgas.run(tables | {"initial": {"modes": modes}, "run": run}, threads=1)

    def last_fields(self):
        result = self.run()
        assert result.stop_reason in CLEAN_ENDS
        np.testing.assert_allclose(result.mass, result.mass[0].item(), rtol=1e-13)
        last = result.isel(s=-1).transpose(*self.order, ...)
        velocities = [last[f"u_{axis}"] / self.speed for axis in self.order]
        return np.array([last.n / last.n.mean(), last["T"] / self.energy, *velocities])


@pytest.mark.parametrize("seed", range(50))
def test_axes_and_units_do_not_matter(seed):
    expected = RandomCase(seed).last_fields()
    for other in RandomCase(seed, "yx"), RandomCase(seed, "xy", 3e-3, 4e-5, math.pi / 10):
        # Round-off may change the steps, whose errors add up to some tolerances.
        np.testing.assert_allclose(
            other.last_fields(), expected, rtol=0, atol=100 * TOLERANCE * abs(expected).max()
        )
