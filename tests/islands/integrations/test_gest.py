import pickle

import numpy as np
import pytest
from gest_api.vocs import VOCS, BoundsConstraint, ContinuousVariable

from islands.integrations.gest import IslandsGenerator

PLAIN = {"variables": {"x": [0, 1]}, "objectives": {"f": "MINIMIZE"}}


def test_every_kind_of_field_keeps_its_meaning():
    vocs = VOCS(
        variables={
            "x": ContinuousVariable(domain=[0, 1], dtype=(float, (2,))),
            "n": ContinuousVariable(domain=[1, 3], dtype=int),
            "metal": {"tin", "lead"},
        },
        objectives={"gain": "MAXIMIZE"},
        constraints={
            "gain": ["LESS_THAN", 100],
            "both": BoundsConstraint(range=[0.1, 0.6], dtype=(2,)),
            "room": ["GREATER_THAN", -2.5],
        },
        constants={"scale": 2.0},
        observables={"note"},
    )
    generator = IslandsGenerator(vocs, seed=1, batch_size=3)
    for _ in range(10):
        points = generator.suggest()
        for point in points:
            x, n = point["x"], point["n"]
            gain = point["scale"] * (x[0] - x[1]) + n + (point["metal"] == "tin")
            point |= {"gain": gain, "both": x, "room": -n, "note": 7}
        generator.ingest(points)
    result = generator.result
    assert result.evaluations == 30 and result.outputs["note"].tolist() == [7]
    assert result.designs == [{"x": pytest.approx([0.6, 0.1], abs=0.03), "n": 2, "metal": "tin"}]


def test_it_suggests_exactly_so_many_or_raises_and_loses_none():
    generator = IslandsGenerator(VOCS(**PLAIN | {"variables": {"x": {1, 2, 4, 8}}}), budget=2)
    first = generator.suggest(3)
    with pytest.raises(ValueError, match="only 1"):
        generator.suggest(2)
    assert generator.suggest(0) == []
    assert sorted(point["x"] for point in first + generator.suggest(1)) == [1, 2, 4, 8]


def test_it_takes_points_of_others_failures_and_points_that_were_changed():
    generator = IslandsGenerator(VOCS(**PLAIN), algorithms="nsga2")
    moved, failed, nameless = generator.suggest(3)
    generator = pickle.loads(pickle.dumps(generator))
    generator.ingest(
        [
            moved | {"x": 0.25, "f": 1, "_id": 0.0},
            failed | {"f": None},
            {"x": nameless["x"], "f": np.float32(3)},
            {"x": 0.5, "f": 4, "_id": np.nan},
        ]
    )
    history = generator.result.history
    assert history.X[:, 0].tolist() == [0.25, failed["x"], nameless["x"], 0.5]
    assert history.F[:, 0] == pytest.approx([1, np.nan, 3, 4], nan_ok=True)
    assert len(generator.suggest(2)) == 2


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"x": 0.5, "f": 1, "_id": 9}, "no id 9"),
        ({"x": 0.5}, "lacks f"),
        ({"x": 0.5, "f": [1, 2]}, "f has 2 values"),
        ({"x": 0.5, "f": 1, "load": 3}, "load = 3"),
    ],
)
def test_a_faulty_point_is_named_and_nothing_is_taken(fault, message):
    generator = IslandsGenerator(VOCS(**PLAIN, constants={"load": 2}))
    with pytest.raises(ValueError, match=message):
        generator.ingest([{"x": 0.1, "f": 1}, fault])
    assert not len(generator.result.history)


@pytest.mark.parametrize(
    "change",
    [{"objectives": {}}, {"objectives": {"f": "EXPLORE"}}, {"variables": {"x": "CONTEXTUAL"}}],
)
def test_what_cannot_be_optimized_is_refused(change):
    with pytest.raises(ValueError, match="MINIMIZE|contextual"):
        IslandsGenerator(VOCS(**PLAIN | change))


def test_a_point_that_lacks_one_of_two_objectives_has_failed():
    generator = IslandsGenerator(VOCS(**PLAIN | {"objectives": dict.fromkeys("fg", "MINIMIZE")}))
    generator.ingest([generator.suggest(1)[0] | {"f": 1, "g": np.nan}])
    assert generator.result.history.status.tolist() == ["invalid"]
