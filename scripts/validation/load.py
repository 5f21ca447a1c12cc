"""Diastole and load, on a windkessel in closed form."""

from dataclasses import dataclass

import numpy as np

from .binary import Array, Binary, median
from .page import COMPARISON, Page, panels

STROKE_ML = 70.0
EJECTION_S = 0.3
RESISTANCE = 1.0
COMPLIANCE = 1.2
TAU_S = RESISTANCE * COMPLIANCE
PERIOD_S = 1.1
HARMONICS = 8


def flow(time: Array) -> Array:
    """A half sine in each beat, in mL/s."""
    phase = time % PERIOD_S / EJECTION_S
    return np.where(phase < 1, STROKE_ML * np.pi / (2 * EJECTION_S) * np.sin(np.pi * phase), 0.0)


def filled(time: Array) -> Array:
    """The pressure that one ejection leaves in an empty reservoir."""
    rate, omega, ejected = 1 / TAU_S, np.pi / EJECTION_S, np.minimum(time, EJECTION_S)
    response = rate * np.sin(omega * ejected) - omega * np.cos(omega * ejected) + omega * np.exp(-rate * ejected)
    scale = STROKE_ML * omega / (2 * COMPLIANCE * (rate**2 + omega**2))
    return np.asarray(scale * response * np.exp(-rate * (time - ejected)))


@dataclass
class Windkessel:
    zc: float
    asymptote: float

    def reservoir(self, time: Array) -> Array:
        left = filled(np.array(PERIOD_S)) / (1 - np.exp(-PERIOD_S / TAU_S))
        return np.asarray(self.asymptote + filled(time % PERIOD_S) + left * np.exp(-(time % PERIOD_S) / TAU_S))

    def record(self) -> dict[str, Array]:
        time = np.arange(14_000) / 1000.0 + 0.6
        return {"pressure (mmHg)": self.reservoir(time) + self.zc * flow(time), "flow (mL/s)": flow(time)}


def add(page: Page, binary: Binary) -> None:
    three, two = Windkessel(zc=0.06, asymptote=25.0), Windkessel(zc=0.0, asymptote=0.0)
    beats, plain = (
        binary.analyze(binary.write(m.record()), "--rate 1000 --species human").good_beats() for m in (three, two)
    )
    page.section(
        "Diastole and load",
        f"""A three-element windkessel (R {RESISTANCE:g} and Zc {three.zc} mmHg·s/mL, C {COMPLIANCE} mL/mmHg, draining
        to {three.asymptote:g} mmHg) takes {STROKE_ML:g} mL in {EJECTION_S} s every {PERIOD_S} s, without noise.
        The pulse pressure method assumes two elements that drain to zero, so it is judged on that model, and shown
        on both.""",
    )
    time = np.linspace(0, PERIOD_S, 10_000, endpoint=False)
    fall = float(np.diff(three.reservoir(np.array([0.0, EJECTION_S])))[0])
    resistance = RESISTANCE + three.zc + three.asymptote * PERIOD_S / STROKE_ML
    compared = [
        ("stroke volume, mL", STROKE_ML, median(beats, "stroke_volume_ml"), 0.01),
        ("mean pressure over mean flow, mmHg·s/mL", resistance, median(beats, "resistance_mmhg_s_ml"), 0.01),
        ("compliance, two elements, mL/mmHg", COMPLIANCE, median(plain, "compliance_ml_mmhg"), 0.01),
        ("compliance, three elements, mL/mmHg", COMPLIANCE, median(beats, "compliance_ml_mmhg"), None),
        ("decay rate, mmHg/s", fall / (PERIOD_S - EJECTION_S), median(beats, "decay_rate_mmhg_s"), 0.02),
        ("τ, s", TAU_S, median(beats, "tau_s"), 0.01),
        ("P∞, mmHg", three.asymptote, median(beats, "p_infinity_mmhg"), 0.02),
        ("Zc from the higher harmonics, mmHg·s/mL", three.zc, median(beats, "zc_impedance_mmhg_s_ml"), None),
        (
            "peak reservoir pressure, mmHg",
            float(three.reservoir(time).max()),
            median(beats, "reservoir_peak_mmhg"),
            0.01,
        ),
        ("peak excess pressure, mmHg", three.zc * float(flow(time).max()), median(beats, "excess_peak_mmhg"), 0.05),
    ]
    page.table(["Quantity", *COMPARISON], [page.compare(*row) for row in compared])
    page.text("The harmonics' Zc reads high because the capacitor still adds to the modulus at the third harmonic.")

    figure, axes = panels(2)
    hertz = np.linspace(0.7, HARMONICS + 0.3, 200) / PERIOD_S
    impedance = three.zc + RESISTANCE / (1 + 2j * np.pi * hertz * TAU_S)
    curves = [
        ("modulus_mmhg_s_ml", "impedance, mmHg·s/mL", np.abs(impedance)),
        ("phase_deg", "phase, degrees", np.degrees(np.angle(impedance))),
    ]
    for panel, (key, label, curve) in zip(axes, curves, strict=True):
        ours = [median(beats, f"impedance.{index}.{key}") for index in range(HARMONICS)]
        panel.plot(hertz, curve, "k", linewidth=0.7, label="exact")
        panel.plot(np.arange(1, HARMONICS + 1) / PERIOD_S, ours, "o", label="hemowave")
        panel.set(xlabel="frequency, Hz", ylabel=label)
    axes[0].legend()
    page.plot("impedance", "Input impedance per harmonic, on the exact curves", figure)
