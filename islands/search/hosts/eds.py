"""Enhanced Directed Search as an island of its own (Laredo 2015).

The thesis is given a start on the front, and covers that piece. So this host only keeps the best
points, and breeds from them as NSGA-II does: for a generation each time that a piece is covered,
to find others, and for workers that the continuation cannot keep busy.
"""

from islands.search.hosts.nsga2 import Nsga2


class Eds(Nsga2):
    couplings = {**Nsga2.couplings, "eds": "refiners.eds:Alone"}
    own_refiner = "eds"
