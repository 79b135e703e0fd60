"""Finding out what tasks did that ended without a last word."""

import time
from dataclasses import dataclass
from pathlib import Path

import ray
from ray.exceptions import RayError

from islands.engine.on_ray import remote
from islands.engine.on_ray.cluster import Cluster, on_node
from islands.engine.on_ray.spool import Account, read_files
from islands.problem.schema import Schema

SALVAGE_SECONDS = 10.0  # for the nodes to hand over their workers' files


@dataclass(frozen=True)
class Salvage:
    accounts: dict[int, Account]  # by task
    silent: list[str]  # nodes that count as alive, and did not answer


def salvaged(
    tasks: set[int], is_final: bool, spool: Path, cluster: Cluster, schema: Schema
) -> Salvage:
    accounts: dict[int, Account] = {}
    sizes: dict[int, int] = {}

    def take(files: dict[int, bytes]) -> None:
        for task, data in files.items():
            # A network file system may show other nodes an older state of the file.
            if len(data) > sizes.get(task, 0) and (account := Account.of(data, schema)):
                accounts[task], sizes[task] = account, len(data)

    take(read_files(spool, tasks))
    are_all_here = sum(account.node == cluster.home for account in accounts.values()) == len(tasks)
    if cluster.is_private or (are_all_here and not is_final):
        return Salvage(accounts, [])
    cluster.refresh()
    # The driver's own node too, whose workers may have another user or temporary folder.
    asked = {
        node: remote.salvage_there.options(scheduling_strategy=on_node(node, False)).remote(
            spool, tasks, is_final
        )
        for node in cluster.nodes
    }
    silent, deadline = [], time.monotonic() + SALVAGE_SECONDS
    for node, answer in asked.items():
        try:
            take(ray.get(answer, timeout=max(deadline - time.monotonic(), 0)))
        except RayError:
            silent.append(node)
    return Salvage(accounts, silent)
