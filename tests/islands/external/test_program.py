import json
import pickle
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import run_inline

import islands
from islands import Program
from islands.external import files, outputs
from islands.external.program import ProgramError


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    return folder


def shell(script, *arguments):
    return ["sh", "-c", script, "sh", *arguments]


def read(text, how):
    return Program(["cat"], how, stdin=text)({})


@pytest.mark.parametrize(
    ("text", "how", "expected"),
    [
        ("CD = 9\nCDp = 3\nCD = 0.25 converged\n", r"CD =", 0.25),
        ("drag: 1.5D-03", "drag", 0.0015),
        ("drag 0.25-102", "drag", 0.25e-102),
        ("drag = 12.5kN", "drag", 12.5),
        ("a\r\ndrag is -.5\r\n", r"^drag is (\S+)$", -0.5),
        ("took 12.75 s", r"\d+\.\d+", 12.75),
        ('[info] solving\n{"a": {"b": [1, 2.5]}}\n[3] done\n', {"json": "a.b.1"}, 2.5),
        ('{"a": 1}\n{"a": 2}\n', {"json": "a"}, 2),
        ('{\n"a.b": "7",\n"c":\n[1]\n}', {"json": "a.b"}, 7),
        ("step 1 of 2\n*****\n1, 2\n3e2\n", {"position": -1}, 300),
        ("1 2 3", {"position": 2}, 2),
        ("version 6.99\n[4.5]\n", {}, 4.5),
    ],
)
def test_an_output_is_read(text, how, expected):
    assert read(text, {"y": how}) == {"y": expected}


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        ("lift = 1", "drag", "nothing matches the pattern 'drag'"),
        ("drag = 1\ndrag = *******", "drag", r"the line 'drag = \*+'"),
        ("drag = 1\ndrag = NaN", "drag", "y is nan"),
        ("drag = 1,5", "drag", "decimal comma"),
        ("drag =\n5", "drag", "not a number"),
        ('{"mass": 1}', {"json": "mas"}, "did you mean 'mass'"),
        ('{"a": null}', {"json": "a"}, "'null' is not a number"),
        ('{"a": 1}\n{"a": 2', {"json": "a"}, "not valid JSON"),
        ("1 2", {}, "has 2 numbers .* but 1 are expected"),
        ("1 ***** 3", {"position": 2}, "y is nan"),
        ("1", {"position": 2}, "only 1 numbers"),
        ("1", {"file": "out.txt"}, "did not write out.txt"),
    ],
)
def test_a_missing_or_doubtful_output_is_a_failure(text, how, message):
    with pytest.raises(ProgramError, match=message):
        read(text, {"y": how})


def test_only_a_pattern_reads_a_very_long_log(monkeypatch):
    monkeypatch.setattr(outputs, "OUTPUT_BYTES", 100)
    assert read("log\n" * 100 + "y = 2", {"y": "y ="}) == {"y": 2}
    with pytest.raises(ProgramError, match="more than 100 bytes"):
        read("log\n" * 100 + "2", ["y"])


def test_placeholders_are_filled_in_templates_and_other_braces_stay(tmp_path):
    template = '{"a":{{a}},"b":{{ b:.2f }}} {{{n:03d}}} {{on}} {{{{a}} {{values}}\n{{json}}'
    program = Program(
        shell('cp deep/in "$1"; echo $A', tmp_path / "seen"),
        ["y"],
        templates={"deep/in": template},
        environment={"A": "{{a}}"},
    )
    design = {"a": 0.1 + 0.2, "b": np.float64(2), "n": 7, "on": True}
    assert program(design) == {"y": 0.1 + 0.2}
    first, second = (tmp_path / "seen").read_text().splitlines()
    assert first == (
        '{"a":0.30000000000000004,"b":2.00} {007} true {{a}} 0.30000000000000004 2.0 7 true'
    )
    assert json.loads(second) == design


def test_a_templates_legacy_bytes_and_line_ends_are_kept(tmp_path):
    (tmp_path / "t").write_bytes(b"gr\xf6\xdfe {{x1}}\r\n")
    command = shell('cp in "$1"; echo 1', tmp_path / "seen")
    Program(command, ["y"], templates={"in": Path("t")}, here=tmp_path)([2.5])
    assert (tmp_path / "seen").read_bytes() == b"gr\xf6\xdfe 2.5\r\n"


def test_unnamed_variables_become_an_argument_each():
    program = Program(shell('echo $# "$2" "$4"', "{{values}}", "{{x1:d}}"), ["count", "b", "a"])
    assert program(np.array([3.0, 0.5, 9.0])) == {"count": 4, "b": 0.5, "a": 3}


def test_a_value_reaches_the_program_as_one_untouched_argument(tmp_path):
    text = f"a b; touch {tmp_path}/x $(touch {tmp_path}/x) '\" * {{{{other}}}}"
    program = Program(shell('printf %s "$1" > "$2"; echo 1', "{{v}}", tmp_path / "seen"), ["y"])
    program({"v": text, "other": 1})
    assert (tmp_path / "seen").read_text() == text
    assert not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    "start", [["sh", "-c"], ["env", "/bin/bash", "-lc"], ["bash", "-o", "pipefail", "-c"]]
)
def test_a_value_inside_a_shell_script_is_refused(start):
    with pytest.raises(ValueError, match="into the shell script"):
        Program([*start, "sim {{x}}"], ["y"])


def test_a_scripts_own_option_may_take_a_value(tmp_path):
    (tmp_path / "run.sh").write_text('echo "$2"')
    program = Program(["sh", "run.sh", "-c", "{{x}}"], ["y"], files=["run.sh"], here=tmp_path)
    assert program({"x": 4}) == {"y": 4}


def test_the_folder_goes_on_success_and_stays_on_failure(scratch):
    program = Program(shell('echo 1; echo "$PWD/mesh is bad" >&2; exit "$1"', "{{code}}"), ["y"])
    program({"code": 0})
    assert not list(scratch.iterdir())
    with pytest.raises(ProgramError) as caught:
        program({"code": 3})
    (folder,) = scratch.iterdir()
    first, _, rest = str(caught.value).partition("\n")
    assert first == "the program exited with status 3: ./mesh is bad"
    assert str(folder) in rest
    assert (folder / "islands.command").read_text().endswith(" sh 3\n")


def test_other_exit_codes_can_count_as_success():
    assert Program(shell("echo 1; exit 2"), ["y"], exit_codes=[0, 2])({}) == {"y": 1}
    assert Program(shell("echo 1; kill $$"), ["y"], exit_codes="any")({}) == {"y": 1}
    with pytest.raises(ProgramError, match="signal 15"):
        Program(shell("echo 1; kill $$"), ["y"])({})


def test_a_failure_mentions_its_likely_cause(tmp_path):
    (tmp_path / "run.sh").write_text("echo 1")
    for command, carried, hint in [
        (["sh", "run.sh"], [], "list it in files"),
        (["./run.sh"], ["run.sh"], "not executable"),
        (["true", ">", "out"], [], "'>' is a plain argument"),
        (["no-such-simulator"], [], "'no-such-simulator' cannot be started"),
    ]:
        with pytest.raises(ProgramError, match=hint):
            Program(command, ["y"], files=carried, here=tmp_path)({})


def test_a_pickled_program_needs_none_of_its_source_files(tmp_path):
    (source := tmp_path / "source" / "mesh").mkdir(parents=True)
    (source / "size").write_text("12 ")
    (source.parent / "template").write_text("{{x}}")
    (source.parent / "run").write_text("#!/bin/sh\ncat mesh/size in")
    (source.parent / "run").chmod(0o755)
    options = {"templates": {"in": Path("template")}, "files": ["run", "mesh"]}
    packed = pickle.dumps(Program(["run"], ["a", "b"], here=source.parent, **options))
    shutil.rmtree(source.parent)
    assert pickle.loads(packed)({"x": 0.5}) == {"a": 12, "b": 0.5}


def test_a_leftover_result_is_not_carried_along(tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case" / "out").write_text("1")
    program = Program(["true"], ["y"], files=["case"], output_file="case/out", here=tmp_path)
    with pytest.raises(ProgramError, match="did not write"):
        program({})


def test_files_past_the_limit_are_refused(tmp_path):
    with (tmp_path / "mesh").open("wb") as file:
        file.truncate(files.CARRIED_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 16 MiB"):
        Program(["true"], ["y"], files=[tmp_path / "mesh"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"command": "sim -x 1"}, '["sim", "-x", "1"]'),
        ({"command": []}, "command is empty"),
        ({"outputs": "y"}, "outputs must be a list"),
        ({"outputs": {"y": "(a)(b)"}}, "2 groups"),
        ({"templates": {"../in": ""}}, "within the evaluation's own folder"),
        ({"output_file": "/tmp/out"}, "within the evaluation's own folder"),
        ({"files": "sim.py"}, "files must be a list"),
        ({"timeout": 0}, "timeout must be above 0"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        Program(**{"command": ["true"], "outputs": ["y"]} | arguments)


def test_eight_evaluations_at_once_that_all_write_out_txt_keep_their_own_results(tmp_path):
    (meeting := tmp_path / "meeting").mkdir()
    # Each writes its result, then waits until all eight have.
    script = 'echo "$1" > out.txt; : > "$2/$1"; until [ $(ls "$2" | wc -l) = 8 ]; do sleep .1; done'
    program = Program(shell(script, "{{x}}", meeting), ["y"], output_file="out.txt", timeout=60)
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda x: program({"x": x})["y"], range(8)))
    assert found == list(range(8))


def test_a_run_records_values_failures_timeouts_and_the_parameter():
    script = 'case $2 in bad) exit 1;; slow) sleep 600;; esac; echo "$1" "$3"'
    program = Program(
        shell(script, "{{n}}", "{{kind}}", "{{wind}}"), ["a", "b"], parameter="wind", timeout=2
    )
    variables = {"n": islands.Integer(4, 4), "kind": islands.Choice(["good", "bad", "slow"])}
    wind = islands.Parameter("wind", [2.5, 7])
    problem = islands.Problem(program, variables, ["a", "b"], parameter=wind)
    history = run_inline(problem, 6, "nsga2").history
    outcomes = {(it.x[1], it.status) for it in history}
    assert outcomes == {("good", "ok"), ("bad", "error"), ("slow", "timeout")}
    assert sorted(history.F[history.status == "ok"].tolist()) == [[4, 2.5], [4, 7]]


@pytest.mark.parametrize(("script", "is_advised"), [("echo y = 2; exit 1", True), ("false", False)])
def test_exit_codes_is_mentioned_only_if_the_outputs_are_there(script, is_advised):
    with pytest.raises(ProgramError, match="exited with status 1") as caught:
        Program(shell(script), {"y": "y ="})({})
    assert ("exit_codes = [0, 1]" in str(caught.value)) == is_advised


def test_an_expression_of_an_unread_output_is_not_blamed():
    with pytest.raises(ProgramError, match="energy cannot be read") as caught:
        read("done", {"energy": "energy =", "loss": {"expression": "2 * energy"}})
    assert "loss" not in str(caught.value)


def test_json_has_the_inputs_too():
    outputs = {"side": {"json": "side"}, "area": {"json": "area"}}
    program = Program(["echo", "{{json}}"], outputs, inputs={"area": "side ** 2"})
    assert program({"side": 1.5}) == {"side": 1.5, "area": 2.25}
