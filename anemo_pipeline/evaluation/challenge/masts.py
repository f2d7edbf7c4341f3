"""The simulated masts: where each stands, and how its anemometers are mounted."""

from dataclasses import dataclass

import numpy as np

from anemo_pipeline.record import FloatArray


@dataclass(frozen=True, eq=False)
class Mast:
    """A tubular mast in one season. Arrays have one entry per anemometer, from the top down."""

    heights_m: FloatArray
    booms_deg: FloatArray
    # The mast's radius over the boom's length, which sets how much the mast bends the flow.
    blockage: FloatArray
    # Calibration errors, within the tolerance of a good anemometer.
    gains: FloatArray
    offsets_m_s: FloatArray
    mean_speed_m_s: float
    prevailing_deg: float
    temperature_c: float
    roughness_m: float
    # Complex amplitudes of the first harmonics, round the compass, of the terrain's effects.
    roughness_harmonics: np.ndarray
    speed_up_harmonics: np.ndarray


def draw_mast(
    random: np.random.Generator, heights_m: FloatArray, booms_deg: FloatArray, temperature_c: float
) -> Mast:
    count = len(heights_m)

    def harmonics(size: float) -> np.ndarray:
        return (random.normal(size=3) + 1j * random.normal(size=3)) * size / np.arange(1, 4)

    return Mast(
        heights_m=heights_m,
        booms_deg=(booms_deg + random.normal(0, 3, count)) % 360,
        blockage=random.uniform(0.05, 0.1) * random.uniform(0.9, 1.1, count),
        gains=1 + random.normal(0, 0.005, count).clip(-0.01, 0.01),
        offsets_m_s=random.normal(0, 0.02, count),
        mean_speed_m_s=random.uniform(5.5, 8.5),
        prevailing_deg=random.uniform(0, 360),
        temperature_c=temperature_c,
        roughness_m=float(np.exp(random.uniform(np.log(0.01), np.log(0.3)))),
        roughness_harmonics=harmonics(0.5),
        speed_up_harmonics=harmonics(0.02),
    )


def paired_masts(random: np.random.Generator) -> list[Mast]:
    """Twelve masts with booms 90 or 180 degrees apart. Several face alike, as real ones do."""
    return [
        draw_mast(
            random,
            np.full(2, random.choice([30.0, 39.0, 49.0, 59.0])),
            90.0 * random.integers(4) + np.array([0, random.choice([90, 180, 270])]),
            random.uniform(-12, 18),
        )
        for _ in range(12)
    ]


# The heights are the challenge's, and the temperatures span those of its training files.
_SHEAR_LAYOUTS = (
    ((59, 51, 30, 10), -11.0),
    ((57, 45, 35), 10.0),
    ((57, 45, 35), 7.0),
    ((49, 39, 30, 10), -15.0),
    ((49, 39, 30, 10), 14.0),
    ((49, 39, 30, 10), 18.0),
    ((49, 39, 30, 10), -9.0),
)


def shear_masts(random: np.random.Generator) -> list[Mast]:
    """Seven masts, each with all of its booms on one side."""
    return [
        draw_mast(
            random,
            np.array(heights, dtype=float),
            np.full(len(heights), 90.0 * random.integers(4)),
            temperature_c,
        )
        for heights, temperature_c in _SHEAR_LAYOUTS
    ]


def round_the_compass(harmonics: np.ndarray, direction_deg: FloatArray) -> FloatArray:
    orders = np.arange(1, len(harmonics) + 1)
    return np.asarray((np.exp(1j * np.outer(np.radians(direction_deg), orders)) @ harmonics).real)


def flow_distortion(mast: Mast, direction_deg: FloatArray, spread_deg: FloatArray) -> FloatArray:
    """The (row, anemometer) speed at each cup over the free wind.

    Potential flow slows the wind ahead of the tube and speeds it up at the sides. Behind it
    lies a wake, which a wandering direction makes wider and shallower.
    """
    off_boom = (direction_deg[:, None] - mast.booms_deg) % 360
    angle = np.radians(off_boom)
    around = 1 - mast.blockage**2 * np.cos(2 * angle) - 0.1 * mast.blockage * np.cos(angle)
    still_width_deg = 8.0
    width = np.hypot(still_width_deg, spread_deg)[:, None]
    depth = 4 * mast.blockage * still_width_deg / width
    return np.asarray(around * (1 - depth * np.exp(-0.5 * ((off_boom - 180) / width) ** 2)))
