"""The moves of the annealing, and its Metropolis loop.

Tasks are numbered by time, so a block of a roster is a range of their numbers.
"""

cimport cython
from libc.math cimport INFINITY, log
from libc.stdint cimport uint64_t
from libcpp.pair cimport pair
from libcpp.vector cimport vector

import numpy as np

from decomp.problems._shared.random cimport below, uniform
from decomp.problems.rostering._heuristics.annealing._rosters cimport (
    Draft, Instance, Rosters, Sums,
)
from decomp.problems.rostering._heuristics.annealing._rules cimport FAULT, Task

cdef enum:
    REACH = 10  # days between the two changes of a move
    LONG_BLOCK = 28  # days; most blocks are far shorter
    TRIES = 6  # at drawing a person or a task that suits
    LOOKS = 12  # at steps, for one that costs something
    MOST_TRADES = 10  # days, among whose pairs two people choose

cdef double GAIN = 1e-9  # less is a rounding error
cdef double FORBIDDEN = 1e12  # the cost of an illegal block; finite, for the linear assignment


@cython.final
cdef class Search:
    """Changes its `rosters`, and keeps the cheapest legal ones that it has met."""

    cdef readonly Rosters rosters
    cdef readonly double best_cost
    cdef Instance instance
    cdef uint64_t state
    cdef int days, people
    cdef vector[vector[int]] best
    cdef vector[int] changed, buffer
    cdef vector[pair[int, int]] trades
    cdef vector[bint] is_changed

    def __init__(self, Rosters rosters, uint64_t seed):
        self.rosters, self.instance, self.state = rosters, rosters.instance, seed
        self.days, self.people = self.instance.tables.days, self.instance.people.size()
        self.best_cost, self.changed = INFINITY, range(self.people)
        self.best.resize(self.people)
        self.is_changed.assign(self.people, True)
        self._keep()

    def best_work(self):
        """By person: their tasks in the cheapest legal rosters."""
        return self.best

    def run(self, int moves, double temperature, double weight):
        """Tries so many moves. `weight` is the cost of a breach of one day."""
        with nogil:
            for _ in range(moves):
                if (self._below(2) and self._relieve()) or self._draw(self._below(self.people)):
                    self._try(temperature, weight)
            self._keep()

    def mend(self, int moves, double temperature, double weight):
        """As `run`, but each move begins with somebody whose roster is illegal."""
        cdef vector[int] illegal = [p for p, breach in enumerate(self.rosters.breaches()) if breach]
        cdef int index, person
        with nogil:
            for _ in range(moves):
                if illegal.empty():
                    break
                index = self._below(illegal.size())
                person = illegal[index]
                if self.rosters._breach(person, &self.rosters.sums[person]):
                    if self._draw(person):
                        self._try(temperature, weight)
                else:
                    illegal[index] = illegal.back()
                    illegal.pop_back()
            self._keep()

    def even_out(self, int moves, double temperature, double weight):
        """As `run`, but each move hands time from or to somebody whose hours cost something."""
        cdef vector[int] uneven
        cdef int person, other
        with nogil:
            for person in range(self.people):
                if self._hour_cost(person, 0) > GAIN:
                    uneven.push_back(person)
            for _ in range(moves if uneven.size() else 0):
                person = uneven[self._below(uneven.size())]
                other = uneven[self._below(uneven.size())] if self._below(2) else person
                if self._trade_time(person, self._colleague(person) if other == person else other):
                    self._try(temperature, weight)
            self._keep()

    def block_costs(self, const int[::1] people, int first, int stop, double noise):
        """By pair of these people: what the first would add by taking the second's block.

        A block is of the tasks from `first` to before `stop`. Each cost gets Gumbel noise.
        """
        cdef double[:, ::1] costs = np.empty((len(people), len(people)))
        cdef vector[vector[int]] blocks
        cdef vector[int] alike
        cdef Draft* draft
        cdef int row, column, count = len(people)
        with nogil:
            blocks = self._blocks(people, first, stop)
            for column in range(count):
                row = 0
                while blocks[row] != blocks[column]:
                    row += 1
                alike.push_back(row)
            for row in range(count):
                self.rosters.drafted = 0
                draft = self.rosters.draft(people[row], first, stop)
                for column in range(count):
                    if alike[column] < column:
                        costs[row, column] = costs[row, alike[column]]
                        continue
                    draft.tasks = blocks[column]
                    costs[row, column] = min(self.rosters.personal_change(draft), FORBIDDEN)
                    if costs[row, column] < FORBIDDEN:
                        costs[row, column] += noise * log(GAIN - log(uniform(&self.state)))
        return np.asarray(costs)

    def permute(self, const int[::1] people, int first, int stop, const Py_ssize_t[::1] order):
        """Person `people[k]` takes the block of `people[order[k]]`, once all have left theirs."""
        cdef vector[vector[int]] blocks
        cdef Draft* draft
        cdef int is_taking, row, count = len(people)
        with nogil:
            self._keep()
            blocks = self._blocks(people, first, stop)
            for is_taking in range(2):
                for row in range(count):
                    if blocks[order[row]] != blocks[row]:
                        self.rosters.drafted = 0
                        draft = self.rosters.draft(people[row], first, stop)
                        draft.tasks.clear()
                        if is_taking:
                            draft.tasks = blocks[order[row]]
                        if self.rosters.attempt(INFINITY, 0, True):
                            self._commit()
            self._keep()

    cdef vector[vector[int]] _blocks(
        self, const int[::1] people, int first, int stop
    ) noexcept nogil:
        cdef vector[vector[int]] blocks
        cdef int row
        for row in range(people.shape[0]):
            self.rosters.drafted = 0
            blocks.push_back(self.rosters.draft(people[row], first, stop).tasks)
        return blocks

    def rises(self, int moves):
        """What those of so many moves would add that are allowed and dearer."""
        cdef vector[double] rises
        with nogil:
            for _ in range(moves):
                if self._draw(self._below(self.people)) and self.rosters.attempt(INFINITY, 0, False):
                    self.rosters.undo()
                    if self.rosters.change > 1e3 * GAIN:
                        rises.push_back(self.rosters.change)
        return rises

    cdef void _try(self, double temperature, double weight) noexcept nogil:
        """Metropolis' test of the drafted move."""
        cdef double limit = -temperature * log(uniform(&self.state))
        if not self.rosters.attempt(limit, weight / FAULT, False):
            return
        if self.rosters.change > GAIN:
            self._keep()
        self._commit()

    cdef void _commit(self) noexcept nogil:
        cdef int index, person
        self.rosters.commit()
        for index in range(self.rosters.drafted):
            person = self.rosters.drafts[index].person
            if not self.is_changed[person]:
                self.is_changed[person] = True
                self.changed.push_back(person)

    cdef void _keep(self) noexcept nogil:
        cdef int person, index
        if self.rosters.illegal or self.rosters.cost >= self.best_cost - GAIN:
            return
        self.best_cost = self.rosters.cost
        for person in self.changed:
            self.is_changed[person] = False
            self.best[person].clear()
            for index in range(1, <int>self.rosters.steps[person].size() - 1):
                self.best[person].push_back(self.rosters.steps[person][index].task)
        self.changed.clear()

    cdef inline int _below(self, int count) noexcept nogil:
        return below(&self.state, count)

    cdef inline int _first(self, int day) noexcept nogil:
        """The first task of a day, which may lie outside the period."""
        return self.instance.first_of_day[max(min(day, self.days), 0)]

    cdef inline bint _is_open(self, int person, int task) noexcept nogil:
        return self.instance.is_open[person, task >> 3] >> (task & 7) & 1

    cdef bint _draw(self, int person) noexcept nogil:
        """Drafts a random move."""
        cdef int kind = self._below(32), task
        self.rosters.drafted = 0
        if kind < 11 or (17 <= kind < 25 and self.rosters.uncovered.empty()):
            return self._swap_blocks(person)
        if kind < 17:
            return self._swap_twice(person)
        if kind >= 30:
            return self._slide(person) if kind == 30 else self._clear(person)
        if kind < 25:
            for _ in range(TRIES):
                task = self.rosters.uncovered[self._below(self.rosters.uncovered.size())]
                if self._is_open(person, task):
                    break
            else:
                return False
        else:
            task = self._task_on(person, self._below(self.days))
        if task < 0:
            return False
        return self._take_run(person, task) if kind in (17, 18, 25) else self._take(person, task)

    cdef bint _relieve(self) noexcept nogil:
        """Somebody swaps a block around a task that costs them something."""
        cdef int person, step, day, length = self._length()
        self.rosters.drafted = 0
        for _ in range(LOOKS):
            person = self._below(self.people)
            step = self._below(self.rosters.steps[person].size())
            if self.rosters.steps[person][step].cost > 0:
                day = self.rosters.steps[person][step].last_day - self._below(length)
                return self._swap_at(person, day, length)
        return False

    cdef bint _clear(self, int person) noexcept nogil:
        cdef int day = self._below(self.days), stop = self._first(day + self._length())
        self.rosters.draft(person, self._first(day), stop).tasks.clear()
        return True

    cdef bint _slide(self, int person) noexcept nogil:
        """A person works a block one day earlier or later."""
        cdef int day = self._below(self.days), shift = 2 * self._below(2) - 1, task
        cdef int stop = min(day + 1 + self._length(), self.days)
        cdef Draft* draft = self.rosters.draft(person, self._first(day), self._first(stop))
        self.buffer.swap(draft.tasks)
        draft.tasks.clear()
        for task in self.buffer:
            if day <= self.instance.tasks[task].day + shift < stop:
                task = self._task_like(person, task, self.instance.tasks[task].day + shift)
                if task < 0 or (draft.tasks.size() and draft.tasks.back() >= task):
                    return False
                draft.tasks.push_back(task)
        return True

    cdef bint _take_run(self, int person, int task) noexcept nogil:
        """A person takes a task and ones like it on the days around, as a run may need several."""
        cdef int length = 2 + self._below(self.instance.people[person].least_work_days + 1)
        cdef int first = max(self.instance.tasks[task].day - self._below(length), 0), day, other
        cdef int stop = min(first + length, self.days), margin = self._below(3)
        cdef Draft* draft = self.rosters.draft(
            person, self._first(first - margin), self._first(stop + self._below(margin + 1))
        )
        draft.tasks.clear()
        for day in range(first, stop):
            other = self._task_like(person, task, day)
            if other < 0:
                return False
            draft.tasks.push_back(other)
        return True

    cdef int _task_like(self, int person, int task, int day) noexcept nogil:
        """One of that day with room for the person, near the task's place in its own; or -1."""
        cdef int today = self.instance.tasks[task].day, first = self._first(day), step, other
        cdef int count = self._first(day + 1) - first, direction = 2 * self._below(2) - 1
        cdef long long place = task - self._first(today)
        place = place * count // (self._first(today + 1) - self._first(today))
        for step in range(min(2 * count, 4 * TRIES)):
            other = first + place + direction * ((step + 1) // 2 if step & 1 else -(step // 2))
            if first <= other < first + count and self._is_open(person, other):
                if self.rosters.places[other] >= 0 or self.instance.tasks[other].over < INFINITY:
                    return other
        return -1

    cdef int _length(self) noexcept nogil:
        """Of a block, in days."""
        cdef int kind = self._below(16)
        return 1 if kind < 6 else 2 + self._below(2 if kind < 11 else 6 if kind < 15 else LONG_BLOCK)

    cdef int _colleague(self, int person) noexcept nogil:
        """Mostly one of the same base and role."""
        if self._below(4) and self.instance.peers[person, 2] > 1:
            person = self.instance.peers[person, 1] + self._below(self.instance.peers[person, 2])
            return self.instance.peers[person, 0]
        return self._below(self.people)

    cdef int _task_on(self, int person, int day) noexcept nogil:
        """One that is open to the person, and if possible lacks people; or -1."""
        cdef int first = self._first(day), count = self._first(day + 1) - first, task, chosen = -1
        for _ in range(min(TRIES, 2 * count)):
            task = first + self._below(count)
            if self._is_open(person, task):
                chosen = task
                if self.rosters.places[task] >= 0 or not self._below(3):
                    break
        return chosen

    cdef int _cut(self, int person, int day) noexcept nogil:
        """Where a block begins: before the day, or within it if that may have several tasks."""
        cdef int task = self._first(day)
        if self.instance.people[person].connection >= 0 and self._below(2):
            task += self._below(self._first(day + 1) - task)
            task -= self.instance.tasks[task].is_officers
        return task

    cdef bint _swap_blocks(self, int person) noexcept nogil:
        """Two people swap a block. In teams, their partners may swap it too."""
        cdef int length = self._length()
        return self._swap_at(person, self._below(self.days + length - 1) - length + 1, length)

    cdef bint _swap_at(self, int person, int day, int length) noexcept nogil:
        cdef int other = self._colleague(person)
        cdef int first = self._cut(person, day), stop = self._cut(person, day + length)
        if other == person or first >= stop:
            return False
        cdef Draft* a = self.rosters.draft(person, first, stop)
        cdef Draft* b = self.rosters.draft(other, first, stop)
        if self.instance.has_teams and self._below(2):
            person, other = self._partner(a), self._partner(b)
            if person != other and self._is_free(person) and self._is_free(other):
                self.rosters.draft(person, first, stop).tasks.swap(
                    self.rosters.draft(other, first, stop).tasks
                )
        a.tasks.swap(b.tasks)
        return True

    cdef int _partner(self, Draft* draft) noexcept nogil:
        """Who shares the block's first task, or else the one before or after it; or -1."""
        cdef int step = draft.first - (self._below(2) if draft.tasks.empty() else 0)
        cdef int task = self.rosters.steps[draft.person][step].task
        if task < 0 or self.instance.tasks[task].mate < 0:
            return -1
        return self.rosters.holders[self.instance.tasks[task].mate]

    cdef bint _is_free(self, int person) noexcept nogil:
        """Whether they can join the move."""
        cdef int index
        for index in range(self.rosters.drafted):
            if self.rosters.drafts[index].person == person:
                return False
        return person >= 0

    cdef bint _swap_twice(self, int person) noexcept nogil:
        """A person swaps two blocks, with one colleague or with two. That can keep their hours."""
        cdef int other = self._colleague(person), third = self._colleague(person)
        cdef int day = self._below(self.days), length = 1 + self._below(3) // 2
        cdef int later = day + length + self._below(REACH)
        cdef int first = self._first(day), stop = self._first(later + length)
        if other == person or later >= self.days:
            return False
        cdef Draft* a = self.rosters.draft(person, first, stop)
        cdef Draft* b = self.rosters.draft(other, first, stop)
        self._exchange(a, b, first, self._first(day + length))
        if not self._below(4) and self._is_free(third):
            b = self.rosters.draft(third, first, stop)
        self._exchange(a, b, self._first(later), stop)
        return True

    cdef inline double _hour_cost(self, int person, long long change) noexcept nogil:
        cdef Sums sums = self.rosters.sums[person]
        sums.time, sums.points = sums.time + change, 0
        return self.rosters._share_cost(person, &sums)

    cdef bint _trade_time(self, int person, int other) noexcept nogil:
        """Two people swap the one or two days, of a random few, that suit their hours best."""
        cdef double cost, least = self._hour_cost(person, 0) + self._hour_cost(other, 0) + GAIN
        cdef int one, two, gain, first = -1, last = -1
        if other == person:
            return False
        self._list_trades(person, other)
        for one in range(<int>self.trades.size()):
            for two in range(one, <int>self.trades.size()):
                gain = self.trades[one].second + self.trades[two].second * (one != two)
                cost = self._hour_cost(person, gain) + self._hour_cost(other, -gain)
                if cost < least:
                    least, first, last = cost, self.trades[one].first, self.trades[two].first
        if first < 0:
            return False
        self.rosters.drafted = 0
        cdef Draft* a = self.rosters.draft(person, self._first(first), self._first(last + 1))
        cdef Draft* b = self.rosters.draft(other, self._first(first), self._first(last + 1))
        self._exchange(a, b, self._first(first), self._first(first + 1))
        if last != first:
            self._exchange(a, b, self._first(last), self._first(last + 1))
        return True

    cdef void _list_trades(self, int person, int other) noexcept nogil:
        """Some of the days on which both work, with the time that the first would gain by a swap."""
        cdef const Task* tasks = self.instance.tasks.data()
        cdef int step, theirs = 1, given, taken
        self.trades.clear()
        for step in range(1, <int>self.rosters.steps[person].size() - 1):
            given = self.rosters.steps[person][step].task
            while self.rosters.steps[other][theirs].task < self._first(tasks[given].day):
                theirs += 1
            taken = self.rosters.steps[other][theirs].task
            if taken < self._first(tasks[given].day + 1) and self._below(4):
                if self._is_open(person, taken) and self._is_open(other, given):
                    self.trades.push_back(
                        pair[int, int](tasks[given].day, tasks[taken].work - tasks[given].work)
                    )
        while self.trades.size() > MOST_TRADES:
            self.trades.erase(self.trades.begin() + self._below(self.trades.size()))

    cdef bint _take(self, int person, int task) noexcept nogil:
        """A person takes a task. To make room, they may also change a day nearby."""
        cdef const Task* wanted = &self.instance.tasks[task]
        cdef int kind = self._below(8), day = wanted.day, near = day, other, extra
        if kind >= 2:
            extra = 1 if kind == 2 or self._below(3) == 0 else 1 + self._below(REACH)
            near = day - extra if self._below(2) else wanted.last_day + extra
            if not 0 <= near < self.days:
                return False
        cdef int first = self._first(min(day, near) - 1)
        cdef int stop = self._first(max(wanted.last_day, near) + 2)
        cdef Draft* a = self.rosters.draft(person, first, stop)
        cdef Draft* b = NULL
        cdef int low = self._first(day), high = self._first(wanted.last_day + 1)
        if self.instance.people[person].connection >= 0 and self._below(2):
            low, high = task, task + 1
        if self.rosters.places[task] < 0 and wanted.over == INFINITY:
            if not self._is_free(self.rosters.holders[task]):
                return False
            b = self.rosters.draft(self.rosters.holders[task], first, stop)
            self._exchange(a, b, low, high)
        else:
            other = self._colleague(person)
            if (kind == 1 or kind >= 6) and other != person:
                b = self.rosters.draft(other, first, stop)
                if kind == 1:
                    self._exchange(a, b, low, high)
            self._put(a, task, low, high)
        low, high = self._first(near), self._first(near + 1)
        if kind == 2 or kind == 3:
            extra = self._task_on(person, near)
            if extra < 0:
                return False
            self._put(a, extra, low, high)
        elif kind >= 4 and b != NULL:
            self._exchange(a, b, low, high)
        elif kind >= 4:
            self._put(a, -1, low, high)
        return True

    cdef void _put(self, Draft* draft, int task, int first, int stop) noexcept nogil:
        """Replaces a block by one task, or with -1 by nothing."""
        cdef int low = _place(draft, first), high = _place(draft, stop)
        draft.tasks.erase(draft.tasks.begin() + low, draft.tasks.begin() + high)
        if task >= 0:
            draft.tasks.insert(draft.tasks.begin() + low, task)

    cdef void _exchange(self, Draft* a, Draft* b, int first, int stop) noexcept nogil:
        cdef int low = _place(a, first), high = _place(a, stop)
        cdef int begin = _place(b, first), end = _place(b, stop)
        self.buffer.assign(a.tasks.begin() + low, a.tasks.begin() + high)
        a.tasks.erase(a.tasks.begin() + low, a.tasks.begin() + high)
        a.tasks.insert(a.tasks.begin() + low, b.tasks.begin() + begin, b.tasks.begin() + end)
        b.tasks.erase(b.tasks.begin() + begin, b.tasks.begin() + end)
        b.tasks.insert(b.tasks.begin() + begin, self.buffer.begin(), self.buffer.end())


cdef inline int _place(Draft* draft, int task) noexcept nogil:
    """How many of the draft's tasks come before this one."""
    cdef int count = 0, other
    for other in draft.tasks:
        count += other < task
    return count
