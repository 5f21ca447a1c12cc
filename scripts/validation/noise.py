"""The propagation coefficient with noise: accuracy, the Cramér–Rao bound and the intervals."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import LogLocator

from .binary import Array, Binary, Event, values
from .page import Page, fixed, panels, percent
from .propagation import errors, solve
from .tube import ATTENUATION, COLUMNS, GAMMA, HERTZ, SAMPLES, SPACINGS, SPEED, Tube

BEATS = 60
REFLECTIONS = (0.36, 0.56, 0.86)
# The harmonics below 6 Hz.
LOW = 5


@dataclass
class Trials:
    """Seeded runs of one tube."""

    tube: Tube
    noise: float
    runs: list[list[Event]]

    @classmethod
    def run(cls, binary: Binary, tube: Tube, noise: float, seeds: range) -> "Trials":
        flags = f"{tube.flags()} --window-beats {BEATS}"
        files = (binary.write(tube.record(BEATS + 5, noise, seed), decimals=6) for seed in seeds)
        return cls(tube, noise, [solve(binary, file, flags) for file in files])

    def errors(self) -> Array:
        """By run, then C or a, then harmonic."""
        return np.array([errors(run) for run in self.runs])

    def bounds(self) -> Array:
        """The Cramér–Rao bounds of those relative errors."""
        return np.asarray(self.tube.cramer_rao(self.noise, BEATS) / np.array([GAMMA.imag, GAMMA.real]))

    def over_bound(self) -> float:
        return float(np.sqrt(np.nanmean((self.errors() / self.bounds())[..., :LOW] ** 2)))

    def coverage(self, key: str, truth: float) -> float:
        usable = [harmonic for run in self.runs for harmonic in run[:LOW] if harmonic.get("usable")]
        return float(np.mean((values(usable, f"{key}.0") <= truth) & (truth <= values(usable, f"{key}.1"))))

    def row(self, page: Page, *, judged: bool) -> list[str]:
        low = self.errors()[..., :LOW]
        bias = np.abs(np.nanmedian(low, axis=0)).max(axis=1)
        typical = np.nanmedian(np.abs(low), axis=0).max(axis=1)
        held = [self.coverage("speed_ci_m_s", SPEED), self.coverage("attenuation_ci_per_m", ATTENUATION)]
        is_accurate = np.all(np.maximum(bias, typical) <= [0.02, 0.05])
        is_met = is_accurate and self.over_bound() <= 1.2 and all(0.9 <= share <= 0.99 for share in held)
        name = [percent(self.noise, 0), f"{100 * self.tube.spacing:g}", f"{self.tube.reflection}"]
        return [
            *name,
            percent(float(np.isfinite(low).mean()), 0),
            *(", ".join(percent(share) for share in pair) for pair in (bias, typical)),
            fixed(self.over_bound(), 2),
            ", ".join(percent(share, 0) for share in held),
            page.target(", ".join(name), "all", bool(is_met)) if judged else "",
        ]


def add(page: Page, binary: Binary, quick: bool) -> None:
    count = 3 if quick else 60
    page.section(
        "Propagation with noise",
        f"""The 43.3 cm tube with white noise, as a share of each signal's standard deviation, solved by the best fit
        over {BEATS} beats. Each row is {count} seeded recordings and their five harmonics below 6 Hz; a pair of
        figures is for C and for a. "Error of the median" and "median error" are those of the worst harmonic: the first
        shows bias, and the second what one recording typically gives. The targets, at 2% noise: both within 2% for C
        and 5% for a, which is the published claim; a root mean square error within 1.2 times the Cramér–Rao bound; and
        95% intervals that hold the truth in 90 to 99% of cases.""",
    )
    trials = [
        Trials.run(binary, Tube(spacing, reflection), noise, range(first, first + count))
        for noise, first in [(0.02, 0), (0.05, count)]
        for spacing in SPACINGS
        for reflection in REFLECTIONS
    ]
    header = ["Noise", "Spacing, cm", "Reflection", "Usable", "Error of the median", "Median error", "Over the bound"]
    rows = [trial.row(page, judged=trial.noise == 0.02 and not quick) for trial in trials]
    page.table([*header, "Intervals hold", "Targets"], rows)
    page.text(
        """The scatter is at the bound, so no unbiased method does better on one such recording; more beats or a
        longer spacing would. The plot is for a reflection of 0.56, at the harmonics that are usable in every run."""
    )
    plot_scatter(page, [trial for trial in trials if trial.tube.reflection == REFLECTIONS[1]])
    add_pure_noise(page, binary)


def plot_scatter(page: Page, trials: list[Trials]) -> None:
    figure, axes = panels(2)
    for index, (panel, name) in enumerate(zip(axes, ["C", "a"], strict=True)):
        for colour, trial in enumerate(trials):
            scatter = np.sqrt(np.mean(trial.errors()[:, index] ** 2, axis=0))
            label = f"{percent(trial.noise, 0)} noise, {100 * trial.tube.spacing:g} cm"
            panel.semilogy(HERTZ, 100 * trial.bounds()[index], f"C{colour}", linewidth=0.7)
            panel.semilogy(HERTZ, 100 * scatter, f"C{colour}o", markersize=3, label=label)
        panel.set(xlabel="frequency, Hz", ylabel=f"rms error of {name}, %", xticks=HERTZ[::2])
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter("")
    axes[1].legend(title="lines: Cramér–Rao bound", fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    page.plot("noise", "The best fit's scatter, on the Cramér–Rao bound", figure)


def add_pure_noise(page: Page, binary: Binary) -> None:
    page.text(
        f"""Three recordings of {BEATS} beats in which noise is all that there is to solve. Every window is counted,
        from the first beat on. The first has a pressure pulse to mark the beats, which are flagged for their other
        channels before any is solved."""
    )
    tube = Tube(SPACINGS[-1], REFLECTIONS[0])
    beat = tube.beat()
    noisy = tube.record(BEATS, 0.02)
    noise = {name: noisy[name] - np.tile(clean, BEATS) for name, clean in zip(COLUMNS, beat, strict=True)}

    def noise_on(beats: Array) -> dict[str, Array]:
        return {name: noise[name] + np.tile(clean, BEATS) for name, clean in zip(COLUMNS, beats, strict=True)}

    pressure = np.tile(90 + 10 * (beat[0] - beat[0].mean()) / beat[0].std(), BEATS)
    marked = {f"pressure{site} (mmHg)": pressure for site in (1, 2)}
    level = np.repeat(beat.mean(axis=1, keepdims=True), SAMPLES, axis=1)
    smooth = np.fft.irfft(np.fft.rfft(beat)[:, : LOW + 1], SAMPLES)
    rows = []
    for name, columns, first in [
        ("noise in place of both radii and both velocities", marked | noise_on(level), 0),
        ("the same pulse at both sites, so that only noise differs", noise_on(beat[[0, 0, 2, 2]]), 0),
        (f"harmonics {LOW + 1} to {len(HERTZ)} of a pulse that has only {LOW}", noise_on(smooth), LOW),
    ]:
        run = binary.analyze(binary.write(columns), tube.flags(), may_refuse=True)
        usable = [harmonic["usable"] for event in run.events("propagation") for harmonic in event["harmonics"][first:]]
        beats = len(run.events("beat")) // 2
        verdict = page.target(name, "none", beats > BEATS / 2 and not any(usable))
        rows.append([name, str(beats), str(len(usable)), str(sum(usable)), verdict])
    page.table(["Recording", "Beats", "Harmonics solved", "Usable", "Target"], rows)
