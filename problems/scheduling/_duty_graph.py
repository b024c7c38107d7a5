"""The network whose paths are the legal duties of one type at one depot.

Each piece of work has a layer, a copy of the vehicles' moves. Between two layers lies the break:
a driver waits along a line of times where the piece ended, travels, and waits along a line of
times where the next one starts. So the break's least length and the duty's time window are in
the arcs, and only the piece, the length and the work need resources.

The variables are the moves, then a piece's start at each point, then its end at each point.
"""

import math
from dataclasses import dataclass

import numpy as np

from decomp.pricing import Graph, Resource
from decomp.problems.scheduling._day import NEVER, PULL_OUT, Day, Ints, Mask
from decomp.problems.scheduling._moves import Moves
from decomp.problems.scheduling._rules import DutyType

_SOURCE, _SINK = 0, 1
_PLACE_STRIDE = 8 * NEVER  # keeps (place, time) in one sortable number


class _Arcs:
    """A graph in the making."""

    def __init__(self) -> None:
        self.nodes = 2
        self.times = [np.zeros(2, np.intp)]
        self.lengths = [np.full(2, math.inf)]
        self._blocks: list[Ints] = []

    def add_nodes(self, times: Ints, longest: float = math.inf) -> int:
        """Returns the first new node. No duty lasts longer than `longest` up to these nodes."""
        self.times.append(times)
        self.lengths.append(np.full(len(times), longest))
        self.nodes += len(times)
        return self.nodes - len(times)

    def add(
        self,
        tails: Ints | int,
        heads: Ints | int,
        *,
        variables: Ints | int = -1,
        length: Ints | int = 0,
        work: Ints | int = 0,
        piece: Ints | int = 0,
        ends_piece: bool = False,
    ) -> None:
        fields = tails, heads, variables, length, work, piece, ends_piece
        block = np.empty((len(fields), np.broadcast(tails, heads).size), np.intp)
        for line, values in zip(block, fields, strict=True):
            line[:] = values
        self._blocks.append(block)

    def table(self) -> Ints:
        return np.concatenate(self._blocks, axis=1)


@dataclass(frozen=True, eq=False)
class _Layer:
    """Where pieces can start and end: positions among the points, and their nodes."""

    starts: Ints
    start_nodes: Ints
    ends: Ints
    end_nodes: Ints


class DutyGraphs:
    """Builds the graphs of one depot."""

    def __init__(self, day: Day, moves: Moves) -> None:
        self._day, depot, points = day, moves.depot, moves.points
        self._tails, self._heads = points.searchsorted([moves.tails, moves.heads])
        self._time, self._place = day.time[depot, points], day.place[depot, points]
        self._sign_on, self._sign_off = day.sign_on[depot, points], day.sign_off[depot, points]
        self._seconds = self._time[self._heads] - self._time[self._tails]
        self._first_start = len(moves.tails)
        self._first_end = len(moves.tails) + len(points)
        # A move that takes no time belongs to the piece before it, so no piece starts with one.
        self._opens = (self._seconds > 0) | (moves.tails % 4 == PULL_OUT)

    def build(self, kind: DutyType) -> tuple[Graph, Ints] | None:
        """The graph and the variable of each arc, or `None` if no such duty fits the day."""
        earliest = -NEVER // 2 if kind.earliest_start is None else kind.earliest_start
        latest = NEVER // 2 if kind.latest_end is None else kind.latest_end
        can_sign_on = (self._sign_on < NEVER) & (self._time - self._sign_on >= earliest)
        can_sign_off = (self._sign_off < NEVER) & (self._time + self._sign_off <= latest)
        if not (can_sign_on.any() and can_sign_off.any()):
            return None
        first, last = self._time[can_sign_on].min(), self._time[can_sign_off].max()
        stride = self._day.shortest_piece + kind.shortest_break

        arcs, layers = _Arcs(), []
        for index in range(kind.pieces):
            window = first + index * stride, last - (kind.pieces - 1 - index) * stride
            within = (self._time >= window[0]) & (self._time <= window[1])
            longest = (
                math.inf if index else self._day.longest_piece + self._sign_on[can_sign_on].max()
            )
            layers.append(self._add_layer(arcs, within, longest))
            if not len(layers[-1].starts):
                return None
            if index:
                self._add_break(arcs, layers[-2], layers[-1], kind)

        legal = can_sign_on[layers[0].starts]
        starts, nodes = layers[0].starts[legal], layers[0].start_nodes[legal]
        signing = self._sign_on[starts]
        arcs.add(_SOURCE, nodes, variables=self._first_start + starts, length=signing, work=signing)
        legal = can_sign_off[layers[-1].ends]
        ends, nodes = layers[-1].ends[legal], layers[-1].end_nodes[legal]
        signing = self._sign_off[ends]
        arcs.add(nodes, _SINK, variables=self._first_end + ends, length=signing, work=signing)
        return self._finish(arcs, kind)

    def _add_layer(self, arcs: _Arcs, within: Mask, longest: float) -> _Layer:
        moves = np.flatnonzero(within[self._tails] & within[self._heads])
        node = arcs.add_nodes(self._time[within], longest) + within.cumsum() - 1
        # Where a move takes no time, pieces start from a twin node that lacks it.
        twins = np.unique(self._tails[moves[~self._opens[moves]]])
        entry = node.copy()
        entry[twins] = arcs.add_nodes(self._time[twins], longest) + np.arange(len(twins))
        opening = moves[self._opens[moves]]
        from_twin = opening[entry[self._tails[opening]] != node[self._tails[opening]]]
        for chosen, tails in (moves, node), (from_twin, entry):
            seconds = self._seconds[chosen]
            arcs.add(
                tails[self._tails[chosen]],
                node[self._heads[chosen]],
                variables=chosen,
                length=seconds,
                work=seconds,
                piece=seconds,
            )
        starts, ends = np.unique(self._tails[opening]), np.unique(self._heads[moves])
        return _Layer(starts, entry[starts], ends, node[ends])

    def _add_break(self, arcs: _Arcs, before: _Layer, after: _Layer, kind: DutyType) -> None:
        left, left_place, left_time, left_node = self._add_lines(arcs, before.ends)
        back, back_place, back_time, back_node = self._add_lines(arcs, after.starts)
        variables = self._first_end + before.ends
        arcs.add(before.end_nodes, left_node + left, variables=variables, ends_piece=True)
        arcs.add(back_node + back, after.start_nodes, variables=self._first_start + after.starts)

        # By place of the next piece and by event of leaving: the first start that can be reached.
        places = np.unique(back_place)[:, None]
        travel = self._day.travel[left_place, places]
        ready = places * _PLACE_STRIDE + left_time + travel + kind.shortest_break
        target = (back_place * _PLACE_STRIDE + back_time).searchsorted(ready)
        useful = np.append(back_place, -1)[target] == places
        # Of the events that reach the same start, only the last needs an arc; the others wait.
        useful[:, :-1] &= (target[:, :-1] != target[:, 1:]) | (left_place[:-1] != left_place[1:])
        tails, heads = useful.nonzero()[1], target[useful]
        length = back_time[heads] - left_time[tails]
        arcs.add(left_node + tails, back_node + heads, length=length, work=travel[useful])

    def _add_lines(self, arcs: _Arcs, points: Ints) -> tuple[Ints, Ints, Ints, int]:
        """A line of times at each place: each point's event, the events, and their first node."""
        keys = self._place[points] * _PLACE_STRIDE + self._time[points]
        _, sample, event = np.unique(keys, return_index=True, return_inverse=True)
        place, time = self._place[points[sample]], self._time[points[sample]]
        first = arcs.add_nodes(time)
        waits = np.flatnonzero(place[:-1] == place[1:])
        arcs.add(first + waits, first + waits + 1, length=time[waits + 1] - time[waits])
        return event, place, time, first

    def _finish(self, arcs: _Arcs, kind: DutyType) -> tuple[Graph, Ints]:
        tails, heads, variables, length, work, piece, resets = arcs.table()
        least = self._day.shortest_piece
        resources = [Resource(piece, upper=self._day.longest_piece, resets=resets, least=least)]
        longest = math.inf if kind.longest is None else kind.longest
        so_far = np.concatenate(arcs.lengths)
        if kind.longest is not None:
            resources.insert(0, Resource(length, upper=np.minimum(so_far, longest)))
        breaks = (kind.pieces - 1) * kind.shortest_break
        if kind.most_work is not None and kind.most_work < longest - breaks:
            resources.append(Resource(work, upper=np.minimum(so_far, kind.most_work)))
        times = np.concatenate(arcs.times)
        return Graph(tails, heads, _SOURCE, _SINK, resources, times=times), variables
