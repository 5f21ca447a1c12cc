"""Wave intensity analysis of a whole recording in vectorised NumPy, as a yardstick for hemowave's speed.

It reads a CSV file of time (s), pressure (mmHg) and flow (L/min), and goes from filters to named waves with no
Python loop over samples or beats. It prints the results and the best time as JSON; reading is not timed.
It assumes a clean, regular recording: it flags no beats, estimates no lag and works in one basis.
"""

import argparse
import json
import time

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks, savgol_coeffs

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

DENSITY = 1050.0
MMHG = 133.322
USUAL_PERIOD_S = 0.48


def smooth(signal: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """The Savitzky-Golay value and slope. np.convolve is faster here than savgol_filter."""
    taps = 2 * round(0.035 * USUAL_PERIOD_S * rate_hz / 2) + 1
    value = np.convolve(signal, savgol_coeffs(taps, 3), "same")
    return value, np.convolve(signal, savgol_coeffs(taps, 3, deriv=1, delta=1 / rate_hz), "same")


def around(centres: Indices, start: float, end: float) -> Indices:
    """A row of sample indices for each centre."""
    return centres[:, None] + np.arange(round(start), round(end))


def find_feet(pressure: Floats, slope: Floats, rate_hz: float) -> Floats:
    """Intersecting tangents, in samples."""
    period = USUAL_PERIOD_S * rate_hz
    margin = round(0.3 * period)
    height = 0.5 * slope[margin : round(10 * period)].max()
    steepest = find_peaks(slope[margin : -2 * margin], height=height, distance=0.5 * period)[0] + margin
    base = pressure[around(steepest, -0.12 * period, 0)].min(axis=1)
    return np.asarray(steepest - (pressure[steepest] - base) / slope[steepest] * rate_hz)


def loop_speeds(pressure: Floats, velocity: Floats, starts: Indices, period: float) -> Floats:
    """The slope of each beat's P-U loop between 5% and 70% of the rise of velocity."""
    rows = around(starts, -0.02 * period, 0.25 * period)
    u, p = velocity[rows], pressure[rows]
    low, high = u[:, : round(0.02 * period)].min(axis=1, keepdims=True), u.max(axis=1, keepdims=True)
    first, last = (np.argmax(u > low + share * (high - low), axis=1, keepdims=True) for share in (0.05, 0.7))
    columns = np.arange(rows.shape[1])
    straight = (columns >= first) & (columns <= last)
    u = (u - (u * straight).sum(axis=1, keepdims=True) / (last - first + 1)) * straight
    return np.asarray((u * p).sum(axis=1) / (u * u).sum(axis=1) / DENSITY)


def named_waves(part: Floats, impedance: Floats, starts: Indices, rate_hz: float) -> list[Floats]:
    """The area of each beat's largest compression and expansion wave; a wave is a run of one sign of `part`."""
    rising = part > 0
    runs = np.concatenate(([0], np.flatnonzero(rising[1:] != rising[:-1]) + 1))
    areas = np.add.reduceat(part * part, runs) / impedance[runs] / rate_hz
    first_runs = np.searchsorted(runs, starts)
    return [np.maximum.reduceat(areas * (rising[runs] == sign), first_runs)[:-1] for sign in (True, False)]


def analyse(pressure_mmhg: Floats, flow_l_min: Floats, area_cm2: float, rate_hz: float) -> dict[str, Floats]:
    pressure, pressure_slope = smooth(pressure_mmhg * MMHG, rate_hz)
    velocity, velocity_slope = smooth(flow_l_min / (6.0 * area_cm2), rate_hz)
    feet = find_feet(pressure, pressure_slope, rate_hz)
    starts = np.ceil(feet).astype(np.intp)
    period = float(np.median(np.diff(feet)))
    speeds = loop_speeds(pressure, velocity, starts, period)
    squares = np.add.reduceat(pressure_slope**2, starts) / np.add.reduceat(velocity_slope**2, starts)

    # Each beat's waves begin a little before its foot.
    early = starts - round(0.08 * period)
    impedance = np.repeat(DENSITY * speeds, np.diff(np.concatenate(([0], early[1:], [len(pressure)]))))
    results = {
        "onset_s": feet[:-1] / rate_hz,
        "mean_mmhg": np.add.reduceat(pressure, starts)[:-1] / np.diff(starts) / MMHG,
        "pu_loop": speeds[:-1],
        "sum_of_squares": np.sqrt(squares[:-1]) / DENSITY,
    }
    level, slope = impedance * velocity, impedance * velocity_slope
    for direction, combine in (("forward", np.add), ("backward", np.subtract)):
        part = combine(pressure, level)
        extent = np.maximum.reduceat(part, early) - np.minimum.reduceat(part, early)
        results[f"{direction}_amplitude_mmhg"] = extent[:-1] / 2 / MMHG
        areas = named_waves(combine(pressure_slope, slope), impedance, early, rate_hz)
        results[f"{direction[0]}cw_area"], results[f"{direction[0]}ew_area"] = (area / 4 for area in areas)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--area-cm2", type=float, required=True)
    parser.add_argument("--runs", type=int, default=1)
    args = parser.parse_args()
    times, pressure, flow = np.ascontiguousarray(np.loadtxt(args.file, delimiter=",", skiprows=1).T)
    rate_hz = (len(times) - 1) / (times[-1] - times[0])

    seconds = []
    for _ in range(args.runs):
        began = time.perf_counter()
        results = analyse(pressure, flow, args.area_cm2, rate_hz)
        seconds.append(time.perf_counter() - began)
    print(json.dumps({"seconds": min(seconds)} | {key: values.tolist() for key, values in results.items()}))


if __name__ == "__main__":
    main()
