"""The propagation coefficient without noise, and on the two-site recordings."""

from pathlib import Path

import numpy as np

from .binary import Array, Binary, Event, values
from .page import Page, fixed, number, panels, percent
from .tube import ATTENUATION, HERTZ, PUBLISHED_LENGTH, SPACINGS, SPEED, Tube

LENGTHS = (0.16, 0.26, 0.36, PUBLISHED_LENGTH, 0.56, 0.66, 0.76, 0.86, 0.96)
REFLECTIONS = tuple(0.06 + 0.1 * step for step in range(10))
SOLVERS = ("best_fit", "exact", "four_transducer", "published")
CAROTID_SPEEDS = (6.71, 6.91)


def solve(binary: Binary, file: Path, flags: str) -> list[Event]:
    """The harmonics of the last window."""
    return list(binary.analyze(file, flags).last("propagation").get("harmonics", [{}] * len(HERTZ)))


def errors(harmonics: list[Event], prefix: str = "") -> Array:
    """The relative errors of C and of a."""
    speed, attenuation = values(harmonics, f"{prefix}speed_m_s"), values(harmonics, f"{prefix}attenuation_per_m")
    return np.array([speed / SPEED - 1, attenuation / ATTENUATION - 1])


def add_sweep(page: Page, binary: Binary, quick: bool) -> None:
    lengths, reflections = (LENGTHS[::3], REFLECTIONS[::9]) if quick else (LENGTHS, REFLECTIONS)
    tubes = [
        Tube(spacing, reflection, length) for length in lengths for reflection in reflections for spacing in SPACINGS
    ]
    page.section(
        "Propagation without noise",
        f"""The published test of the radius–velocity method: a tube with C {SPEED:g} m/s and a {ATTENUATION} m⁻¹, 15
        harmonics of 1 Hz, the first site 5 cm from the inlet, radius and centre-line velocity at 1 kHz. The sweep has
        {len(tubes)} tubes: 16 to {100 * lengths[-1]:g} cm long, with end reflections of 0.06 to 0.96 and sites 3 or
        8 cm apart. The table gives the worst harmonic of the worst tube.""",
    )
    found: dict[str, dict[Tube, list[Event]]] = {solver: {} for solver in SOLVERS}
    for tube in tubes:
        file = binary.write(tube.record(8))
        for solver in SOLVERS:
            found[solver][tube] = solve(binary, file, f"{tube.flags()} --solver {solver} --window-beats 3")

    rows = []
    for solver, results in found.items():
        every = np.abs(np.array([errors(harmonics) for harmonics in results.values()]))
        usable, (speed, attenuation) = np.isfinite(every[:, 0]), np.nanmax(every, axis=(0, 2))
        is_met = bool(usable.all() and speed <= 0.001 and attenuation <= 0.005)
        target = "" if solver == "published" else page.target(solver, "0.1% and 0.5%", is_met)
        rows.append(
            [f"`{solver}`", f"{usable.sum()} of {usable.size}", percent(speed, 3), percent(attenuation, 3), target]
        )
    page.table(["Solver", "Usable", "Error of C", "Error of a", "Target"], rows)
    worst = np.nanmax([errors(harmonics, "apparent_") + 1 for harmonics in found["best_fit"].values()], axis=(0, 2))
    page.text(
        f"""The errors of `published` are those of its cut series. The apparent values, which ignore reflection, reach
        {number(worst[0], 2)} times the true C and {number(worst[1], 2)} times the true a. The plot is for the
        43.3 cm tube, a reflection of 0.96 and sites 8 cm apart."""
    )
    shown = Tube(SPACINGS[-1], reflections[-1])
    plot_solvers(page, found["best_fit"][shown], found["published"][shown])


def plot_solvers(page: Page, best: list[Event], published: list[Event]) -> None:
    figure, axes = panels(2)
    quantities = [("speed_m_s", "phase velocity, m/s", SPEED), ("attenuation_per_m", "attenuation, m⁻¹", ATTENUATION)]
    for panel, (key, label, truth) in zip(axes, quantities, strict=True):
        panel.axhline(truth, color="k", linewidth=0.7, label="true")
        panel.plot(HERTZ, values(best, key), "o", markersize=5, label="best_fit")
        panel.plot(HERTZ, values(published, key), "+", label="published")
        panel.plot(HERTZ, values(best, f"apparent_{key}"), ".--", linewidth=0.7, label="apparent")
        panel.set(xlabel="frequency, Hz", ylabel=label)
    axes[0].legend()
    page.plot("propagation", "True, solved and apparent phase velocity and attenuation under strong reflection", figure)


def add_recordings(page: Page, binary: Binary, data: Path) -> None:
    page.section(
        "Propagation in two-site recordings",
        """`two_site_clean` and `two_site_noisy` are the same tube, computed apart from this script; the second has 2%
        noise and irregular beats, and is averaged over 60. The table gives the worst harmonic.""",
    )
    flags = "--spacing-cm 8 --velocity-kind centreline --window-beats 60"
    rows = []
    for name, count, limits in [("two_site_clean", 10, (0.001, 0.005)), ("two_site_noisy", 5, (0.02, 0.05))]:
        worst = np.abs(errors(solve(binary, data / "exact" / f"{name}.csv", flags)[:count])).max(axis=1)
        target = page.target(name, f"{100 * limits[0]:g}% and {100 * limits[1]:g}%", bool(np.all(worst <= limits)))
        rows.append([f"`{name}`", f"1 to {count}", percent(worst[0], 3), percent(worst[1], 3), target])
    page.table(["Recording", "Harmonics", "Error of C", "Error of a", "Target"], rows)

    low, high = CAROTID_SPEEDS
    page.text(
        f"""`openbf_carotid` is the reference result of [openBF](https://github.com/INSIGNEO/openBF) (Apache-2.0) for a
        carotid artery, at two sites 6.3 cm apart. It is non-linear and viscous, so it does not fit the model exactly.
        Its wave speed runs from {low} to {high} m/s over the beat."""
    )
    harmonics = solve(binary, data / "real" / "openbf_carotid.csv", "--spacing-cm 6.3 --density 1060")
    speeds, apparent = values(harmonics, "speed_m_s"), values(harmonics, "apparent_speed_m_s")
    rows = []
    for index, harmonic in enumerate(harmonics[:10]):
        is_met = bool(abs(2 * speeds[index] / (low + high) - 1) <= 0.05)
        verdict = page.target(f"carotid harmonic {index + 1}", "5%", is_met) if index < 5 else ""
        speed = harmonic.get("reason") or fixed(speeds[index], 2)
        rows.append([str(index + 1), speed, fixed(apparent[index], 1), verdict])
    page.table(["Harmonic", "C, m/s", "Apparent speed, m/s", "Target"], rows)
