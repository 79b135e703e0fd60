"""A node's memory: how much of it evaluations get, and who is to blame when it runs out."""

import os
import re

from islands.record.history import Failure

# Ray would set 30% of the memory aside for its messages. What does not fit here goes to disk.
OBJECT_STORE_BYTES = 256 * 2**20
LARGEST = Failure("crashed", "Ray killed its process, the largest on a node short of memory")
BYSTANDER = Failure(
    "lost",
    "Ray killed its process to free memory that others may have used\n"
    'Say what an evaluation needs, as in resources={"memory": 8e9}.',
)
_MONITOR, _THRESHOLD = "RAY_memory_monitor_refresh_ms", "RAY_memory_usage_threshold"
_LARGEST_PROCESS = re.compile(r"PID\s+MEM\(GB\)\s+COMMAND\s+(\d+)")


def memory_variables() -> dict[str, str]:
    """For a node that we start. Short of memory, Ray would kill the evaluations that began last,
    where the operating system kills the largest process. Who sets Ray's killer up keeps it."""
    return {} if {_MONITOR, _THRESHOLD} & os.environ.keys() else {_MONITOR: "0"}


def is_largest(worker: str, message: str) -> bool:
    """By the message with which Ray killed it, which lists the node's largest processes."""
    largest = _LARGEST_PROCESS.search(message)
    return largest is not None and worker.endswith(f":{largest[1]}")
