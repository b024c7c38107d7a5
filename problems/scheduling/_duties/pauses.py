"""The ways in which a pause can count, and the automaton that keeps them in a legal order."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from decomp.problems.scheduling._day import NEVER, Ints, Mask
from decomp.problems.scheduling._rules import BreakRule, DutyType, Rules


class Pause(NamedTuple):
    """Its `gap` runs from one driving to the next, and its free time is that less any walk.

    Attributes:
        role: A wait is work.
        least: The free time that it needs.
        counts_as: The length in the break rule's patterns that it stands for, or 0.
        completes: Whether it ends a stretch.
    """

    role: Literal["wait", "break", "split"]
    least: int = 0
    gaps: tuple[int, int] = (0, NEVER)
    counts_as: int = 0
    completes: bool = False

    @property
    def is_plain(self) -> bool:
        return not (self.counts_as or self.completes)


class Pauses:
    """Those of one duty type under one break rule.

    Attributes:
        kinds: A pause's number is its symbol in the automaton.
        are_exact: Whether a pause must count as what it is. Otherwise a path may count it as
            less, which only does the path harm, and so pauses of all lengths can share arcs.
    """

    def __init__(self, rules: Rules, kind: DutyType, rule: BreakRule | None) -> None:
        self._rules, self._kind, self._rule = rules, kind, rule
        self.split_from = rules.breaks.split_from or NEVER
        self.are_exact = bool(rules.rest or (rule and rule.counts == "every gap"))
        self.kinds = list(self._kinds())

    def fitting(
        self, pause: Pause, gaps: Ints, free: Ints, at_break_place: Mask, *, on_vehicle: bool
    ) -> Mask:
        """Which of these pauses can count so."""
        is_split = (free >= self.split_from) & (not on_vehicle)
        is_break = ~is_split & at_break_place & (free >= self._rules.breaks.shortest)
        has_role = {"split": is_split, "break": is_break, "wait": ~is_split & ~is_break}[pause.role]
        return np.asarray(
            has_role & (free >= pause.least) & (gaps >= pause.gaps[0]) & (gaps < pause.gaps[1])
        )

    def lies_between_pieces(self, pause: Pause) -> bool:
        """Whether a duty of this type has any use for it there."""
        breaks = self._rules.breaks
        can_fall_short = breaks.shortest > 0 or self._rules.places.breaks is not None
        return pause.role != "wait" or (can_fall_short and not self._kind.shortest_break)

    def automaton(self) -> tuple[Ints, list[int]] | None:
        """Its transitions and accepting states, unless every order of pauses is legal."""
        states, table = [((0,) * len(self._rule.patterns if self._rule else ()), 0)], []
        for state in states:
            following = [self._after(*state, pause) for pause in self.kinds]
            states += (new for new in dict.fromkeys(following) if new and new not in states)
            table.append([states.index(new) if new else -1 for new in following])
        least = self._kind.splits[0] if self._kind.splits else 0
        if len(states) == 1 and not least:
            return None
        return np.array(table), [k for k, (_, splits) in enumerate(states) if splits >= least]

    def _after(
        self, counts: tuple[int, ...], splits: int, pause: Pause
    ) -> tuple[tuple[int, ...], int] | None:
        """The state: the breaks so far towards each pattern, and the splits if they are limited."""
        fresh, limits = (0,) * len(counts), self._kind.splits
        if pause.role == "split":
            return (fresh, splits + bool(limits)) if not limits or splits < limits[1] else None
        patterns = self._rule.patterns if self._rule else ()
        more = [
            n + (pause.counts_as >= length) for n, (_, length) in zip(counts, patterns, strict=True)
        ]
        completes = any(n == needed for n, (needed, _) in zip(more, patterns, strict=True))
        return (
            (fresh if completes else tuple(more), splits) if completes == pause.completes else None
        )

    def _kinds(self) -> Iterator[Pause]:
        rule, shortest = self._rule, self._rules.breaks.shortest
        patterns = rule.patterns if rule else ()
        lengths = sorted({length for _, length in patterns})
        is_forced = rule is not None and rule.counts == "every gap"
        gaps = (0, lengths[0] if is_forced else NEVER)
        yield from (Pause("wait", 0, gaps), Pause("break", shortest, gaps))
        for length, following in zip(lengths, [*lengths[1:], NEVER], strict=False):
            always = any(count == 1 and length >= own for count, own in patterns)
            for completes in (True,) if always else (False, True):
                if is_forced:
                    yield Pause("wait", 0, (length, following), length, completes)
                    yield Pause("break", shortest, (length, following), length, completes)
                else:
                    yield Pause("break", length, (0, NEVER), length, completes)
        if self.split_from < NEVER and self._kind.splits != (0, 0):
            yield Pause("split", self.split_from, completes=True)
