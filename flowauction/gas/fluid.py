"""The gas in the pipes, isothermal and in steady flow.

Pressures are handled as the pseudo-pressure Φ(p) = ∫ 2p/z dp, in bar². Along a level pipe Φ falls
by an amount that depends on the flow alone, however the compressibility z varies.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from flowauction.base.arrays import Floats
from flowauction.network.elements import Gas

VISCOSITY = 1.1e-5
"""In Pa·s."""
GRAVITY, NORM_TEMPERATURE, NORM_PRESSURE = 9.81, 273.15, 101_325.0
_UNSTATED = (Gas(288.15, 0.68, 46.0, 190.0), Gas(273.15, 0.9, 46.0, 205.0))
"""A light and a heavy natural gas, for a network that names none since it has no pipes."""
_BARS = np.append(np.arange(0, 150, 0.05), np.arange(150, 1001, 1.0))


def compressibility(gas: Gas, pressure: ArrayLike) -> Floats:
    """Papay's formula."""
    p, t = np.divide(pressure, gas.critical_pressure), gas.temperature / gas.critical_temperature
    return np.asarray(1 - 3.52 * p * math.exp(-2.26 * t) + 0.274 * p * p * math.exp(-1.878 * t))


def _density(gas: Gas) -> float:
    """In kg/m³ for each Pa of p/z."""
    return gas.norm_density * NORM_TEMPERATURE / (NORM_PRESSURE * gas.temperature)


class Fluid:
    """Of several gases, it has the friction of the worst, and the least helpful weight."""

    def __init__(self, gases: Sequence[Gas], volume: float) -> None:
        """`volume` is a unit of flow in norm m³/s."""
        z = {gas: float(compressibility(gas, 50.0)) for gas in gases or _UNSTATED}
        gas = max(z, key=lambda own: own.norm_density * own.temperature * z[own])
        self.gas = gas
        self.mass, self.density = gas.norm_density * volume, _density(gas)
        weights = [2 * GRAVITY * _density(own) * z[gas] / z[own] for own in z]
        self._lightest, self._heaviest = min(weights), max(weights)
        over_z = _BARS / np.maximum(compressibility(gas, _BARS), 0.2)
        potentials = np.append(0.0, np.cumsum((over_z[1:] + over_z[:-1]) * np.diff(_BARS)))
        # Against p², Φ is nearly straight. Gas that would not arrive has a negative p².
        self._squares, self._potentials = np.append(-1e30, _BARS**2), np.append(-1e30, potentials)
        self._heads = np.append(0.0, over_z**2)

    def potential(self, pressure: ArrayLike) -> Floats:
        square = np.abs(pressure) * np.asarray(pressure)
        return np.asarray(np.interp(square, self._squares, self._potentials))

    def pressure(self, potential: ArrayLike) -> Floats:
        square = np.interp(np.asarray(potential, dtype=float), self._potentials, self._squares)
        return np.asarray(np.sign(square) * np.sqrt(np.abs(square)))

    def head(self, potential: Floats) -> Floats:
        """(p/z)², with which the weight of the gas grows."""
        return np.asarray(np.interp(potential, self._potentials, self._heads))

    def lift(self, rise: float) -> float:
        """The Φ that a climb of so many metres costs, for each unit of `head`."""
        return rise * (self._heaviest if rise > 0 else self._lightest)

    def along(self, potential: Floats, fall: Floats | float, lift: float) -> Floats:
        """Φ at the far end of an even slope on which friction takes `fall`, by Runge and Kutta."""
        if not lift:
            return potential - fall
        steps = math.ceil(abs(lift) / 0.1)
        for _ in range(steps):
            slope = mean = -(fall + lift * self.head(potential)) / steps
            for ahead, weight in ((0.5, 2), (0.5, 2), (1.0, 1)):
                slope = -(fall + lift * self.head(potential + ahead * slope)) / steps
                mean = mean + weight * slope
            potential = potential + mean / 6
        return potential


fluid_of = lru_cache(16)(Fluid)
