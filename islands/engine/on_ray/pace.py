"""Sizing tasks by the measured cost of an evaluation, so that messages stay a small part.

Designs in a batch are chosen on older news, which costs evaluations. So only a run that would
otherwise spend long on messages gets batches.
"""

import math

from islands.engine.on_ray.cluster import Cluster

TASK_SECONDS = 0.15  # that a task should last, against the few milliseconds of sending it
CROWDED_TASK_SECONDS = 0.05  # or this for each worker that shares a core, if that is more
LONGEST_TASK_SECONDS = 0.5
MESSAGE_SECONDS = 0.001
UNBATCHED_SECONDS = 0.01  # that choosing and sending one design at a time adds to each
BEARABLE_SECONDS = 30.0  # of that, in a whole run
STALENESS = 1 / 5  # of the evaluations so far may be under way, which bounds the cost of batching
LARGEST_TASK = 1000
BATCH = 8  # evaluations in a task, past which a fresher proposal is worth less than a busy worker
SHORT_RUN_SECONDS = 20.0
MEMORY = 50
MODEL_SECONDS = 0.003  # that choosing a point by a model takes
MODEL_LOAD = 0.3  # of the processors' time may go to that
FIRST_MODELLED = 1000  # points, which gain the most, are chosen so whatever it costs
LEAST_MODELLED = 0.1  # of the evaluations
THINKING = 0.7  # of the time from one result to the next, which leaves an island room to catch up


class Pace:
    def __init__(self, cluster: Cluster, calls: float, time_limit: float | None) -> None:
        self._cluster = cluster
        bearable = min(BEARABLE_SECONDS, (time_limit or math.inf) / 2)
        self.is_short = calls * UNBATCHED_SECONDS <= bearable
        self.evaluations = 0
        self.cost = float("inf")  # mean seconds of a recent evaluation
        self.latency = 0.0  # mean seconds that an island takes to answer
        self.work = 0.0  # seconds of evaluating, searching and proposing, all told
        self._evaluating = 0.0  # seconds, all told

    def evaluated(self, count: int, seconds: float) -> None:
        self.evaluations += count
        self._evaluating += seconds
        weight = min(count / min(self.evaluations, MEMORY), 1.0)
        each = seconds / count
        self.cost = each if weight == 1 else self.cost + weight * (each - self.cost)

    def answered(self, seconds: float) -> None:
        # The first answers wait for the actors to start.
        self.latency += 0.1 * (min(seconds, 2 * self.latency + 0.02) - self.latency)

    @property
    def is_cheap(self) -> bool:
        """Whether an evaluation costs less than a message."""
        return self.evaluations >= MEMORY and self.cost < MESSAGE_SECONDS

    @property
    def is_quick(self) -> bool:
        """Whether several evaluations would fit in a task."""
        return self.cost <= TASK_SECONDS / 2

    def task_size(self) -> int:
        if self.is_short:
            return 1
        workers, crowded = self._cluster.workers, CROWDED_TASK_SECONDS * self._cluster.crowding
        by_cost = min(max(crowded, TASK_SECONDS), LONGEST_TASK_SECONDS) / max(self.cost, 1e-9)
        return max(int(min(by_cost, self.evaluations * STALENESS / workers, LARGEST_TASK)), 1)

    def lookahead(self) -> int:
        """Twice the tasks that end while an island answers (Little's law), rounded to none for
        slow functions, whose proposals are worth keeping fresh."""
        workers, seconds = self._cluster.workers, max(self.cost * self.task_size(), MESSAGE_SECONDS)
        most = workers // 8 if self.is_short and self.is_quick else workers
        return min(max(int(2 * workers * self.latency / seconds + 0.8), self.queued()), most)

    def queued(self) -> int:
        """Tasks that wait in Ray, which hands them to a free worker sooner than the driver can."""
        # A cheap function runs in the islands' actors, where nothing would hold a task back.
        is_worthwhile = self.task_size() > BATCH and not self.is_cheap
        return math.ceil(self._cluster.workers / 4) if is_worthwhile else 0

    def model_allowance(self) -> float:
        if self.is_short:
            return math.inf
        available = MODEL_LOAD * self._evaluating / self._cluster.crowding
        return FIRST_MODELLED + max(available / MODEL_SECONDS, LEAST_MODELLED * self.evaluations)

    def thinking_seconds(self) -> float:
        """No haste would keep up with a quick function, so its designs get their full thought."""
        return math.inf if self.is_quick else THINKING * self.cost / self._cluster.workers

    def silence(self, calls_a_worker: float) -> float:
        """A short run waits for an island that is starting up, or it would be over without it."""
        if self.cost * calls_a_worker < SHORT_RUN_SECONDS:
            return SHORT_RUN_SECONDS
        return min(max(0.05 * self.cost, 0.25), 5.0)
