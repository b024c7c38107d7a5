"""Which labels are kept: the undominated ones, and of those the most promising, up to the width."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.algorithm cimport make_heap, pop_heap, push_heap

from decomp.pricing.duties._breaks cimport Horizon
from decomp.pricing.duties._family cimport BREAK, NO_PAUSE, SPLIT
from decomp.pricing.duties._network cimport NO_LIMIT

# Where the bounds are too hopeful, they are so for all labels that began at about the same time. So a
# narrow search ranks a label lower, by so much driver's time, if a better one is as near as this.
cdef int NEAR_SIGN_ON = 20 * 60
cdef int NEAR_PIECE_START = 40 * 60
cdef int CROWDING_SECONDS = 40 * 60
cdef size_t NARROW = 64


@cython.final
cdef class Sieve:
    def __init__(self):
        self.tallies, self.rests = Tallies(), Rests()

    cdef int restart(self, Family family, Costs costs, size_t width, double time_value) except -1:
        """`time_value` is about what a second of a driver's time is worth."""
        self.family, self.costs, self.width, self.time_value = family, costs, width, time_value
        self.least_dropped, self.kept, self.dominated = INFINITY, 0, 0
        self.tallies.family = family
        self.tallies.memory.clear()
        self.rests.restart(family.rest, family.shortest_break)
        return 0

    cdef int sift(self, Bucket* bucket, int now, int waiting) except -1 nogil:
        """Labels are taken by rank, and only then do the rules on breaks see their last step."""
        cdef Label* labels = bucket.labels.data()
        cdef Label* label
        cdef int k, index
        cdef bint is_crowded = bucket.labels.size() > self.width and self.width <= NARROW
        cdef float worst = -INFINITY
        self.heap.clear()
        self.survivors.clear()
        self.newcomers.clear()
        for k in range(<int>bucket.labels.size()):
            self.heap.push_back(pair[float, int](-labels[k].rank, -k))
            labels[k].is_deferred = False
        make_heap(self.heap.begin(), self.heap.end())
        while not self.heap.empty() and self.survivors.size() < self.width:
            index, worst = -self.heap.front().second, -self.heap.front().first
            label = labels + index
            pop_heap(self.heap.begin(), self.heap.end())
            self.heap.pop_back()
            if not label.is_followed:
                if not self.admit(label, now, waiting):
                    continue
                if label.rank > worst:
                    self.heap.push_back(pair[float, int](-label.rank, -index))
                    push_heap(self.heap.begin(), self.heap.end())
                    continue
            if is_crowded and not label.is_deferred and self._is_like_a_survivor(label):
                label.is_deferred = True
                self.heap.push_back(pair[float, int](-label.rank - CROWDING_SECONDS * self.time_value, -index))
                push_heap(self.heap.begin(), self.heap.end())
                continue
            if self._is_dominated(label, now, waiting):
                self.dominated += 1
            else:
                if not label.is_sifted:
                    self.newcomers.push_back(self.survivors.size())
                label.is_sifted = True
                self.survivors.push_back(label[0])
        for k in range(<int>self.heap.size()):
            self.least_dropped = min(self.least_dropped, labels[-self.heap[k].second].estimate)
        if self.survivors.size() == self.width:
            bucket.cutoff = worst
        bucket.labels.swap(self.survivors)
        bucket.room = bucket.labels.size() + max(bucket.labels.size(), min(self.width + 2, <size_t>16))
        return 0

    cdef bint _is_dominated(self, Label* label, int now, int waiting) except -1 nogil:
        """By one survivor, or under break rules by one for each of its tallies, which it then loses."""
        cdef uint64_t holding = self.tallies.holding(label), left = holding
        cdef const Label* survivor
        cdef Horizon horizon
        cdef int k
        horizon.end = min(<long long>label.start + self.family.longest, self.family.latest_end, NO_LIMIT // 2)
        horizon.is_last_part = self.family.states[label.state].after[1] < 0
        for k in range(<int>(self.newcomers.size() if label.is_sifted else self.survivors.size())):
            survivor = &self.survivors[self.newcomers[k] if label.is_sifted else k]
            horizon.seconds = horizon.end - (now if waiting == ON_PIECE else min(survivor.piece_start, label.piece_start))
            horizon.seconds = min(horizon.seconds, self.family.most_work - label.work)
            if self._dominates(survivor, label, now, waiting, horizon.seconds):
                left = self.tallies.undominated(survivor, label, left, horizon)
                if not left:
                    return True
        if left != holding:
            self.tallies.restrict(label, left)
        return False

    cdef bint admit(self, Label* label, int now, int waiting) except -1 nogil:
        """Shows a label's last step to the rules on breaks; returns whether it can still be legal."""
        label.is_followed = True
        if waiting == ON_PIECE and not self._follow(label, now):
            return False
        if self.family.has_rest or not self.family.rules.empty():
            label.rank += max(self._outlook(label, now, waiting), 0)
        return True

    cdef bint _is_like_a_survivor(self, const Label* label) noexcept nogil:
        cdef const Label* other
        cdef int k
        for k in range(<int>self.survivors.size()):
            other = &self.survivors[k]
            if abs(other.start - label.start) <= NEAR_SIGN_ON and abs(other.piece_start - label.piece_start) <= NEAR_PIECE_START:
                return True
        return False

    cdef bint _follow(self, Label* label, int now) except -1 nogil:
        """Returns whether the duty can still be legal."""
        cdef int began = now - label.walk - label.pause - label.start
        if self.family.has_meal and not label.had_meal:
            if label.role >= BREAK and label.pause >= self.family.meal_shortest:
                label.had_meal = self.family.meal_from <= began <= self.family.meal_by
            if not label.had_meal and now - label.start > self.family.meal_by:
                return False
        if not self.family.rules.empty() and not self.tallies.follow(label, now):
            return False
        if self.family.has_rest and not self.rests.follow(label, now):
            return False
        label.role, label.pause, label.walk = NO_PAUSE, 0, 0
        return True

    cdef float _outlook(self, const Label* label, int now, int waiting) noexcept nogil:
        """A guess at what the completion bounds overlook: the breaks that are still due."""
        cdef int ahead = min(label.start + self.family.usual_length - now, self.family.most_work - label.work)
        cdef double cost = 0
        cdef int pause = now - label.piece_start - label.walk if waiting == False and label.at_break_place else 0
        if label.tally_count:
            cost = self.time_value * self.tallies.seconds_lost(label, now, max(ahead, 0), pause)
        if self.family.has_rest:
            ahead = self.family.guaranteed - max(now - label.start, self.family.rest.unpaid_margin)
            cost += (self.costs.paid_rate + self.costs.work_rate) * self.rests.paid_for_now(label, max(ahead, 0))
        return cost

    cdef bint _dominates(self, const Label* ours, const Label* theirs, int now, int waiting, int left) noexcept nogil:
        """Whether each way to finish their duty in the seconds `left` also finishes ours, at no higher
        cost, break rules aside."""
        if ours.cost > theirs.cost or ours.state != theirs.state or theirs.types & ~ours.types:
            return False
        # Until when each duty can last by its length, and by its work if it has no more time off.
        cdef int our_end = ours.start + self.family.longest, their_end = theirs.start + self.family.longest
        cdef int their_work = theirs.work
        if self.family.has_common_limits:
            our_end, their_end = min(our_end, self.family.latest_end), min(their_end, self.family.latest_end)
            their_work = max(their_work, now + self.family.most_work - their_end)
            if waiting == ON_PIECE and self.family.states[ours.state].is_all_work:
                their_end = now + self.family.most_work - their_work
        if self.family.minds_start and our_end < their_end:
            return False
        if self.family.limits_work and not self.family.has_rest and ours.work > their_work:
            return False
        if self.family.least_most_driving < self.family.longest and ours.driving > theirs.driving:
            if ours.driving + left > self.family.least_most_driving:
                return False
        if waiting != ON_PIECE:
            if not self._pause_dominates(ours, theirs, now, waiting):
                return False
        elif ours.piece_start > theirs.piece_start:
            if now - ours.piece_start < self.family.shortest_piece:
                return False
        elif ours.piece_start < theirs.piece_start:
            if self.family.limits_piece and ours.piece_start + self.family.longest_piece < their_end:
                return False
        elif ours.move < 0 <= theirs.move:  # some moves cannot open a piece
            return False
        if self.family.has_meal and not ours.had_meal:
            if theirs.had_meal or (ours.start != theirs.start and ours.start + self.family.meal_from > (
                now if waiting == ON_PIECE else ours.piece_start
            )):
                return False

        # What their lead in paid time, or ours, may be worth in the end.
        cdef int our_paid = ours.paid, lead = theirs.paid - ours.paid, lacking
        cdef double cost = ours.cost
        if waiting == False and self.family.breaks_are_paid:  # the pauses under way count too
            lead += (ours.piece_start + ours.walk) - (theirs.piece_start + theirs.walk)
        if self.family.has_rest:
            lacking = self.rests.lacking(ours, theirs, now if waiting != False else ours.piece_start)
            if lacking > lead:
                return False
            cost += (self.costs.paid_rate + self.costs.work_rate) * lacking
            our_paid, lead = our_paid - self.family.rest.most_unpaid_if_central, lead - lacking
        else:
            cost += self.costs.steeper_work * max(ours.work - theirs.work, 0)
        if lead < 0:
            cost -= self.costs.steeper_pay * lead
        else:
            cost += self.costs.paid_rate * min(lead, max(self.family.guaranteed - our_paid, 0))
        return cost <= theirs.cost

    cdef bint _pause_dominates(self, const Label* ours, const Label* theirs, int now, int is_split) noexcept nogil:
        """Whether ours counts for as much as theirs, and can last as long, whenever they end."""
        cdef int our_free = now - ours.piece_start - ours.walk
        cdef int their_free = now - theirs.piece_start - theirs.walk
        if self.family.has_meal and not ours.had_meal and ours.piece_start != theirs.piece_start:
            if not self.family.meal_from <= ours.piece_start - ours.start <= self.family.meal_by:
                return False
        if is_split:
            if not self.family.rules.empty() and (ours.walk > theirs.walk or theirs.rules & ~ours.rules):
                return False
        elif ours.at_break_place != theirs.at_break_place:
            return False
        elif ours.walk != theirs.walk and (self.family.has_rest or not self.family.rules.empty()):
            return False
        if our_free == their_free:
            return True
        if min(our_free, their_free) < self.family.pauses[is_split].saturation:
            return False
        if not (is_split or ours.at_break_place):
            return False
        return our_free < their_free or self.family.pauses[is_split].most >= NO_LIMIT
