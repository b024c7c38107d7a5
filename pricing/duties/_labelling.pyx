"""Labelling for duties: forwards through the points, pruned by the completion bounds.

A label is on a piece at a point, or waits between two pieces in the line of starts at a place.
"""

import numpy as np

cimport cython
from cpython.time cimport monotonic
from libc.limits cimport INT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from decomp.pricing.duties._completion cimport LENGTH, PIECE, PRESENCE, WORK, CompletionBounds, Line, Rows
from decomp.pricing.duties._costs cimport Costs, premium_of
from decomp.pricing.duties._dominance cimport ON_PIECE, Bucket, Sieve
from decomp.pricing.duties._family cimport BREAK, NO_PAUSE, SPLIT, WAIT, Family, PauseRange, Type
from decomp.pricing.duties._label cimport CHANGES, RESUMES, SIGNS_ON, Label
from decomp.pricing.duties._network cimport (
    LONGEST_LISTED, NO_LIMIT, Entry, Move, Network, Point, Slot, Walk,
)
from decomp.pricing.duties._rollouts cimport Placed, Rollouts
from decomp.pricing.duties._selection cimport ENDS, MARKS, PASSES, STARTS, Finished, Selection, Step

cdef enum:
    LABELS_PER_LOOK = 2048  # at the clock and the cancel flag
    ROLLED_ENTRIES = 1  # of a queue, that a rollout tries besides its best way
    MOST_STEPS = 30000000  # on the trail, which keeps a search within a gigabyte or so

# What the first test of each way on needs of a label, packed closely.
cdef struct Runner:
    double cost
    int origin  # the bucket of its sign-on
    Label* label

# The error of the completion bounds, which are single precision, as a share of the largest price.
cdef double ROUNDING = 2e-5
# For the ranking: the most that a bound is taken to rise within a bucket, in the bucket's worth of a
# driver's time. Just before a limit it jumps by whole trips, and labels there must not look good.
cdef double STEEPEST = 20



@cython.final
cdef class Labelling:
    """The memory of a search, which it keeps for the next. Only one thread may use it at a time."""

    cdef Network network
    cdef Family family
    cdef Costs costs
    cdef CompletionBounds bounds
    cdef Sieve sieve
    cdef Selection selection
    cdef Rollouts rollouts
    cdef bint is_rolling  # whether new labels go to the rollout, and not into buckets
    cdef Finished rolled  # the best duty of the rollout
    cdef int phases, lines, most_moves, most_walks
    cdef double threshold, greed, limit, slack
    # Buckets are in use only from their first label until their point, so they are handed on.
    cdef vector[Bucket] buckets
    cdef vector[int] unused
    cdef vector[int] at_point, at_slot  # by point and phase, and by slot and line: a bucket, or -1
    cdef vector[Label] current
    cdef vector[Runner] runners
    cdef vector[Label*] enders

    def __init__(self):
        self.bounds, self.sieve, self.selection = CompletionBounds(), Sieve(), Selection()
        self.rollouts = Rollouts()

    def solve(
        self, Network network, Family family, prices, effort, double threshold, int most,
        double overlap, double deadline, const unsigned char[::1] cancel,
    ):
        """The fields of `Duties`, with the family's own numbers for the types."""
        self.network, self.family, self.costs = network, family, Costs(network, family, prices)
        self.most_moves, self.most_walks = effort.moves or INT_MAX, effort.walks or INT_MAX
        self.threshold, self.greed = threshold, effort.greed
        self.slack = ROUNDING * self.costs.largest + 1e-9
        self.limit = threshold + self.slack
        self.selection.restart(network, family)
        cdef int buckets = effort.buckets
        cdef bint is_whole = True
        cdef double time_value = self.costs.per_second[WAIT] + self.costs.own * family.types[0].cost / family.usual_length
        self.sieve.restart(family, self.costs, effort.width or INT_MAX, time_value)
        self.rollouts.restart(network, self.sieve, effort.rollouts and most > 1)
        self.is_rolling = False
        cdef double bound
        with nogil:
            if network.size:
                is_whole = self.bounds.compute(
                    network, family, self.costs, buckets, self.most_moves, self.most_walks, deadline, &cancel[0]
                ) and self._label(deadline, &cancel[0])
            bound = min(self.selection.best, min(self.limit, self.sieve.least_dropped) - self.slack)
            self.selection.choose(most, overlap)
            if is_whole:
                self._roll_out(most, overlap, deadline, &cancel[0])
        is_whole &= self.most_moves >= network.most_moves and self.most_walks >= network.most_walks
        return *self.selection.result(), bound if is_whole else -INFINITY, self.sieve.kept

    cdef int _roll_out(self, size_t most, double overlap, double deadline, const unsigned char* cancel) except -1 nogil:
        """Finishes the best label of each mark that no chosen duty has."""
        cdef Placed placed
        cdef int k, mark
        cdef size_t tries = self.selection.costs.size()
        self.is_rolling, self.limit = True, self.threshold + self.slack
        self.rollouts.sort_seeds()
        for k in range(<int>self.rollouts.order.size()):
            mark = self.rollouts.order[k].second
            if self.selection.is_used[mark]:
                continue
            tries += 1
            if tries > most or cancel[0] or monotonic() >= deadline:
                break
            self.rolled.cost = INFINITY
            self.rollouts.begin(mark)
            while self.rollouts.advance(&placed, self.rolled.cost):
                self.current.assign(1, placed.label)
                if placed.waiting == ON_PIECE:
                    self._extend(placed.at)
                else:
                    self._serve_line(placed.at, placed.line)
            if self.rolled.cost < INFINITY:
                self.selection.consider(&self.rolled, overlap)
        return 0

    cdef bint _label(self, double deadline, const unsigned char* cancel) except -1 nogil:
        """Returns whether it got through all points."""
        cdef int point, line, phase, k, slot
        cdef long next_look = 0
        self.phases, self.lines = self.bounds.rows.size(), self.bounds.lines.size()
        self.at_point.assign(self.network.size * self.phases, -1)
        self.at_slot.assign(self.network.slots.size() * self.lines, -1)
        self.unused.clear()
        for k in range(<int>self.buckets.size()):
            self.unused.push_back(k)
        for point in range(self.network.size):
            if self.sieve.kept >= next_look:
                if cancel[0] or monotonic() >= deadline or self.selection.trail.size() > MOST_STEPS:
                    return False
                next_look = self.sieve.kept + LABELS_PER_LOOK
            slot = self.network.points[point].slot
            if slot >= 0:
                self._sign_on(point)
                for line in range(self.lines):
                    if self.at_slot[slot * self.lines + line] >= 0:
                        self._take(&self.at_slot[slot * self.lines + line], point, self.bounds.lines[line].is_split)
                        self._serve_line(slot, line)
            for phase in range(self.phases):
                if self.at_point[point * self.phases + phase] >= 0:
                    self._take(&self.at_point[point * self.phases + phase], point, ON_PIECE)
                    if not self.current.empty():
                        self.rollouts.note(MARKS * point + PASSES, &self.current[0], point, phase, ON_PIECE)
                        self._extend(point)
        return True

    cdef int _take(self, int* place, int point, int waiting) except -1 nogil:
        """Makes a bucket's surviving labels the current ones."""
        cdef Bucket* bucket = &self.buckets[place[0]]
        self.sieve.sift(bucket, self.network.points[point].time, waiting)
        self.current.swap(bucket.labels)
        self.unused.push_back(place[0])
        self.sieve.kept += self.current.size()
        place[0] = -1
        return 0

    cdef int _put(self, const Label* label, int at, int line, int waiting) except -1 nogil:
        """At a point in a phase, or at a slot of a line."""
        if self.is_rolling:
            return self.rollouts.add_child(label, at, line, waiting)
        cdef Bucket* bucket
        cdef int* place = &self.at_point[at * self.phases + line] if waiting == ON_PIECE else &self.at_slot[at * self.lines + line]
        if place[0] < 0:
            if self.unused.empty():
                self.unused.push_back(self.buckets.size())
                self.buckets.resize(self.buckets.size() + 1)
            place[0] = self.unused.back()
            self.unused.pop_back()
            bucket = &self.buckets[place[0]]
            bucket.labels.clear()
            bucket.cutoff, bucket.room = INFINITY, min(2 * self.sieve.width + 2, <size_t>256)
        bucket = &self.buckets[place[0]]
        if label.rank >= bucket.cutoff:
            self.sieve.least_dropped = min(self.sieve.least_dropped, label.estimate)
            return 0
        bucket.labels.push_back(label[0])
        if bucket.labels.size() >= bucket.room:
            self.sieve.sift(bucket, self.network.points[at].time if waiting == ON_PIECE else self.network.slots[at].time, waiting)
        return 0

    cdef inline float _look_up(self, const float* rows, int at, int bucket, int origin) noexcept nogil:
        cdef int k = bucket - self.bounds.bucket(origin)
        return rows[at + k] if k < self.bounds.buckets else INFINITY

    cdef inline float _guess(self, const float* rows, int at, int bucket, int origin) noexcept nogil:
        """For the ranking. A bucket's bound is that of its most hopeful level, so this interpolates."""
        cdef double level = (origin - self.bounds.epoch + 0.5) * self.bounds.per_width
        cdef int k = bucket - <int>level
        if k >= self.bounds.buckets or rows[at + k] == INFINITY:
            return INFINITY
        cdef float best = rows[at + k], worst = best + STEEPEST * self.sieve.time_value * self.bounds.width
        if k + 1 < self.bounds.buckets:
            worst = min(worst, rows[at + k + 1])
        return best + (1 - (level - <int>level)) * (worst - best)

    cdef bint _appraise(
        self, Label* label, const float* rows, const Rows* at, int point, double cost, const Line* line,
    ) noexcept nogil:
        """Sets the estimate and the rank of a label that has cost so much; returns whether it is of use."""
        cdef int now = self.network.points[point].time, bucket = self.bounds.point_bucket[point]
        cdef int k = bucket - self.bounds.bucket(label.start)
        if k >= self.bounds.buckets:
            return False
        cdef float ahead = rows[at.at[LENGTH] + k], guess
        if cost + ahead >= self.limit:
            return False
        guess = self._guess(rows, at.at[LENGTH], bucket, label.start)
        if line != NULL and line.block:
            ahead = max(ahead, self._work_ahead(label, line, self.network.points[point].slot))
        elif at.at[WORK] >= 0:
            ahead = max(ahead, self._look_up(rows, at.at[WORK], bucket, now - label.work))
            guess = max(guess, self._guess(rows, at.at[WORK], bucket, now - label.work))
        if at.at[PRESENCE] >= 0:
            ahead = max(ahead, self._look_up(rows, at.at[PRESENCE], bucket, now - label.paid))
        if at.at[PIECE] >= 0:
            ahead = max(ahead, self._look_up(rows, at.at[PIECE], bucket, label.piece_start))
            guess = max(guess, self._guess(rows, at.at[PIECE], bucket, label.piece_start))
        label.estimate, label.rank = cost + ahead, cost + max(ahead, guess)
        return cost + ahead < self.limit

    cdef float _work_ahead(self, const Label* label, const Line* line, int slot) noexcept nogil:
        """The bound by work of a label that waits at a slot, where that clock stops only so long."""
        cdef const Slot* slots = self.network.slots.data()
        cdef int now = slots[slot].time, bucket = self.bounds.point_bucket[slots[slot].point]
        cdef int late = max(label.pause, slot), origin = now - label.work
        cdef double rate = self.costs.per_second[SPLIT if line.is_split else BREAK]
        cdef const float* rows = self.bounds.at_slots
        cdef size_t size = self.bounds.slot_size
        cdef float least = INFINITY
        if late > slot:
            least = self._look_up(rows + slot * size, line.rows.at[WORK], bucket, origin)
            if self.bounds.block_is_live[late - 1] and (
                self.bounds.block_of(line, slots[late - 1].time) > self.bounds.block_of(line, now)
            ):
                least = min(least, rate * (slots[late - 1].time - now) + self._look_up(
                    rows + (late - 1) * size, line.since_block, bucket, origin
                ))
        if self.bounds.slot_is_live[late]:
            origin = label.piece_start + label.walk + self.bounds.longest_stop - label.work
            least = min(least, rate * (slots[late].time - now) + self._look_up(
                rows + late * size, line.running, self.bounds.point_bucket[slots[late].point], origin
            ))
        return least

    cdef int _arrive(self, Label* label, int point) except -1 nogil:
        """Puts a label on a piece at a point, if it is of use there."""
        cdef int phase = self.family.states[label.state].phase
        cdef const float* rows = self.bounds.at_points + point * self.bounds.point_size
        if label.work <= self.family.most_work and label.driving <= self.family.most_driving:
            if self._appraise(label, rows, &self.bounds.rows[phase], point, label.cost, NULL):
                label.is_followed = label.is_sifted = False
                if label.move < 0 and not self.is_rolling:
                    self.rollouts.note(MARKS * point + STARTS, label, point, phase, ON_PIECE)
                self._put(label, point, phase, ON_PIECE)
        return 0

    cdef int _sign_on(self, int point) except -1 nogil:
        cdef const Point* at = &self.network.points[point]
        if at.sign_on == NO_LIMIT or not self.bounds.point_is_live[point]:
            return 0
        cdef Label label
        cdef const Type* own
        cdef int number
        label.start, label.piece_start, label.types = at.time - at.sign_on, at.time, 0
        for number in range(<int>self.costs.types.size()):
            own = &self.costs.types[number]
            if own.earliest_start <= label.start <= own.latest_start and at.time < own.latest_end:
                label.types |= (<uint64_t>1) << number
        if label.types:
            label.cost = self.costs.starting[point] + self.costs.per_second[WAIT] * at.sign_on
            label.previous, label.move = -1, SIGNS_ON
            label.work = label.paid = at.sign_on
            label.driving = label.rest = label.pause = label.walk = label.state = 0
            label.role, label.had_meal, label.at_break_place = NO_PAUSE, False, False
            label.rules = ~0U
            self.sieve.tallies.begin(&label, label.start, 0)
            self._arrive(&label, point)
        return 0

    cdef int _extend(self, int point) except -1 nogil:
        """Takes the current labels, which are of one phase, on from their point in every way."""
        cdef const Point* at = &self.network.points[point]
        cdef int phase = self.family.states[self.current[0].state].phase, k, is_split
        cdef Label* label
        self.runners.clear()
        for k in range(<int>self.current.size()):
            label = &self.current[k]
            if label.estimate < self.limit:
                self.selection.trail.push_back(Step(label.previous, point, label.move))
                label.previous = self.selection.trail.size() - 1
                self.runners.push_back(Runner(label.cost, self.bounds.bucket(label.start), label))
        if self.costs.leaving[point] < INFINITY:
            self._drive_on(point, phase)
        if not (at.can_end and self.costs.ending[point] < INFINITY):
            return 0
        self.enders.clear()
        for k in range(<int>self.runners.size()):
            label = self.runners[k].label
            if at.time - label.piece_start >= self.family.shortest_piece:
                label.cost += self.costs.ending[point]
                label.piece_start = at.time
                self.enders.push_back(label)
                if self.family.states[label.state].is_accepting:
                    self._sign_off(label, point)
                if at.next_on_vehicle >= 0:
                    self._resume(label, point)
        for is_split in range(2):
            self.runners.clear()
            for label in self.enders:
                if self.family.states[label.state].after[is_split] >= 0:
                    if not is_split or self._can_split(label, point):
                        self.runners.push_back(Runner(label.cost, self.bounds.bucket(label.start), label))
            if not self.runners.empty():
                self._pause(point, self.family.phases[phase].after[is_split], is_split)
        return 0

    cdef inline bint _may_pass(
        self, const Runner* runner, double cost, const float* row, int bucket, float cutoff
    ) noexcept nogil:
        """The first test of a way on that costs so much, by the bound of the duty's length alone."""
        if bucket - runner.origin >= self.bounds.buckets:
            return False
        cost += runner.cost + row[bucket - runner.origin]
        if cost >= cutoff:
            self.sieve.least_dropped = min(self.sieve.least_dropped, cost)
        return cost < self.limit and cost < cutoff

    cdef inline float _cutoff(self, int bucket) noexcept nogil:
        if self.is_rolling:
            return self.rollouts.cutoff
        return INFINITY if bucket < 0 else self.buckets[bucket].cutoff

    cdef int _drive_on(self, int point, int phase) except -1 nogil:
        cdef const Point* tail = &self.network.points[point]
        cdef const Point* head
        cdef const Move* move
        cdef const Entry* entry
        cdef const Label* label
        cdef const float* row
        cdef int count = min((tail + 1).first_move - tail.first_move, self.most_moves)
        cdef int offset = self.bounds.rows[phase].at[LENGTH], j, k, e, standing, role, bucket
        cdef double driven, cost
        cdef float cutoff
        cdef Label next
        for k in range(count):
            move = &self.network.moves[tail.first_move + k]
            driven = self.costs.leaving[point] + self.costs.of_move(move)
            for e in range(move.first, move.last + 1):
                entry = &self.network.entries[e]
                if entry.time - tail.time > self.family.longest_piece:
                    break
                head, standing = &self.network.points[entry.point], entry.time - tail.time - move.driving
                cost, bucket = driven + standing * self.costs.own * head.standing_rate, self.bounds.point_bucket[entry.point]
                if move.last - e >= LONGEST_LISTED:
                    role = BREAK if self.family.breaks_on_vehicle and head.stands_at_break_place else WAIT
                    if not self._is_worth_queueing(entry, offset, cost + standing * self.costs.per_second[role], e - move.first):
                        break
                if not self.bounds.point_is_live[entry.point]:
                    continue
                role = NO_PAUSE
                if standing and self.family.breaks_on_vehicle:
                    role = self.family.role_of(standing, head.stands_at_break_place)
                cost += standing * self.costs.per_second[role] + self.costs.entering[entry.point]
                row = self.bounds.at_points + entry.point * self.bounds.point_size + offset
                cutoff = self._cutoff(self.at_point[entry.point * self.phases + phase])
                for j in range(<int>self.runners.size()):
                    if not self._may_pass(&self.runners[j], cost, row, bucket, cutoff):
                        continue
                    label = self.runners[j].label
                    if entry.time - label.piece_start <= self.family.longest_piece and (move.opens or label.move >= 0):
                        next = label[0]
                        next.cost, next.move = label.cost + cost, tail.first_move + k
                        next.driving += move.driving
                        next.work += move.driving
                        next.paid += move.driving
                        self._count_pause(&next, standing, role)
                        self._arrive(&next, entry.point)
        return 0

    cdef bint _is_worth_queueing(self, const Entry* entry, int offset, double cost, int passed) noexcept nogil:
        """Whether some label gains from this entry or a later one. Once a narrow search has passed
        as many entries as it keeps labels, it goes on only to a label's best way."""
        if not self.bounds.queue_is_live[entry.row]:
            return False
        cdef const float* row = self.bounds.at_queues + entry.row * self.bounds.point_size + offset
        cdef int bucket = self.bounds.point_bucket[entry.point], k
        cdef float cutoff = self.rollouts.cutoff if self.is_rolling else INFINITY
        for k in range(<int>self.runners.size()):
            if passed >= (ROLLED_ENTRIES if self.is_rolling else <int>self.sieve.width):
                cutoff = self.runners[k].label.rank + self.slack
            if self._may_pass(&self.runners[k], cost, row, bucket, cutoff):
                return True
        return False

    cdef inline void _count_pause(self, Label* label, int seconds, int role) noexcept nogil:
        label.pause, label.role = seconds, role
        if role < BREAK:
            label.work += seconds
        if role < BREAK or (role == BREAK and self.family.breaks_are_paid):
            label.paid += seconds

    cdef inline bint _can_split(self, const Label* label, int point) noexcept nogil:
        return not label.tally_count or self.sieve.tallies.rules_kept(label, 0, self.network.points[point].time)

    cdef int _pause(self, int point, int phase, int is_split) except -1 nogil:
        """Sends the runners to the line of starts at each place, on their way into that phase.

        In a line, a label's cost is as if its pause had begun at the epoch, so that it stays the same.
        """
        cdef const Point* at = &self.network.points[point]
        cdef const PauseRange* limits = &self.family.pauses[is_split]
        cdef int first = self.network.places[at.place].first_walk, line = self.bounds.line_of[2 * phase + is_split]
        cdef int count = min(self.network.places[at.place + 1].first_walk - first, self.most_walks)
        cdef int j, k, slot, late, arrival, bucket, now
        cdef double rate = self.costs.per_second[SPLIT if is_split else BREAK], cost
        cdef float cutoff
        cdef const Walk* walk
        cdef const float* row
        cdef Label next
        for k in range(count):
            walk = &self.network.walks[first + k]
            if self.family.needs_breaks and not (is_split or walk.at_break_place):
                continue
            arrival, late = at.time + walk.seconds, -1
            slot = self.network.slot_from(walk.place, max(at.time + walk.least_gap, arrival + limits.least), point)
            if not self.bounds.slot_is_live[slot]:
                continue
            now, bucket = self.network.slots[slot].time, self.bounds.point_bucket[self.network.slots[slot].point]
            cost = self.costs.change_cost + self.costs.split_cost * is_split + self.costs.walk_rate * walk.seconds
            row = self.bounds.at_slots + slot * self.bounds.slot_size + self.bounds.lines[line].rows.at[LENGTH]
            cutoff = self._cutoff(self.at_slot[slot * self.lines + line])
            if not self.is_rolling:
                cutoff = max(cutoff, self.rollouts.ranks[MARKS * point + ENDS])
            for j in range(<int>self.runners.size()):
                if not self._may_pass(&self.runners[j], cost + rate * (now - arrival), row, bucket, cutoff):
                    continue
                if late < 0 and self.bounds.lines[line].block:
                    late = self.network.slot_from(walk.place, arrival + self.bounds.longest_stop + 1, point)
                next = self.runners[j].label[0]
                next.state, next.move = self.family.states[next.state].after[is_split], CHANGES
                next.cost += cost - rate * (arrival - self.bounds.epoch)
                next.work += walk.seconds
                next.paid += walk.seconds
                next.pause, next.walk, next.at_break_place = late, walk.seconds, walk.at_break_place
                next.is_followed = next.is_sifted = False
                if is_split:
                    next.rules, next.tally_count = self.sieve.tallies.rules_kept(self.runners[j].label, 0, at.time), 0
                if self._can_wait(&next, slot, line):
                    if not self.is_rolling:
                        self.rollouts.note(MARKS * point + ENDS, &next, slot, line, is_split)
                    self._put(&next, slot, line, is_split)
        return 0

    cdef inline bint _can_wait(self, Label* label, int slot, int line) noexcept nogil:
        """Appraises a label that waits until a slot."""
        if not self.bounds.slot_is_live[slot]:
            return False
        cdef bint is_split = self.bounds.lines[line].is_split
        cdef int now = self.network.slots[slot].time, free = now - label.piece_start - label.walk
        if free > self.family.pauses[is_split].most:
            return False
        cdef double cost = label.cost + self.costs.per_second[SPLIT if is_split else BREAK] * (now - self.bounds.epoch)
        cdef int present = 0 if is_split else free
        label.paid += present  # only for the clock of presence
        cdef bint is_useful = self._appraise(
            label, self.bounds.at_slots + slot * self.bounds.slot_size, &self.bounds.lines[line].rows,
            self.network.slots[slot].point, cost, &self.bounds.lines[line],
        )
        label.paid -= present
        return is_useful

    cdef int _serve_line(self, int slot, int line) except -1 nogil:
        """Each current label, which waits here, starts a piece and also waits on."""
        cdef bint is_split = self.bounds.lines[line].is_split
        cdef int point = self.network.slots[slot].point, now = self.network.slots[slot].time, k, free, role
        cdef double rate = self.costs.per_second[SPLIT if is_split else BREAK]
        cdef Label* label
        cdef Label next
        for k in range(<int>self.current.size()):
            label = &self.current[k]
            free = now - label.piece_start - label.walk
            if self.bounds.point_is_live[point]:
                next, role = label[0], SPLIT if is_split else self.family.role_of(free, label.at_break_place)
                next.cost += rate * (now - free - self.bounds.epoch) + self.costs.per_second[role] * free
                next.cost += self.costs.starting[point]
                next.piece_start = now
                self._count_pause(&next, free, role)
                self._arrive(&next, point)
            if self._can_wait(label, slot + 1, line):
                label.is_followed = False
                self._put(label, slot + 1, line, is_split)
        return 0

    cdef int _resume(self, const Label* label, int point) except -1 nogil:
        """Sends a label to each later start on its own vehicle."""
        cdef const Point* at = &self.network.points[point]
        cdef const Point* later
        cdef int following = at.next_on_vehicle, walk, free, role
        cdef bint is_split, at_break_place
        cdef Label next
        while following >= 0:
            later = &self.network.points[following]
            if later.time - label.start > self.family.longest:
                break
            walk = self.network.walk_between(at.place, later.place)
            free, next = later.time - at.time - walk, label[0]
            is_split = free >= self.family.split_from
            at_break_place = self.network.places[at.place].is_break_place or self.network.places[later.place].is_break_place
            role = SPLIT if is_split else self.family.role_of(free, at_break_place)
            next.state = self.family.states[label.state].after[is_split]
            if (
                next.state >= 0 and self.bounds.point_is_live[following]
                and self.family.pauses[is_split].least <= free <= self.family.pauses[is_split].most
                and later.time - at.time >= self.network.least_gap
                and not (role == WAIT and self.family.needs_breaks)
                and (not is_split or self._can_split(label, point))
            ):
                next.cost += self.costs.walk_rate * walk + self.costs.per_second[role] * free
                next.cost += self.costs.split_cost * is_split + self.costs.starting[following]
                next.work, next.paid, next.walk = label.work + walk, label.paid + walk, walk
                next.move, next.piece_start = RESUMES, later.time
                if is_split:
                    next.rules = self.sieve.tallies.rules_kept(label, 0, at.time)
                self._count_pause(&next, free, role)
                self._arrive(&next, following)
            following = later.next_on_vehicle
        return 0

    cdef int _sign_off(self, const Label* label, int point) except -1 nogil:
        """Offers the duty as its cheapest legal type."""
        cdef const Point* at = &self.network.points[point]
        if at.sign_off == NO_LIMIT or (self.family.has_meal and not label.had_meal):
            return 0
        if label.tally_count and not self.sieve.tallies.rules_kept(label, at.sign_off, at.time):
            return 0
        cdef Finished duty
        cdef int end = at.time + at.sign_off, counted = label.paid + at.sign_off, number
        duty.step, duty.length, duty.cost = label.previous, end - label.start, INFINITY
        duty.work, duty.paid = label.work + at.sign_off, counted
        if self.family.has_rest:
            duty.work = duty.paid = self.sieve.rests.work_of(label, counted, end)
        cdef const Type* own
        cdef double cost
        for number in range(<int>self.costs.types.size() if duty.work >= 0 else 0):
            own = &self.costs.types[number]
            if (
                label.types >> number & 1 and own.earliest_end <= end <= own.latest_end
                and duty.length <= own.longest and duty.work <= own.most_work
                and label.driving <= own.most_driving
            ):
                cost = own.cost + premium_of(own, duty.length) + self.costs.remainder(number, counted, duty.paid)
                cost += (self.costs.work_rates[number] - self.costs.work_rate) * duty.work
                if cost < duty.cost:
                    duty.cost, duty.type = cost, number
        duty.cost += label.cost + self.costs.per_second[WAIT] * at.sign_off
        if self.is_rolling:
            if duty.cost < min(self.rolled.cost, self.threshold):
                self.rolled = duty
        elif duty.cost < min(self.limit, self.threshold):
            self.selection.offer(duty)
            if self.greed == 1:
                self.limit = self.selection.best + self.slack
            elif self.greed and self.threshold < INFINITY:
                self.limit = self.threshold + self.greed * (self.selection.best - self.threshold) + self.slack
        return 0
