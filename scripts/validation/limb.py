"""The Goldwyn–Watt fit and the Kautz coordinates, on the three published limbs."""

import numpy as np

from .binary import Array, Binary, Event, median
from .page import Page, fixed, number, panels

PUBLISHED = np.array(
    [
        [68.5, 68.9, 3.86, -13.2, 4.07, 23.6, -1.73],
        [38.9, 47.8, 3.06, 21.7, 2.74, 22.6, 0.54],
        [41.5, 140.5, 7.01, -21.6, 3.27, 19.8, -1.32],
    ]
)
POLES = (3.86, 4.07, 23.6)
UPSTROKE_S = 0.1
PERIOD_S = 0.8
LIMB_S = PERIOD_S - UPSTROKE_S
FIRST_FOOT_S = 0.3


def curve(alpha: Array, time: Array) -> Array:
    swing = alpha[3] * np.exp(-alpha[4] * time) * np.cos(alpha[5] * time - alpha[6])
    return np.asarray(alpha[0] + alpha[1] * np.exp(-alpha[2] * time) + swing)


def delayed(alpha: Array, origin: float) -> Array:
    """The same curve with time counted from `origin`, α₄ positive and α₇ within ±π."""
    swing = alpha[3] * np.exp(-alpha[4] * origin + 1j * (alpha[6] - alpha[5] * origin))
    fall = alpha[1] * np.exp(-alpha[2] * origin)
    return np.array([alpha[0], fall, alpha[2], abs(swing), alpha[4], alpha[5], np.angle(swing)])


def peak_time(alpha: Array) -> float:
    """The curve's own peak near its origin. A curve that has none begins at a corner."""
    time = np.linspace(-0.08, 0.05, 13_001)
    turns = np.flatnonzero(np.diff(np.sign(np.diff(curve(alpha, time)))) < 0)
    return float(time[turns[-1] + 1]) if turns.size else 0.0


def record(limb: Array) -> Array:
    """Beats that rise as half a cosine to the limb's peak."""
    time = (np.arange(10_000) / 1000.0 - FIRST_FOOT_S) % PERIOD_S
    top, base = curve(limb, np.array([0.0, LIMB_S]))
    upstroke = base + (top - base) * (1 - np.cos(np.pi * time / UPSTROKE_S)) / 2
    return np.where(time < UPSTROKE_S, upstroke, curve(limb, time - UPSTROKE_S))


def kautz(time: Array) -> Array:
    """Φ₁ to Φ₃, by the residues of their transforms."""
    p, alpha, beta = POLES
    denominator = np.polymul([1, p], [1, 2 * alpha, alpha**2 + beta**2])
    poles = np.roots(denominator)
    functions = [np.sqrt(2 * p) * np.exp(-p * time)]
    for m in (np.hypot(alpha, beta), -np.hypot(alpha, beta)):
        residues = np.sqrt(2 * alpha) * (poles - p) * (poles + m) / np.polyval(np.polyder(denominator), poles)
        functions.append((np.exp(np.outer(time, poles)) @ residues).real)
    return np.array(functions)


def coordinates(limb: Array) -> list[float]:
    """c₁ to c₃ and both errors, by fine sums. The limb ends at the lowest pressure of the beat's last 15%."""
    step = 2e-5
    time = np.arange(step / 2, 3, step)
    pressure = curve(limb, time)
    end = int(np.argmin(np.where((time > LIMB_S - 0.15 * PERIOD_S) & (time < LIMB_S), pressure, np.inf)))
    shape = np.where(time <= time[end], (pressure - pressure[end]) / (pressure[0] - pressure[end]), 0.0)
    functions = kautz(time)
    c = functions @ shape * step
    error = shape - c @ functions
    return [*map(float, c), float(error @ error * step), float(error.max())]


def fitted(beats: list[Event], peak: float) -> Array:
    """Our α₁ to α₇, moved from the peak that we found to the published origin."""
    late = (median(beats[:1], "peak_s") - FIRST_FOOT_S) % PERIOD_S - UPSTROKE_S
    return delayed(np.array([median(beats, f"limb.alpha.{index}") for index in range(7)]), -peak - late)


def add(page: Page, binary: Binary) -> None:
    page.section(
        "The descending limb",
        f"""Each of Goldwyn and Watt's three published limbs is given an upstroke and repeated every {PERIOD_S} s.
        Both rows of a set have the published origin of time and a positive α₄. Pressures are in mmHg, rates in
        s⁻¹ and α₇ in radians. The third has no turning point near its origin, so its beats peak at a corner.""",
    )
    figure, axes = panels(3)
    fits, projections = [], []
    for index, (alpha, panel) in enumerate(zip(PUBLISHED, axes, strict=True), start=1):
        peak = peak_time(alpha)
        limb = delayed(alpha, peak)
        beats = binary.analyze(
            binary.write({"pressure (mmHg)": record(limb)}), "--rate 1000 --species human"
        ).good_beats()
        true, ours = delayed(alpha, 0.0), fitted(beats, peak)
        is_met = bool(np.all(np.abs(ours / true - 1) <= 0.02))
        fits.append([f"{index}, published", *(number(a) for a in true), ""])
        fits.append([f"{index}, hemowave", *(number(a) for a in ours), page.target(f"set {index}", "2%", is_met)])

        sums = coordinates(limb)
        found = [median(beats, f"kautz.{key}") for key in ("c.0", "c.1", "c.2", "squared_error_s", "largest_error")]
        is_met = bool(np.all(np.abs(np.subtract(found, sums))[:3] <= 0.005))
        projections.append([f"{index}, exact", *(fixed(c, 4) for c in sums), ""])
        projections.append(
            [f"{index}, hemowave", *(fixed(c, 4) for c in found), page.target(f"Kautz {index}", "c ±0.005", is_met)]
        )

        time = np.linspace(0, LIMB_S + peak, 200)
        panel.plot(time, curve(alpha, time), "k", linewidth=0.7, label="published")
        panel.plot(time[::5], curve(ours, time[::5]), "o", markersize=3, label="hemowave's fit")
        panel.set(title=f"set {index}", xlabel="time, s")
    axes[0].set(ylabel="pressure, mmHg")
    axes[0].legend()
    page.table(["Set", *(f"α{digit}" for digit in "₁₂₃₄₅₆₇"), "Target"], fits)
    page.plot("limb", "The three published limbs and the fits to them", figure)
    page.text(
        "The Kautz coordinates of the same limbs, with the human poles, beside fine sums over the unsmoothed curves:"
    )
    page.table(["Set", "c₁", "c₂", "c₃", "Squared error, s", "Largest error", "Target"], projections)
