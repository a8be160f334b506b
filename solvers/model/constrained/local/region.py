"""How far a descent trusts its models. Lengths count in the chart's units."""

from dataclasses import dataclass

LEAST_RADIUS, LARGEST_RADIUS = 1e-9, 1e6
LEAST_PROBE = 1e-7
PROBE_SHARE = 0.03  # of the radius
RADIUS_AFTER_JUMP = 0.1  # at least


@dataclass
class Region:
    """The fields are part of the format of saved optimisers."""

    radius: float  # of a step, which keeps the integers
    reach: float  # of a jump, which changes them
    length: float = 1.0  # of the last trial

    def probe_length(self, discrete: bool) -> float:
        radius = self.reach if discrete else min(self.radius, max(10 * self.length, 0.01))
        return max(PROBE_SHARE * min(radius, 1), LEAST_PROBE)

    def after_success(self, ratio: float, jumped: bool) -> None:
        """`ratio` is that of the gain to the promise."""
        factor = 2 if ratio > 0.7 else 1 if ratio > 0.2 else 0.5
        if jumped:
            self.reach = min(max(factor * self.length, self.reach / 2 if factor > 1 else 0), LARGEST_RADIUS)
        else:
            self.radius = min(factor * max(self.length, self.radius / 2), LARGEST_RADIUS)

    def after_failure(self, surprise: bool, jumped: bool) -> None:
        """A jump that was known to be worse shows the models to be right, so the next may go further."""
        if not jumped:
            self.radius = min(self.length, self.radius) / 3
        elif surprise:
            self.reach = self.length / 2
        else:
            self.reach = min(max(self.reach, 2 * self.length), LARGEST_RADIUS)
