import numpy as np

import islands
from islands.search.island import SingleIsland
from islands.search.under_way import Changes, UnderWay
from tests.support import bowls, context_for, points_at, run_inline


def test_an_island_keeps_what_began_and_has_not_ended():
    under_way, changes = UnderWay(1), Changes({1: np.array([[0.1], [0.2]]), 2: np.array([[0.3]])})
    under_way.apply(changes)
    changes = Changes({3: np.array([[0.4]]), 4: np.array([[0.5]])})
    changes.end(1)
    changes.end(3)
    under_way.apply(changes)
    assert under_way.X.tolist() == [[0.3], [0.5]]


def requests_of(monkeypatch, *arguments, **options):
    """A run, and each request with its island and the designs that it then saw under way."""
    seen, step = [], SingleIsland.step

    def watched(island, request, migrants=None):
        reply = step(island, request, migrants)
        seen.append((island.index, request, len(island.context.pending)))
        return reply

    monkeypatch.setattr(SingleIsland, "step", watched)
    return run_inline(bowls(), *arguments, **options), seen


def test_each_design_under_way_is_sent_to_an_island_once(monkeypatch):
    _, seen = requests_of(monkeypatch, 300, "eda", workers=100)
    assert sum(len(request.under_way.began) for _, request, _ in seen) <= 300
    assert {count for *_, count in seen} == {99}


def test_without_migration_an_island_hears_only_of_the_start_and_its_own(monkeypatch):
    apart = islands.Migration(migrants=0)
    result, seen = requests_of(monkeypatch, 200, "eda,nsga2", migration=apart)
    makers = {tuple(row.x): row.island for row in result.history}
    for index, (own, other) in enumerate([("eda", "nsga2"), ("nsga2", "eda")]):
        heard = {makers[tuple(x)] for it, request, _ in seen if it == index for x in request.news.X}
        assert own in heard and other not in heard and len(heard) == 2


def test_an_island_remembers_more_than_one_wave_of_thousands_of_workers():
    memory, wave = context_for(1, 2, workers=4000).memory, points_at(np.ones((4000, 2)))
    for _ in range(6):
        memory.add(wave)
    assert len(memory) >= 2 * len(wave)
