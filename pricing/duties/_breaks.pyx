"""Break rules as a set of tallies on each label, so that no rule multiplies labels or network.

The set holds the undominated ways to count the duty's breaks so far, under all of its rules. A duty
is legal as long as one is left. Labels share a set until a break changes it.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from decomp.pricing.duties._family cimport BREAK, NO_PAUSE, SPLIT, WAIT
from decomp.pricing.duties._network cimport NO_LIMIT

cdef double ROUNDING = 1e-9
cdef Horizon ENDLESS = Horizon(NO_LIMIT // 2, NO_LIMIT // 2, False)

# For the ranking alone.
cdef double DRIVING_SHARE = 0.85  # of a duty's time
cdef double LOST_SHARE = 0.7  # of a break; the rest is a layover that the duty has anyway
cdef double BEGUN_SHARE = 0.5  # of a pause that is still too short, and may or may not become a break


@cython.final
cdef class Tallies:
    cdef int begin(self, Label* label, int time, int work) except -1 nogil:
        """Starts a part of a duty, at that time and with that work done, under the label's rules."""
        cdef const Rule* rule
        cdef int number
        label.tallies, label.tally_count = self.memory.size(), 0
        for number in range(<int>self.family.rules.size()):
            if not label.rules >> number & 1:
                continue
            label.tally_count += 1
            rule = &self.family.rules[number]
            self.memory.push_back(Tally(
                rule.first_state, label.driving + rule.most_driving, work + rule.most_work,
                time + rule.longest, 0, label.driving if rule.driving_per_break else NO_LIMIT,
            ))
        return 0

    cdef bint follow(self, Label* label, int now) except -1 nogil:
        """Takes in the label's last step and pause; returns whether some tally is left."""
        if label.role == SPLIT:
            self.begin(label, now - label.walk, label.work - label.walk)
        elif label.role != NO_PAUSE:
            self._count(label, now)
        cdef int k
        for k in range(label.tallies, label.tallies + label.tally_count):
            if _holds(&self.memory[k], label.driving, label.work, now):
                return True
        return False

    cdef int _count(self, Label* label, int now) except -1 nogil:
        """The pause ended before the walk, which has just ended."""
        cdef int gap = label.pause + label.walk, ended = now - label.walk
        cdef int after = label.work - label.walk, before = after - label.pause * (label.role == WAIT)
        cdef int first = self.memory.size(), k, number, lengths, state
        cdef const Rule* rule
        cdef const int* length
        cdef Tally tally, counted
        if gap < self.family.shortest_counted or (label.role == WAIT and not self.family.counts_waits):
            return 0
        for k in range(label.tallies, label.tallies + label.tally_count):
            tally = self.memory[k]
            if not _holds(&tally, label.driving, before, ended - label.pause):
                continue
            rule = &self.family.rules[self.family.pattern_states[tally.state].rule]
            length, lengths = &self.family.break_lengths[rule.first_length], 0
            if rule.every_gap or (label.role == BREAK and before >= tally.work_due):
                while lengths < rule.lengths and length[lengths] <= (gap if rule.every_gap else label.pause):
                    lengths += 1
            if not (rule.every_gap and lengths):
                self._keep(tally, label, now, first)
            for number in range(lengths - 1 if rule.every_gap and lengths else 0, lengths):
                counted = tally
                counted.work_due = after + rule.work_between
                counted.most_work += after - before  # a wait that counts is no work of the stretch
                if label.role == BREAK:
                    counted.driving_paid_for += rule.driving_per_break * label.pause
                state = self.family.pattern_states[tally.state].first_transition + number
                counted.state = self.family.pattern_transitions[state]
                if counted.state < 0:
                    counted.state, counted.latest = rule.first_state, ended + rule.longest
                    counted.most_driving = label.driving + rule.most_driving
                    counted.most_work = after + rule.most_work
                self._keep(counted, label, now, first)
        label.tallies, label.tally_count = first, self.memory.size() - first
        return 0

    cdef int _keep(self, Tally tally, const Label* label, int now, int first) except -1 nogil:
        """Adds a tally to the set at the end of the memory, if it holds and none dominates it."""
        if not _holds(&tally, label.driving, label.work, now):
            return 0
        cdef int k = first
        while k < <int>self.memory.size():
            if _dominates(&self.memory[k], label, &tally, label, ENDLESS):
                return 0
            if _dominates(&tally, label, &self.memory[k], label, ENDLESS):
                self.memory[k] = self.memory.back()
                self.memory.pop_back()
            else:
                k += 1
        self.memory.push_back(tally)
        return 0

    cdef unsigned int rules_kept(self, const Label* label, int more_work, int now) noexcept nogil:
        """A bit for each rule under which the duty may sign off or split, after that much more work."""
        cdef const Tally* tally
        cdef unsigned int kept = 0
        cdef int k
        for k in range(label.tallies, label.tallies + label.tally_count):
            tally = &self.memory[k]
            if _holds(tally, label.driving, label.work + more_work, now + more_work):
                if label.driving <= tally.driving_paid_for + ROUNDING:
                    kept |= 1U << self.family.pattern_states[tally.state].rule
        return kept

    cdef uint64_t holding(self, const Label* label) noexcept nogil:
        """A bit for each tally that may still hold. The last bit stands for all further ones."""
        cdef uint64_t bits = 0
        cdef int k
        for k in range(label.tally_count):
            if _holds(&self.memory[label.tallies + k], label.driving, label.work - label.walk, -NO_LIMIT):
                bits |= _bit(k)
        return bits

    cdef uint64_t undominated(
        self, const Label* ours, const Label* theirs, uint64_t bits, Horizon horizon
    ) noexcept nogil:
        """Those of their tallies with these bits that none of ours dominates."""
        cdef uint64_t left = 0
        cdef int j, k
        for k in range(ours.tallies, ours.tallies + ours.tally_count * horizon.is_last_part):
            if _is_safe(&self.memory[k], ours, horizon):
                return 0
        for j in range(theirs.tally_count):
            if bits & _bit(j):
                for k in range(ours.tallies, ours.tallies + ours.tally_count):
                    if _dominates(&self.memory[k], ours, &self.memory[theirs.tallies + j], theirs, horizon):
                        break
                else:
                    left |= _bit(j)
        return left

    cdef int restrict(self, Label* label, uint64_t bits) except -1 nogil:
        """Leaves the label only these of its tallies."""
        cdef int first = self.memory.size(), k
        cdef Tally tally
        for k in range(label.tally_count):
            if bits & _bit(k):
                tally = self.memory[label.tallies + k]
                self.memory.push_back(tally)
        label.tallies, label.tally_count = first, self.memory.size() - first
        return 0

    cdef double seconds_lost(self, const Label* label, int now, int ahead, int pause) noexcept nogil:
        """A guess at the time that breaks will cost in so many seconds `ahead`, after a pause that is
        under way. Completion bounds know nothing of it, so without it labels that put off their
        breaks crowd out all others.

        It has a step for each break that will be due, and a slope: each second of a stretch uses up
        its part of the breaks that end it.
        """
        cdef const Tally* tally
        cdef const Rule* rule
        cdef double driving = DRIVING_SHARE * ahead, least = INFINITY, lost, lacking, whole, stretch, excess
        cdef int k
        for k in range(label.tallies, label.tallies + label.tally_count):
            tally = &self.memory[k]
            if not _holds(tally, label.driving, label.work - label.walk, -NO_LIMIT):
                continue
            rule = &self.family.rules[self.family.pattern_states[tally.state].rule]
            lacking = self.family.pattern_states[tally.state].lacking
            whole = self.family.pattern_states[rule.first_state].lacking
            stretch = max(min(rule.most_driving, DRIVING_SHARE * min(rule.most_work, rule.longest)), 1.0)
            if pause >= lacking:
                excess, lacking = driving - stretch, whole
            else:
                excess = driving - min(
                    tally.most_driving - label.driving,
                    DRIVING_SHARE * min(tally.most_work - label.work, tally.latest - now),
                )
                lacking -= BEGUN_SHARE * pause
            lost = LOST_SHARE * (lacking * _step(excess) + whole * _step(excess - stretch))
            lost += whole * max(excess / stretch, 0.0)
            if rule.driving_per_break:
                lost = max(lost, (label.driving + driving - tally.driving_paid_for) / rule.driving_per_break - pause)
            least = min(least, lost)
        return least if least < INFINITY else 0


cdef inline double _step(double excess) noexcept nogil:
    """From 0 to 1 over the first half hour, which a duty can also avoid by ending sooner."""
    return min(max(excess / (30 * 60), 0.0), 1.0)


cdef inline bint _holds(const Tally* tally, int driving, int work, int now) noexcept nogil:
    return driving <= tally.most_driving and work <= tally.most_work and now <= tally.latest


cdef inline uint64_t _bit(int number) noexcept nogil:
    return (<uint64_t>1) << min(number, 63)


cdef inline bint _is_safe(const Tally* tally, const Label* label, Horizon horizon) noexcept nogil:
    """Whether it holds to the end without any further break."""
    cdef int driving = label.driving + horizon.seconds
    return _holds(tally, driving, label.work + horizon.seconds, horizon.end) and driving <= tally.driving_paid_for


cdef inline bint _dominates(
    const Tally* ours, const Label* our_label, const Tally* theirs, const Label* their_label, Horizon horizon
) noexcept nogil:
    """Whether as much is left of each of our limits as of theirs, as far as there is time to use it."""
    cdef int our_driving = our_label.driving, their_driving = their_label.driving
    cdef int our_due = ours.work_due - our_label.work + our_label.walk, most = horizon.seconds
    return (
        ours.state == theirs.state
        and ours.most_driving - our_driving >= min(theirs.most_driving - their_driving, most)
        and ours.most_work - our_label.work >= min(theirs.most_work - their_label.work, most)
        and ours.latest >= min(theirs.latest, horizon.end)
        and our_due <= max(theirs.work_due - their_label.work + their_label.walk, 0)
        and ours.driving_paid_for - our_driving >= min(theirs.driving_paid_for - their_driving, most)
    )
