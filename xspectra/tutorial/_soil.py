"""A toy model of soil absorbance, which the library and the scene share.

Absorptions sit where real soils have them, but their strengths are made up.
"""

from dataclasses import dataclass

import numpy as np

# (centre in nm, standard deviation in nm, depth in absorbance)
Features = tuple[tuple[float, float, float], ...]

_KAOLINITE = ((1395, 9, 0.03), (1414, 9, 0.06), (2165, 16, 0.05), (2207, 13, 0.1), (2382, 11, 0.02))
_SMECTITE = (
    (1414, 20, 0.06),
    (1465, 40, 0.03),
    (1908, 22, 0.11),
    (1965, 55, 0.07),
    (2210, 26, 0.06),
)
_WATER = ((1440, 48, 0.05), (1925, 42, 0.11), (2020, 90, 0.03), (2750, 210, 0.22))
_HUMUS = ((450, 480, 0.36), (1730, 30, 0.012), (2110, 75, 0.025), (2308, 16, 0.018))
_IRON_OXIDE = ((400, 75, 0.2), (495, 42, 0.11), (660, 45, 0.02), (905, 105, 0.06))
_CARBONATE = ((1995, 18, 0.01), (2300, 30, 0.02), (2338, 16, 0.06), (2530, 35, 0.08))

PROPERTY_ATTRS = {
    "clay": {"long_name": "clay", "units": "%"},
    "carbon": {"long_name": "organic carbon", "units": "%"},
}


def absorptions(wavelength: np.ndarray, features: Features) -> np.ndarray:
    centre, width, depth = np.array(features).T
    return np.exp(-0.5 * ((wavelength[:, None] - centre) / width) ** 2) @ depth


@dataclass(frozen=True)
class Soils:
    """The make-up of some soils: clay and carbon in percent, the rest from 0 to about 1."""

    clay: np.ndarray
    carbon: np.ndarray
    kaolinite_share: np.ndarray
    iron_oxide: np.ndarray
    carbonate: np.ndarray
    moisture: np.ndarray

    @classmethod
    def from_scores(cls, scores: np.ndarray) -> "Soils":
        """Soils from six standard normal scores each, which lie along the first axis."""
        texture, humus, mineralogy, iron, lime, wetness = scores
        return cls(
            clay=2 + 68 * _logistic(0.85 * texture - 0.8),
            carbon=np.exp(0.45 + 0.55 * humus + 0.2 * texture),
            kaolinite_share=_logistic(1.2 * mineralogy),
            iron_oxide=1.6 * _logistic(iron - 0.4),
            carbonate=_logistic(1.8 * lime - 2.5),
            moisture=0.5 * np.exp(0.3 * wetness),
        )

    def absorbance(self, wavelength: np.ndarray) -> np.ndarray:
        """log10(1 / reflectance), with the bands along a new last axis."""
        # Humus coats the grains, so it hides the minerals, and its own effect levels off.
        darkness = 1.9 * self.carbon / (self.carbon + 3)
        exposed = 1.25 - 0.4 * darkness
        clay = exposed * self.clay / 40
        parts = {
            _KAOLINITE: clay * self.kaolinite_share,
            _SMECTITE: clay * (1 - self.kaolinite_share),
            _IRON_OXIDE: exposed * self.iron_oxide,
            _CARBONATE: exposed * self.carbonate,
            _WATER: self.moisture,
            _HUMUS: darkness,
        }
        shapes = np.array([absorptions(wavelength, features) for features in parts])
        matrix = 0.27 + 0.5 * np.exp(-(wavelength - 350) / 260)
        return matrix + np.stack(list(parts.values()), axis=-1) @ shapes


def _logistic(score: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-score))
