"""The proximal weight, adapted in the manner of Kiwiel's proximity control."""

_RANGE = 1e9


class Weight:
    """A large weight keeps trial points near the centre."""

    def __init__(self, value: float) -> None:
        self.value, self._first = value, value
        self._streak = 0  # serious steps in a row, or minus the null steps, at this weight

    def after_serious_step(self, success: float) -> None:
        """`success` is the true increase as a share of the predicted one."""
        self._streak = max(self._streak, 0) + 1
        if success >= 0.5 and self._streak > 1:
            self.scale(max(2 * (1 - success), 0.1))
        elif self._streak > 3:
            self.scale(0.5)

    def after_null_step(self, success: float, error: float) -> None:
        """`error` is the new cut's error at the centre, as a share of the predicted increase."""
        self._streak = min(self._streak, 0) - 1
        if self._streak < -1 and error > 1:
            self.scale(min(2 * (1 - success), 3))

    def scale(self, factor: float) -> None:
        self.value = min(max(self.value * factor, self._first / _RANGE), self._first * _RANGE)
        self._streak = 0
