"""Steering a live run through its folder.

A thread watches the folder, since the driver's own may be inside the function for hours. It only
looks and interrupts: all changes are made by the driver's thread, in `obey`.
"""

import threading
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Self

import numpy as np

from islands.basics.formatting import counted
from islands.engine.backend import Backend
from islands.engine.coordinator import Coordinator
from islands.engine.interrupts import Interrupts
from islands.engine.line import Origin
from islands.engine.messages import Batch
from islands.engine.orders import Controls, carry_out, not_under_way
from islands.engine.recorder import Recorder
from islands.record import under_way
from islands.record.facts import QUEUED
from islands.record.requests import CANCEL, DRAIN, Letter, unanswered

LOOK_SECONDS = 0.5
STOP_REASON = "stopped"


class Steering:
    """`read_designs` takes in a table, and gives those to evaluate with an account of it."""

    def __init__(
        self,
        recorder: Recorder,
        coordinator: Coordinator,
        backend: Backend,
        interrupts: Interrupts,
        read_designs: Callable[[Path], tuple[Batch, str]],
    ) -> None:
        assert recorder.journal
        self._recorder, self._journal = recorder, recorder.journal
        self._run_dir = recorder.journal.run_dir
        self._coordinator, self._backend, self._interrupts = coordinator, backend, interrupts
        self._read_designs = read_designs
        self._letters: deque[Letter] = deque()
        self._seen: set[Path] = set()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        under_way.retract(self._run_dir)  # that of a driver that was killed
        self._collect()
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._thread.join()
        under_way.retract(self._run_dir)

    def _watch(self) -> None:
        shown: list[under_way.Underway] = []
        broken: int | None = -1
        has_jobs = self._recorder.record.sessions[-1].backend == QUEUED
        while not self._closing.wait(LOOK_SECONDS):
            if not has_jobs and (designs := self._coordinator.under_way()) != shown:
                under_way.publish(self._run_dir, shown := designs)
            self._collect()
            # Only once, as a second signal would break into the function's tidying up.
            if (task := self._backend.task_in_call) != broken and self._is_call_unwanted():
                broken = task
                self._interrupts.break_in(self._is_call_unwanted)

    def _collect(self) -> None:
        for letter in unanswered(self._run_dir):
            if letter.folder not in self._seen:
                self._seen.add(letter.folder)
                self._letters.append(letter)
                if letter.request.stop not in (None, DRAIN):
                    self._interrupts.reason = self._interrupts.reason or STOP_REASON

    def _is_call_unwanted(self) -> bool:
        if (task := self._backend.task_in_call) is None:
            return False
        sessions = self._recorder.record.sessions
        requests = [letter.request for letter in self._letters.copy()]
        numbers = (n for it in requests if it.sessions == len(sessions) for n in it.withdraw)
        is_withdrawn = task in map(self._coordinator.task_of, numbers)
        return is_withdrawn or self._interrupts.reason == STOP_REASON

    def obey(self) -> None:
        """Called on every turn of the driver's loop."""
        while self._letters:
            letter, record = self._letters.popleft(), self._recorder.record
            reply = carry_out(letter, self._recorder, Controls(self._withdraw, self._add))
            if letter.request.workers:
                self._backend.resize(letter.request.workers)
            if letter.request.stop == CANCEL:
                self._coordinator.cancel_jobs()
            if letter.request.stop == DRAIN:
                self._coordinator.is_draining = True
                left = counted(self._coordinator.calls_under_way, "design")
                reply.done.append(f"The run begins no more, and stops after the {left} under way.")
            if not self._journal.secure():
                reply.refused.append(f"the journal in {record.run_dir} could not be written")
            letter.answer(reply)

    def _withdraw(self, number: int) -> None:
        if not self._coordinator.withdraw(number):
            raise not_under_way(number)

    def _add(self, table: Path) -> str:
        history = self._recorder.history
        first, (batch, account) = len(history), self._read_designs(table)
        self._coordinator.scheduler.announce(Origin(), np.arange(first, len(history)))
        if batch.size:
            self._coordinator.add(batch)
        return account
