"""The network whose paths are the legal duties of one type at one depot, under one break rule.

Each piece of work has a layer, a copy of the vehicles' moves; where their number is open, the last
layer leads back to itself. Between two layers lies a pause. Mostly a driver waits along a line of
times where the piece ended, walks, and waits along a line of times where the next one starts, so
that a pause's least length is in the arcs. Where its very length matters, it has an arc of its own.
A pause that counts for a rule passes a gate, a node at which the rule's resources are tested.

The variables are the moves, then a piece's start at each point, then its end at each point.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from decomp.problems.scheduling._day import NEVER, PULL_OUT, Ints, Mask, spans
from decomp.problems.scheduling._duties.arcs import SINK, SOURCE, Arcs, Mark, Zone
from decomp.problems.scheduling._duties.crew import Crew
from decomp.problems.scheduling._duties.pauses import Pause, Pauses
from decomp.problems.scheduling._duties.resources import DutyGraph
from decomp.problems.scheduling._rules import BreakRule, DutyType

_STRIDE = 8 * NEVER  # keeps a place or a block and a time in one sortable number


class _Layer(NamedTuple):
    """By point: the node from which a piece starts there, and that at which one ends; or -1."""

    starts: Ints
    ends: Ints


class _Pairs(NamedTuple):
    """Pauses that have arcs of their own, from the end of a piece to the start of another."""

    ends: Ints
    starts: Ints
    gaps: Ints
    walks: Ints
    at_break_place: Mask
    marks: Ints


class DutyGraphs:
    """Builds the graphs of one depot over the given moves. Points count among `points`."""

    def __init__(
        self, crew: Crew, depot: int, tails: Ints, heads: Ints, *, short_walks: bool = False
    ) -> None:
        self._walk = crew.short_walks if short_walks else crew.walk
        day, points = crew.day, np.union1d(tails, heads)
        self._crew, self._depot, self.points = crew, depot, points
        self._tails, self._heads = points.searchsorted([tails, heads])
        self._time, self._place = day.time[depot, points], day.place[depot, points]
        self._sign_on, self._sign_off = crew.sign_on[depot, points], crew.sign_off[depot, points]
        self._relief, self._breaks_at = crew.relief[depot, points], crew.breaks_at[depot]
        seconds = self._time[self._heads] - self._time[self._tails]
        self._driving = day.driving(depot, tails, heads)
        self._standing = seconds - self._driving
        self._stands_at_break_place = self._breaks_at[day.origin[day.trip[heads]]]
        self._first_start, self._first_end = len(tails), len(tails) + len(points)
        # A move that takes no time belongs to the piece before it, so no piece starts with one.
        self._opens = (seconds > 0) | (day.kind[tails] == PULL_OUT)

    def build(self, kind: DutyType, rule: BreakRule | None) -> DutyGraph | None:
        """`None` if no such duty fits the day."""
        crew, time = self._crew, self._time
        can_sign_on = _within(time - self._sign_on, kind.earliest_start, kind.latest_start)
        can_sign_off = _within(time + self._sign_off, kind.earliest_end, kind.latest_end)
        if not (can_sign_on.any() and can_sign_off.any()):
            return None
        first, last = time[can_sign_on].min(), time[can_sign_off].max()
        if kind.longest is not None:
            first = max(first, time[can_sign_off].min() - kind.longest)
            last = min(last, time[can_sign_on].max() + kind.longest)
        stride, (least, most) = crew.shortest_piece + kind.shortest_break, kind.pieces or (1, 1)

        first_piece = crew.longest_piece + self._sign_on[can_sign_on].max()
        arcs, pauses, layers = Arcs(), Pauses(crew.rules, kind, rule), list[_Layer]()
        for index in range(most):
            window = first + index * stride, last - max(least - 1 - index, 0) * stride
            longest = math.inf if index or not kind.pieces else first_piece
            layers.append(self._add_layer(arcs, pauses, _within(time, *window), longest))
            if index:
                self._add_pauses(arcs, pauses, kind, layers[-2], layers[-1])
        if kind.pieces is None:
            self._add_pauses(arcs, pauses, kind, layers[0], layers[0])

        starts = np.flatnonzero(can_sign_on & (layers[0].starts >= 0))
        nodes, signing = layers[0].starts[starts], self._sign_on[starts]
        arcs.add(
            SOURCE, nodes, Mark.STARTS_PIECE, variables=self._first_start + starts, other=signing
        )
        for layer in layers[least - 1 :]:
            ends = np.flatnonzero(can_sign_off & (layer.ends >= 0))
            arcs.add(
                layer.ends[ends], SINK, variables=self._first_end + ends, other=self._sign_off[ends]
            )
        return DutyGraph(crew, kind, rule, pauses, arcs) if len(starts) else None

    def _add_layer(self, arcs: Arcs, pauses: Pauses, within: Mask, longest: float) -> _Layer:
        moves = np.flatnonzero(within[self._tails] & within[self._heads])
        node = np.full(len(within), -1)
        node[within] = arcs.add_nodes(self._time[within], longest=longest)
        # Where a move takes no time, pieces start from a twin node that lacks it.
        twins = np.unique(self._tails[moves[~self._opens[moves]]])
        entry = node.copy()
        entry[twins] = arcs.add_nodes(self._time[twins], longest=longest)
        opening = moves[self._opens[moves]]
        from_twin = opening[entry[self._tails[opening]] != node[self._tails[opening]]]
        tails = np.append(node[self._tails[moves]], entry[self._tails[from_twin]])
        self._add_moves(arcs, pauses, np.append(moves, from_twin), tails, node)

        layer = _Layer(*np.full((2, len(within)), -1))
        for nodes, source, points in (
            (layer.starts, entry, self._tails[opening]),
            (layer.ends, node, self._heads[moves]),
        ):
            nodes[points] = np.where(self._relief[points], source[points], -1)
        return layer

    def _add_moves(self, arcs: Arcs, pauses: Pauses, moves: Ints, tails: Ints, node: Ints) -> None:
        heads, driving, standing = self._heads[moves], self._driving[moves], self._standing[moves]
        pausing = (standing > 0) & self._crew.rules.breaks.on_vehicle
        own = ~pausing
        arcs.add(
            tails[own],
            node[heads[own]],
            Mark.ON_PIECE,
            variables=moves[own],
            driving=driving[own],
            other=standing[own],
        )
        for number, pause in enumerate(pauses.kinds if pausing.any() else ()):
            there = self._stands_at_break_place[moves]
            own = pausing & pauses.fitting(pause, standing, standing, there, on_vehicle=True)
            targets = node[heads[own]]
            if not pause.is_plain:
                points, gate = np.unique(heads[own], return_inverse=True)
                gates = arcs.add_nodes(self._time[points], _zone(pause))
                arcs.add(gates, node[points], Mark.COUNTS_PAUSE | Mark.LEAVES_GATE, pause=number)
                targets = gates[gate]
            arcs.add(
                tails[own],
                targets,
                Mark.ON_PIECE,
                variables=moves[own],
                driving=driving[own],
                free=standing[own],
                pause=number,
            )

    def _add_pauses(
        self, arcs: Arcs, pauses: Pauses, kind: DutyType, before: _Layer, after: _Layer
    ) -> None:
        for number, pause in enumerate(pauses.kinds):
            if not pauses.lies_between_pieces(pause):
                continue
            pause = pause._replace(least=max(pause.least, kind.shortest_break))
            has_lines = pause.role == "split" or not pauses.are_exact
            pairs = self._same_vehicle_pairs if has_lines else self._near_pairs
            free = pairs.gaps - pairs.walks
            own = (before.ends[pairs.ends] >= 0) & (after.starts[pairs.starts] >= 0)
            own &= pauses.fitting(pause, pairs.gaps, free, pairs.at_break_place, on_vehicle=False)
            ends = np.flatnonzero(before.ends >= 0) if has_lines else np.unique(pairs.ends[own])
            leaving, marks, variables = before.ends.copy(), Mark.ENDS_PIECE, self._first_end + ends
            if own.any() or not pause.is_plain:
                leaving[ends] = arcs.add_nodes(self._time[ends], Zone.AFTER_PIECE | _zone(pause))
                marks |= Mark.COUNTS_PAUSE
                arcs.add(before.ends[ends], leaving[ends], marks, variables=variables, pause=number)
                marks, variables = Mark.LEAVES_GATE, np.full(len(ends), -1)
                arcs.add(
                    leaving[pairs.ends[own]],
                    after.starts[pairs.starts[own]],
                    pairs.marks[own],
                    variables=self._first_start + pairs.starts[own],
                    free=free[own],
                    other=pairs.walks[own],
                    pause=number,
                )
            if has_lines:
                nodes = self._add_lines(arcs, number, pause, ends, after)
                arcs.add(leaving[ends], nodes, marks, variables=variables, pause=number)

    def _add_lines(self, arcs: Arcs, number: int, pause: Pause, ends: Ints, after: _Layer) -> Ints:
        """Returns the node at which a driver joins them from each of these ends."""
        starts = np.flatnonzero(after.starts >= 0)
        left, left_place, left_time, left_nodes = self._add_line(arcs, number, ends)
        back, back_place, back_time, back_nodes = self._add_line(arcs, number, starts)
        marks = Mark.STARTS_PIECE | Mark.CHANGES_VEHICLE
        arcs.add(
            back_nodes[back], after.starts[starts], marks, variables=self._first_start + starts
        )

        # By place of the next piece and by event of leaving: the first start that can be reached.
        places = np.unique(back_place)[:, None]
        walk = self._walk[left_place, places]
        gap = np.maximum(walk + pause.least, self._least_gap(left_place, places))
        target = (back_place * _STRIDE + back_time).searchsorted(places * _STRIDE + left_time + gap)
        useful = np.append(back_place, -1)[target] == places
        # Of the events that reach the same start, only the last needs an arc; the others wait.
        useful[:, :-1] &= (target[:, :-1] != target[:, 1:]) | (left_place[:-1] != left_place[1:])
        if pause.role == "break":
            useful &= self._breaks_at[left_place] | self._breaks_at[places]
        tails, heads, walks = useful.nonzero()[1], target[useful], walk[useful]
        free = back_time[heads] - left_time[tails] - walks
        arcs.add(left_nodes[tails], back_nodes[heads], free=free, other=walks, pause=number)
        return np.asarray(left_nodes[left])

    def _add_line(self, arcs: Arcs, number: int, points: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Lines of times by place: each point's event, and the events' places, times and nodes."""
        keys = self._place[points] * _STRIDE + self._time[points]
        _, sample, event = np.unique(keys, return_index=True, return_inverse=True)
        place, time = self._place[points[sample]], self._time[points[sample]]
        nodes = arcs.add_nodes(time, Zone.AFTER_PIECE)
        waits = np.flatnonzero(place[:-1] == place[1:])
        arcs.add(nodes[waits], nodes[waits + 1], free=time[waits + 1] - time[waits], pause=number)
        return event, place, time, nodes

    def _least_gap(self, origins: Ints, destinations: Ints) -> Ints:
        """Between pieces on two vehicles. It is never zero where that would close a cycle."""
        change = np.where(origins == destinations, self._crew.change[origins], 0)
        return np.asarray(np.maximum(change, int(self._crew.has_vehicles)))

    @cached_property
    def _near_pairs(self) -> _Pairs:
        """All that are no split."""
        crew, places = self._crew, np.unique(self._place)
        walks = self._walk[np.ix_(places, places)]
        longest = max(kind.longest or NEVER for kind in crew.types)
        horizon = (crew.rules.breaks.split_from or NEVER) + walks[walks < longest].max(initial=0)
        return self._pairs(self._time, min(horizon, longest), self._relief)

    @cached_property
    def _same_vehicle_pairs(self) -> _Pairs:
        crew = self._crew
        block = crew.block[crew.day.trip[self.points]]
        known = self._relief & (block >= 0) & crew.rules.piece.same_vehicle_is_no_change
        return self._pairs(block * _STRIDE + self._time, NEVER, known)

    def _pairs(self, keys: Ints, horizon: int, among: Mask) -> _Pairs:
        """From each point to those whose key is at most `horizon` higher."""
        ends, starts = (
            np.intersect1d(np.flatnonzero(among), own) for own in (self._heads, self._tails)
        )
        starts = starts[keys[starts].argsort(kind="stable")]
        first, last = (keys[starts].searchsorted(keys[ends] + reach) for reach in (0, horizon + 1))
        rows, columns = spans(first, last)
        ends, starts = ends[rows], starts[columns]
        here = self._place[ends]
        there = self._place[starts]
        gaps = self._time[starts] - self._time[ends]
        stays = self._crew.on_same_vehicle(self.points[ends], self.points[starts])
        walks = self._walk[here, there]
        least = np.where(stays, self._crew.has_vehicles, self._least_gap(here, there))
        marks = (Mark.STARTS_PIECE | Mark.LEAVES_GATE).value + Mark.CHANGES_VEHICLE.value * ~stays
        pairs = ends, starts, gaps, walks, self._breaks_at[here] | self._breaks_at[there], marks
        legal = gaps >= np.maximum(walks, least)
        return _Pairs._make(field[legal] for field in pairs)


def _within(times: Ints, earliest: int | None, latest: int | None) -> Mask:
    low = -NEVER // 2 if earliest is None else earliest
    high = NEVER // 2 if latest is None else latest
    return (times >= low) & (times <= high)


def _zone(pause: Pause) -> Zone:
    if pause.role == "split":
        return Zone.AFTER_PART
    return Zone.BEFORE_COUNTED_BREAK if pause.counts_as else Zone.NONE
