"""An MPI program. Each rank prints its host, how many ranks there are, and the cores it may use."""

import ctypes
import json
import os
import socket

mpi = ctypes.CDLL("libmpi.so.40", ctypes.RTLD_GLOBAL)
world, ranks = ctypes.c_char.in_dll(mpi, "ompi_mpi_comm_world"), ctypes.c_int()
mpi.MPI_Init(None, None)
mpi.MPI_Comm_size(ctypes.byref(world), ctypes.byref(ranks))
mpi.MPI_Finalize()
facts = {"node": socket.gethostname(), "ranks": ranks.value, "cores": len(os.sched_getaffinity(0))}
os.write(1, f"{json.dumps(facts)}\n".encode())
