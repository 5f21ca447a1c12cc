"""Wave speed and wave intensity, on one pulse and its echo in closed form."""

import numpy as np

from .binary import DENSITY, MMHG, Array, Binary, largest_waves, median
from .page import COMPARISON, Page, panels

SPEED = 6.0
PERIOD_S = 0.9
PULSE_S = 0.3
HEIGHT = 30 * MMHG
ECHO = 0.3
ECHO_S = 0.18
SPACING = 0.12
IMPEDANCE = DENSITY * SPEED


def pulse(time: Array) -> Array:
    phase = (time - 0.3) % PERIOD_S / PULSE_S
    return np.where(phase < 1, HEIGHT * np.sin(np.pi * phase) ** 2, 0.0)


def parts(time: Array, distance: float) -> tuple[Array, Array]:
    return pulse(time - distance / SPEED), ECHO * pulse(time - ECHO_S + distance / SPEED)


def site(time: Array, distance: float, label: int) -> dict[str, Array]:
    forward, backward = parts(time, distance)
    return {
        f"pressure{label} (mmHg)": 80 + (forward + backward) / MMHG,
        f"velocity{label} (m/s)": (forward - backward) / IMPEDANCE,
        f"diameter{label} (mm)": 20 * np.exp((forward + backward) / (2 * IMPEDANCE * SPEED)),
    }


def add(page: Page, binary: Binary) -> None:
    time = np.arange(12_000) / 1000.0
    file = binary.write(site(time, 0.0, 1) | site(time, SPACING, 2))
    run = binary.analyze(file, f"--rate 1000 --species human --spacing-cm {100 * SPACING:g} --samples")
    beats = run.good_beats()

    page.section(
        "Wave speed and intensity in closed form",
        f"""A sin² pressure pulse of 30 mmHg and {PULSE_S} s travels at {SPEED:g} m/s, and {ECHO} of it returns after
        {ECHO_S} s. Pressure, velocity and diameter are sampled at 1 kHz without noise, at two sites
        {100 * SPACING:g} cm apart. The sums of squares are exact only when forward and backward waves do not
        overlap, so their reference is the value of their own formula.""",
    )
    forward, backward = slopes()
    overlap = float(np.sqrt(np.sum((forward + backward) ** 2) / np.sum((forward - backward) ** 2)))
    speeds = dict.fromkeys(["pu_loop", "pu_loop_detrended", "lnd_u", "qa", "lnd_p", "foot_to_foot"], SPEED)
    speeds |= {"sum_of_squares": SPEED * overlap, "sum_of_squares_area": SPEED / overlap}
    rows = [
        page.compare(f"`{key}`, m/s", truth, median(beats, f"wave_speed_m_s.{key}"), None if key == "qa" else 0.02)
        for key, truth in speeds.items()
    ]
    peak = (HEIGHT * np.pi / PULSE_S) ** 2 / IMPEDANCE
    for kind, size in [("FCW", 1.0), ("FEW", 1.0), ("BCW", -(ECHO**2)), ("BEW", -(ECHO**2))]:
        found = largest_waves(beats, kind, "pu")
        rows.append(page.compare(f"{kind} peak, W/m²/s²", size * peak, median(found, "peak"), 0.02))
        rows.append(page.compare(f"{kind} area, W/m²/s", size * peak * PULSE_S / 4, median(found, "area"), 0.02))
    for name, key, truth in [
        ("backward over forward amplitude", "reflection", ECHO),
        ("BCW over FCW area", "reflection_index", ECHO**2),
        ("echo time, ms", "echo_ms", 1000 * ECHO_S),
        ("echo distance, cm", "echo_distance_cm", 50 * SPEED * ECHO_S),
    ]:
        rows.append(page.compare(name, truth, median(beats, key), 0.02))
    page.table(["Quantity", *COMPARISON], rows)
    page.text("`qa` reads high by about the blood's own velocity, because dQ/dA is c + U.")

    figure, (axes,) = panels(1)
    blocks = [block for block in run.events("samples") if block["site"] == "site1"]
    times = np.concatenate([b["start_s"] + np.arange(len(b["intensity"])) / b["rate_hz"] for b in blocks])
    shown = (times >= 10 * PERIOD_S) & (times < 11 * PERIOD_S)
    for name, sign, slope in [("forward", 1, forward), ("backward", -1, backward)]:
        ours = np.concatenate([np.array(block[f"intensity_{name}"], dtype=np.float64) for block in blocks])
        axes.plot(times[shown][::8] - 10 * PERIOD_S, ours[shown][::8] / 1e3, "o", markersize=3, label=name)
        axes.plot(time[:900], sign * slope**2 / IMPEDANCE / 1e3, "k", linewidth=0.7, label="exact" * (sign < 0))
    axes.set(xlabel="time, s", ylabel="intensity, kW/m²/s²", xlim=(0.2, 0.9))
    axes.legend()
    page.plot("intensity", "Forward and backward intensity of the sample stream, on the exact curves", figure)


def slopes() -> tuple[Array, Array]:
    """The rates of change of forward and backward pressure at the first site, at each millisecond of a beat."""
    time = np.arange(900) / 1000.0
    before, after = parts(time - 1e-6, 0.0), parts(time + 1e-6, 0.0)
    return (after[0] - before[0]) / 2e-6, (after[1] - before[1]) / 2e-6
