"""Whatever a damaged record held, every other row keeps its id."""

import numpy as np
import pytest
from support import bowls, run_inline

import islands
from islands.record import codec
from islands.record.frames import frame, scan
from islands.record.journal import JOURNAL

pytestmark = pytest.mark.filterwarnings("ignore:.*is damaged from byte")


def frames_of(folder, is_numbered=True):
    """Earlier releases did not number their records."""
    contents = [codec.unpack(payload) for payload in scan((folder / JOURNAL).read_bytes())]
    for content in [] if is_numbered else contents:
        content.pop("first", None)
    return [frame(codec.pack(content)) for content in contents]


def wipe(folder, frames, mark):
    place = next(place for place, it in enumerate(frames) if mark in it)
    frames[place] = bytes(len(frames[place]))
    (folder / JOURNAL).write_bytes(b"".join(frames))


def laboratory(folder):
    """Three given results and three designs, of which the second is told."""
    known = [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]], [[1, 6], [2, 5], [3, 4]]
    lab = islands.Optimizer(bowls(2, None), run_dir=folder, initial=known, algorithms="nsga2")
    lab.tell(lab.ask(3)[1].id, (7, 8))
    return lab.result.history.X


def test_no_changed_byte_moves_an_id_in_a_journal_without_numbers(tmp_path):
    X = laboratory(tmp_path)
    frames = frames_of(tmp_path, is_numbered=False)
    for count in (len(frames) - 1, len(frames)):  # before the result was told, and after
        data = b"".join(frames[:count])
        for place in range(data.index(b"\xa7results") - 20, len(data), 5):
            harmed = bytearray(data)
            harmed[place] ^= 1 << place % 7
            (tmp_path / JOURNAL).write_bytes(harmed)
            history = islands.load(tmp_path).history
            is_sound = history.status != "damaged"
            assert len(history) == 6 and is_sound.sum() >= 3, place
            assert (history.X[is_sound] == X[is_sound]).all(), place


@pytest.mark.parametrize("is_numbered", [True, False])
def test_later_records_show_how_many_rows_were_wiped_out(tmp_path, is_numbered):
    X = laboratory(tmp_path)
    wipe(tmp_path, frames_of(tmp_path, is_numbered), b"\xa5given")
    lab = islands.Optimizer(bowls(2, None), run_dir=tmp_path)
    lab.tell(5, (9, 1))
    assert lab.ask()[0].id == 6
    result = islands.load(tmp_path)
    assert result.history.status[:6].tolist() == ["damaged"] * 3 + ["pending", "ok", "ok"]
    assert result.ids.tolist() == [4, 5] and result.X.tolist() == X[4:].tolist()
    assert (result.evaluations, result.failures) == (2, 0)


@pytest.mark.parametrize(
    "problem",
    [
        islands.Problem(
            lambda d: (d["n"], d["x"] - d["n"]),
            {"n": islands.Integer(1, 9), "x": (0, 1), "size": islands.Choice([4, 2])},
            2,
        ),
        bowls(2, lambda x, wind: (x[0], wind - x[0]), parameter=islands.Parameter("wind", [1, 2])),
        islands.Problem(lambda order: order[:2], islands.Permutation(4), 2, noisy=True),
    ],
)
def test_a_run_with_lost_rows_goes_on_and_can_be_shown(tmp_path, problem):
    before = run_inline(problem, 12, "nsga2", run_dir=tmp_path)
    wipe(tmp_path, frames_of(tmp_path), b"\xa7results")
    result = run_inline(problem, 16, "nsga2", run_dir=tmp_path, resume=True)
    assert (len(result.history), result.history[0].status) == (17, "damaged")
    np.testing.assert_array_equal(result.history.F[1:12], before.history.F[1:])
    assert "damaged" in str(result)
    result.to_csv(tmp_path / "all.csv", history=True)
    result.report(tmp_path / "report.html")


def test_a_lost_row_takes_no_design_from_a_finite_space(tmp_path):
    problem = islands.Problem(lambda x: (x[0], -x[0]), [islands.Integer(1, 5)], 2)
    run_inline(problem, 2, "nsga2", run_dir=tmp_path)
    wipe(tmp_path, frames_of(tmp_path), b"\xa7results")
    result = run_inline(problem, 9, "nsga2", run_dir=tmp_path, resume=True)
    assert result.X.ravel().tolist() == [1, 2, 3, 4, 5]
