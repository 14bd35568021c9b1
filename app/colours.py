"""Colours for the window and the report. The default phases are from Okabe and Ito's colour-blind-safe set."""

from dataclasses import dataclass

from desat.core.analysis import Analysis

# Phases A, B and C: on a light ground, then on a dark one.
PHASE_SCHEMES = {
    "Colour-blind safe": (("#0072b2", "#d55e00", "#009e73"), ("#56b4e9", "#f0a04b", "#2fc79b")),
    "Red, yellow, blue": (("#cc2222", "#a98500", "#1f55cc"), ("#ff6b6b", "#f0d442", "#6f9dff")),
    "Yellow, green, red": (("#a98500", "#188a38", "#cc2222"), ("#f0d442", "#4fd070", "#ff6b6b")),
    "Red, green, blue": (("#cc2222", "#188a38", "#1f55cc"), ("#ff6b6b", "#4fd070", "#6f9dff")),
}
DEFAULT_SCHEME = "Colour-blind safe"
STATUS_MARKS = {
    "corrected": "●",
    "approximate": "◐",
    "forced": "!",
    "review": "▲",
    "rejected": "✕",
    "clean": "○",
    "skipped": "",
    "error": "✕",
}

SHADE_PATTERNS = {
    "corrected": "SolidPattern", "approximate": "Dense7Pattern", "forced": "DiagCrossPattern", "review": "BDiagPattern",
    "rejected": "FDiagPattern",
}  # fmt: skip
"""Qt's brush for each name of an assessment, so that colour is not the only difference."""
SHADE_WORDS = {name: "saturated" if name == "corrected" else name for name in SHADE_PATTERNS}


@dataclass(frozen=True)
class Colours:
    """The colours of one theme."""

    dark: bool = False
    scheme: str = DEFAULT_SCHEME

    def _pick(self, light: str, dark: str) -> str:
        return dark if self.dark else light

    @property
    def ground(self) -> str:
        return self._pick("#ffffff", "#1b1e23")

    @property
    def ink(self) -> str:
        return self._pick("#1c2026", "#e6e8eb")

    @property
    def faint(self) -> str:
        return self._pick("#69707a", "#9aa2ad")

    @property
    def rule(self) -> str:
        return self._pick("#d8dce1", "#3a4048")

    @property
    def cursor(self) -> str:
        return self._pick("#9c3d88", "#e59ad2")

    @property
    def band(self) -> str:
        return self._pick("#b4b9c0", "#59616c")

    def status(self, status: str) -> str:
        if status == "corrected":
            return self._pick("#0072b2", "#56b4e9")
        if status == "approximate":
            return self._pick("#7a3fb0", "#c39bf0")
        return self._pick("#b26a00", "#f0b429") if status in ("review", "forced", "error") else self.faint

    def phase(self, letter: str) -> str:
        if letter not in ("A", "B", "C"):
            return self._pick("#6b5b95", "#b7a6e6")
        return PHASE_SCHEMES.get(self.scheme, PHASE_SCHEMES[DEFAULT_SCHEME])[self.dark]["ABC".index(letter)]

    def shade_alpha(self, error_share: float) -> int:
        """Return how strongly a segment is shaded.

        Real saturation stands out from a touch-up or a tail.
        """
        return round(8 + 52 * min(error_share / 0.3, 1) ** 0.8) if error_share else 42

    def channel(self, analysis: Analysis, index: int) -> str:
        group = analysis.set_of(index)
        return self.phase(group.phase_of(index) if group else "A")
