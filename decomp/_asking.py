"""Calls the oracles where it pays: in turn, on threads, or on a cluster."""

import pickle
import time
import warnings
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any

from decomp._model import Subproblem
from decomp._oracle import Oracle, Reply, Request
from decomp._run import Run

# In seconds: one call that is worth a thread, and what sending a round and a variable costs.
_WORTH_A_THREAD, _SENDING_A_ROUND, _SENDING_A_VARIABLE = 3e-4, 0.05, 1e-6
_BATCHES_A_SLOT = 2

_Batch = list[tuple[int, dict[str, Any]]]


class Asker:
    """Each round is placed by how long the one before it took."""

    def __init__(self, subproblems: Sequence[Subproblem]) -> None:
        self._remote = partial(_answer, [part.oracle for part in subproblems])
        self._can_travel, self._seconds = True, 0.0
        self._wants_threads = True

    def ask(self, requests: dict[Subproblem, Request], run: Run) -> list[Reply]:
        """The replies, in the order of the requests."""
        if self._is_worth_sending(requests, run):
            try:
                return self._send(requests, run)
            except pickle.PicklingError as error:
                self._can_travel = False
                warnings.warn(f"Pricing stays in this process: {error}", stacklevel=1)

        def ask(part: Subproblem) -> Reply:
            return Reply() if run.stopped else part.oracle(requests[part])

        started, parts = time.perf_counter(), [*requests]
        replies = run.map(ask, parts) if self._wants_threads else [*map(ask, parts)]
        self._seconds = time.perf_counter() - started
        self._wants_threads = self._seconds > _WORTH_A_THREAD * len(parts)
        return replies

    def _is_worth_sending(self, requests: dict[Subproblem, Request], run: Run) -> bool:
        if run._cluster is None or not self._can_travel:
            return False
        variables = sum(len(request.costs) for request in requests.values())
        saved = self._seconds * (1 - run.threads / max(min(run.slots, len(requests)), 1))
        return saved > _SENDING_A_ROUND + _SENDING_A_VARIABLE * variables

    def _send(self, requests: dict[Subproblem, Request], run: Run) -> list[Reply]:
        names = [field.name for field in fields(Request) if field.name != "run"]
        calls = [
            (part.index, {name: getattr(request, name) for name in names})
            for part, request in requests.items()
        ]
        size = -(-len(calls) // (_BATCHES_A_SLOT * run.slots))
        batches = [calls[first : first + size] for first in range(0, len(calls), size)]
        answers = run.distribute(self._remote, batches)
        self._seconds = sum(seconds for _, seconds in answers) / run.threads
        return [reply for replies, _ in answers for reply in replies]


def _answer(oracles: list[Oracle], batch: _Batch, run: Run) -> tuple[list[Reply], float]:
    """The replies, and their seconds."""
    started = time.perf_counter()
    replies = [
        Reply() if run.stopped else oracles[index](Request(run=run, **request))
        for index, request in batch
    ]
    return replies, time.perf_counter() - started
