"""A line's data."""

from dataclasses import dataclass

from desat.core.errors import out_of_range

KM_PER_MILE = 1.609344


@dataclass(frozen=True)
class LineData:
    """Resistance and reactance of the whole line, in primary ohms."""

    z1: tuple[float, float]
    z0: tuple[float, float]
    length_km: float
    b1_us: float | None = None
    """The whole line's positive-sequence susceptance, in microsiemens."""
    in_miles: bool = False
    """Distances are shown in miles. They are always kept in kilometres."""
    from_relay: bool = False

    @property
    def unit(self) -> str:
        return "mi" if self.in_miles else "km"

    def shown(self, distance_km: float) -> float:
        return distance_km / (KM_PER_MILE if self.in_miles else 1)

    def words(self) -> str:
        (r1, x1), (r0, x0), susceptance = self.z1, self.z0, f", B1 {self.b1_us:.4g} µS" if self.b1_us else ""
        impedances = f"Z1 {r1:.4g} + j{x1:.4g} Ω, Z0 {r0:.4g} + j{x0:.4g} Ω"
        return f"{self.shown(self.length_km):.5g} {self.unit}, {impedances}{susceptance}, primary."

    def problem(self) -> str | None:
        return out_of_range(
            R1=(self.z1[0], 0, 1e5), X1=(self.z1[1], 1e-4, 1e5), R0=(self.z0[0], 0, 1e5), X0=(self.z0[1], 1e-4, 1e5),
            length=(self.length_km, 1e-3, 1e4), B1=(self.b1_us, 0, 2e6 / max(self.z1[1], 1)),
        )  # fmt: skip
