"""Keeping the MPI programs of evaluations that share a node off each other's cores.

A launcher such as mpirun pins its ranks from the first core up, unaware of any other launcher.
"""

import os

_UNPINNED = {
    "OMPI_MCA_hwloc_base_binding_policy": "none",  # Open MPI 4
    "PRTE_MCA_hwloc_default_binding_policy": "none",  # Open MPI 5
    "I_MPI_PIN": "0",  # Intel MPI
    "MV2_ENABLE_AFFINITY": "0",  # MVAPICH2
}


def mpi_variables(cpus: int) -> dict[str, str]:
    """For an evaluation with so many CPUs. What the user has set stays."""
    if cpus >= (os.cpu_count() or 1):
        return {}
    return {name: value for name, value in _UNPINNED.items() if name not in os.environ}
