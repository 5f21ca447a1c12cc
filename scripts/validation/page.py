"""Collects the page's text, tables, plots and targets."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

matplotlib.rcParams.update(
    {"font.size": 9, "axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
)

COMPARISON = ["Reference", "hemowave", "Difference", "Target"]


def number(value: float, digits: int = 4) -> str:
    if not math.isfinite(value):
        return "none"
    text = f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:.{digits}g}"
    return text.replace("-", "−")


def fixed(value: float, decimals: int, unit: str = "", *, signed: bool = False) -> str:
    if not math.isfinite(value):
        return "none"
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''}.{decimals}f}{unit}".replace("-", "−")


def percent(share: float, decimals: int = 1, *, signed: bool = False) -> str:
    return fixed(100 * share, decimals, "%", signed=signed)


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(8.4, 2.9), layout="constrained")
    return figure, [figure.add_subplot(1, count, index + 1) for index in range(count)]


class Page:
    def __init__(self, title: str, introduction: str) -> None:
        self._head = [f"# {title}", introduction.strip()]
        self._blocks: list[str] = []
        self._plots: dict[str, bytes] = {}
        self._section = ""
        self._targets = 0
        self.missed: list[str] = []

    def section(self, title: str, text: str = "") -> None:
        self._section = title
        self._blocks.append(f"## {title}")
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self._blocks.append(textwrap.fill(" ".join(text.split()), 120, break_on_hyphens=False))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        lines = ["| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]]
        self._blocks.append("\n".join(lines))

    def plot(self, name: str, description: str, figure: Figure) -> None:
        drawn, image = io.BytesIO(), io.BytesIO()
        figure.savefig(drawn, format="png", dpi=100)
        # A palette makes the file a third of the size. Pillow comes with matplotlib.
        Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(image, "png", optimize=True)
        self._plots[f"{name}.png"] = image.getvalue()
        self._blocks.append(f"![{description}](validation/{name}.png)")

    def target(self, name: str, wording: str, is_met: bool) -> str:
        """Counts a target, and gives its cell."""
        self._targets += 1
        if not is_met:
            self.missed.append(f"{self._section}: {name}")
        return f"{wording}: {'met' if is_met else '**missed**'}"

    def compare(self, name: str, reference: float, found: float, share: float | None = None) -> list[str]:
        """A row under `COMPARISON`, whose target is a share of the reference."""
        error = found / reference - 1
        target = self.target(name, f"{100 * share:g}%", abs(error) <= share) if share else ""
        return [name, number(reference), number(found), percent(error, signed=True), target]

    def compare_within(self, name: str, reference: float, found: float, limit: float | None = None) -> list[str]:
        """The same, with a target in the quantity's own unit."""
        decimals = 1 - math.floor(math.log10(limit or 0.1))
        target = self.target(name, f"±{limit:g}", abs(found - reference) <= limit) if limit else ""
        cells = [fixed(reference, decimals), fixed(found, decimals), fixed(found - reference, decimals, signed=True)]
        return [name, *cells, target]

    def summary(self) -> str:
        return f"{self._targets - len(self.missed)} of {self._targets} targets are met"

    def write(self, folder: Path) -> Path:
        (folder / "validation").mkdir(parents=True, exist_ok=True)
        for name, image in self._plots.items():
            (folder / "validation" / name).write_bytes(image)
        verdict = [f"**{self.summary()}.**" + (" Missed:" if self.missed else "")]
        verdict += ["\n".join(f"- {name}" for name in self.missed)] if self.missed else []
        file = folder / "validation.md"
        file.write_text("\n\n".join([*self._head, *verdict, *self._blocks]) + "\n", encoding="utf-8", newline="\n")
        return file
