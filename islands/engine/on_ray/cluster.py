"""What the cluster's nodes can hold, as they come and go."""

import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

import ray
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from islands.basics.system.cpus import usable_cpus

REFRESH_SECONDS = 2.0
DEVICES = "GPU", "TPU", "NPU", "HPU", "neuron_cores"  # a process learns its own from a variable


class Cluster:
    def __init__(
        self, workers: int | None, resources: Mapping[str, float] | None, is_private: bool
    ) -> None:
        self._wanted = workers
        self._is_outgrown = False  # by the workers that the run was steered to
        self.is_private = is_private
        # A private Ray is told of as many CPUs as the workers need.
        self._most_cores = usable_cpus() if is_private else math.inf
        self._is_stated = resources is not None
        self.need = {"CPU": 1.0, **(resources or {})}
        self._reserves = self._is_stated and any(self.need.values())  # what the user asked for
        self.home = ray.get_runtime_context().get_node_id()
        self.needs_device = any(self.need.get(name) for name in DEVICES)
        self.nodes: dict[str, dict[str, float]] = {}  # the resources of each that is alive
        self.last_loss = -math.inf  # when a node was last found to be gone
        self.refresh()

    def resize(self, workers: int) -> None:
        self._is_outgrown |= not self._is_stated and workers > max(self.workers, self.capacity)
        self._wanted = workers

    def refresh(self) -> None:
        alive = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
        if self.nodes.keys() - alive.keys():
            self.last_loss = time.monotonic()
        self.nodes = alive
        self._cpus = sum(held.get("CPU", 0) for held in alive.values())
        self.capacity = sum(self._fits(held) for held in alive.values())
        self._checked = time.monotonic()

    def refresh_if_due(self) -> None:
        if time.monotonic() - self._checked > REFRESH_SECONDS:
            self.refresh()

    def _fits(self, held: Mapping[str, float]) -> int:
        ratios = [held.get(name, 0) / amount for name, amount in self.need.items() if amount]
        return math.floor(min(ratios, default=held.get("CPU", 0)) + 1e-9)

    def room_on(self, node: str) -> int:
        """The most tasks that can be running there."""
        if self._reserves:
            return self._fits(self.nodes[node])
        share = self.nodes[node].get("CPU", 0) / (self._cpus or 1)
        return math.ceil(share * self.workers) if self.need["CPU"] else self.workers

    def shortage(self, of_free: bool) -> str | None:
        """Why no evaluation can begin: what no node has, or with `of_free` what others hold."""
        needs = {name: amount for name, amount in self.need.items() if amount}
        if not self.capacity and needs:
            most = {name: max(held.get(name, 0) for held in self.nodes.values()) for name in needs}
            lacking = [name for name in needs if most[name] < needs[name]]
            has = f"the most on a node is {_amounts(most, lacking)}"
            why = has if lacking else "no node has them together"
            return f"an evaluation needs {_amounts(needs, needs)}, and {why}"
        if of_free and (self._is_stated or self._cpus >= self.workers):
            available = ray.available_resources()
            free = {name: available.get(name, 0) for name in needs}
            if lacking := [name for name in needs if free[name] < needs[name]]:
                left = f"other work leaves {_amounts(free, lacking)}"
                return f"an evaluation needs {_amounts(needs, lacking)}, and {left}"
        return None

    @property
    def is_too_small(self) -> bool:
        """Whether it holds fewer evaluations at once than the user asked for."""
        return self._reserves and 0 < self.capacity < self.workers

    @property
    def workers(self) -> int:
        return self._wanted or max(self.capacity, 1)

    @property
    def holds_tasks_back(self) -> bool:
        """Only a Ray that cannot grow, and has no room for more, makes extra tasks wait."""
        is_full = any(self.need.values()) and self.capacity <= self.workers
        return self.is_private and is_full and not self._is_outgrown

    @property
    def crowding(self) -> float:
        """Workers to a real core."""
        return self.workers / max(min(self._cpus, self._most_cores), 1)

    @property
    def threads(self) -> int:
        return max(int(self.need["CPU"]), 1)

    def task_options(self) -> dict[str, Any]:
        need = dict(self.need)
        if self._is_outgrown and self.is_private:
            # Tasks under way may hold every CPU for hours, and then not even a share is free.
            need["CPU"] = 0
        elif not self._is_stated and 0 < self._cpus < self.workers:
            # The user asked for more evaluations at once than there are CPUs, so they share.
            need["CPU"] = math.floor(self._cpus / self.workers * 1e4) / 1e4
        options = {"num_cpus": need.pop("CPU"), "num_gpus": need.pop("GPU", 0)}
        memory = need.pop("memory", None)
        return options | {"memory": memory and int(memory), "resources": need}

    def place_of_island(self, island: int, is_again: bool) -> NodeAffinitySchedulingStrategy:
        """Islands go round the nodes, so that losing one node loses few of them.

        A busy node passes a soft wish on. So only a restart, whose node may be leaving, is soft.
        """
        return on_node(list(self.nodes)[island % len(self.nodes)], soft=is_again)


def _amounts(amounts: Mapping[str, float], names: Iterable[str]) -> str:
    return ", ".join(f"{amounts[name]:g} {name}" for name in names)


def on_node(node: str, soft: bool) -> NodeAffinitySchedulingStrategy:
    return NodeAffinitySchedulingStrategy(node, soft=soft)
