import json
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import numpy as np
import piqp
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import equipoise

COURNOT = "examples/cournot.toml"
ANSWER = [[25], [15], [5], [0]]
ENDLESS = {"algorithm": "itr", "tolerance": 0, "max_rounds": 10**15, "time_limit": 60}


def test_a_path_gives_the_known_answer_and_all_of_the_result():
    result = equipoise.solve(Path(COURNOT))
    assert (result.status, result.ids) == ("converged", ["hydro", "coal", "gas", "oil"])
    assert_allclose(result.x, ANSWER, atol=1e-6)
    assert_allclose([result.average, result.price, result.multipliers], [[11.25], [-55], [20]])
    assert_array_equal(result.history[-1], [result.rounds, result.residual])
    assert result.x.flags.writeable


def test_a_dict_takes_arrays_of_any_type_and_layout():
    game = equipoise.read_game("tests/released/v0_1/files/game.toml")
    stored = json.loads(Path("tests/released/v0_1/files/result.json").read_text())
    game["dimension"] = np.int64(2)
    game["price"]["slope"] = np.asfortranarray(game["price"]["slope"], dtype=np.float32)
    game["price"]["offset"] = np.array([-6, 0, -9])[::-2]
    game["agents"][0]["upper"] = range(3, 5)
    assert_allclose(equipoise.solve(game).x, [one["x"] for one in stored["agents"]], atol=1e-6)


def test_the_command_and_the_function_agree(command, tmp_path):
    game = equipoise.generate("heterogeneous", agents=20, seed=4, cap=0.15)
    printed = command("generate", "heterogeneous", "--agents=20", "--seed=4", "--cap=0.15")
    assert json.loads(printed.stdout) == game
    equipoise.save_game(tmp_path / "game.toml", game)
    flags = "--json", "--algorithm=cppp", "--acceleration=relaxed", "--processes=2"
    expected = json.loads(command("solve", tmp_path / "game.toml", *flags).stdout)
    result = equipoise.solve(game, algorithm="cppp", acceleration="relaxed")
    assert (result.algorithm, result.rounds) == ("cppp", expected["rounds"])
    assert_allclose(result.x, [one["x"] for one in expected["agents"]], atol=1e-9)


def test_the_batteries_example_agrees_with_piqp_on_its_potential():
    game = equipoise.read_game("examples/batteries.toml")
    count, slots = len(game["agents"]), game["dimension"]
    each = {
        key: np.repeat([one[key] for one in game["agents"]], slots) for key in game["agents"][0]
    }
    coupling = np.kron(np.ones((count, count)) + np.eye(count), np.eye(slots)) / count
    rows = np.r_[np.tile(np.eye(slots), count), np.kron(np.eye(count), np.tri(slots))]
    solver = piqp.DenseSolver()
    solver.setup(
        np.asfortranarray(np.diag(each["quadratic"]) + coupling),
        np.tile(game["price"]["offset"], count),
        np.asfortranarray(np.kron(np.eye(count), np.ones(slots))),
        np.zeros(count),
        np.asfortranarray(rows),
        np.r_[np.full(slots, -np.inf), each["running_min"]],
        np.r_[game["shared"]["at_most"], each["running_max"]],
        each["lower"],
        each["upper"],
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    assert_allclose(equipoise.solve(game).x.ravel(), solver.result.x, atol=1e-5)


def test_a_run_that_does_not_converge_raises_nothing():
    stopped = equipoise.solve(COURNOT, algorithm="pfb", max_rounds=4)
    assert (stopped.status, stopped.rounds, stopped.x.shape) == ("round_limit", 4, (4, 1))
    overbooked = equipoise.solve("tests/games/overbooked.toml")
    assert (overbooked.status, overbooked.infeasible_rows) == ("infeasible", [0, 1])


def test_a_warm_start_saves_rounds():
    game = equipoise.generate("fleet", agents=30)
    cold = equipoise.solve(game)
    assert equipoise.solve(game, warm_start=cold).rounds <= 3 < cold.rounds


def test_verify_takes_a_result_an_array_and_a_file():
    assert equipoise.verify(COURNOT, equipoise.solve(COURNOT))
    assert equipoise.verify(
        "tests/released/v0_1/files/game.json", "tests/released/v0_1/files/result.json"
    )
    assert_allclose(equipoise.verify(COURNOT, ANSWER).multipliers, [20], rtol=1e-4)
    assert not equipoise.verify(COURNOT, [24.99, 15, 5, 0])
    assert equipoise.verify(COURNOT, ANSWER, multipliers=[21]).verdict == "wrong_multipliers"
    other = equipoise.verify("tests/games/river.toml", [0, 6.47333, 22.2808])
    assert other.verdict == "non_variational"
    assert "non-variational" in str(other)
    with pytest.raises(ValueError, match="3 rows, but the game has 4"):
        equipoise.verify(COURNOT, ANSWER[:3])


@pytest.mark.parametrize("fault", ["quadratic = -1", "uper = 1", "upper = [1, 2]", "upper = -1"])
def test_errors_carry_the_message_of_the_command(command, tmp_path, fault):
    path = tmp_path / "game.toml"
    path.write_text(Path(COURNOT).read_text().replace("linear = 20", fault))
    with pytest.raises(ValueError, match='line 13: agent "coal"') as raised:
        equipoise.solve(path)
    assert command("solve", path).stderr == f"error: {raised.value}\n"


@pytest.mark.parametrize(
    ("game", "options", "kind", "words"),
    [
        ("missing.json", {}, FileNotFoundError, "missing.json"),
        (7, {}, TypeError, "a path or a dict"),
        ({"dimension": {1}}, {}, TypeError, "dimension.*found set"),
        ({"dimenson": 1}, {}, ValueError, 'did you mean "dimension"'),
        (COURNOT, {"tolerence": 1}, TypeError, "did you mean 'tolerance'"),
        (COURNOT, {"algorithm": "simplex"}, ValueError, "choose from"),
        (COURNOT, {"max_rounds": -1}, ValueError, "max_rounds"),
        (COURNOT, {"time_limit": -1}, ValueError, "time_limit"),
        ("tests/games/spiral.toml", {"algorithm": "pfb"}, ValueError, "no guarantee"),
    ],
)
def test_bad_input_raises_an_ordinary_exception(game, options, kind, words):
    with pytest.raises(kind, match=words):
        equipoise.solve(game, **options)


def test_a_dict_that_holds_itself_is_refused():
    game = {}
    game["price"] = game
    with pytest.raises(ValueError, match="nested"):
        equipoise.solve(game)


def test_ctrl_c_from_another_thread_ends_a_solve():
    # A shell starts its background jobs with the signal ignored, and Python leaves it so.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread can send the signal during the solve only if the GIL is free.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    before = os.times().elapsed
    with pytest.raises(KeyboardInterrupt):
        equipoise.solve(COURNOT, **ENDLESS)
    assert os.times().elapsed - before < ENDLESS["time_limit"] / 2
    assert equipoise.solve(COURNOT).status == "converged"


def status_of(seed):
    return equipoise.solve(equipoise.generate("homogeneous", agents=600, seed=seed)).status


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_has():
    assert status_of(0) == "converged"
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(status_of, (1,)).get(timeout=60) == "converged"


def test_the_stubs_match_the_native_module(tmp_path):
    stubtest = [sys.executable, "-m", "mypy.stubtest", "equipoise._native"]
    checked = subprocess.run(stubtest, cwd=tmp_path, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_the_script_shows_progress_on_a_terminal_and_answers_ctrl_c():
    ours, theirs = os.openpty()
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in ENDLESS.items()]
    script = Path(sysconfig.get_path("scripts"), "equipoise")
    words, terminal = [script, "solve", COURNOT, "--json", *flags], {"TERM": "xterm"}
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=theirs, env=terminal) as run:
        os.close(theirs)
        shown = b""
        while not re.search(rb"itr  round \d+  residual", shown):
            shown += os.read(ours, 1000)
        run.send_signal(signal.SIGINT)
        assert json.load(run.stdout)["status"] == "interrupted"
    os.close(ours)
    assert run.returncode == 4


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows its limits")
def test_a_game_that_needs_too_much_memory_raises():
    script = """
import resource, equipoise
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
price = {"kind": "affine", "slope": 1}
agents = [{"id": str(number)} for number in range(20_000)]
equipoise.solve({"dimension": 10_000, "price": price, "agents": agents}, threads=2)
"""
    alone = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=alone)
    assert "ValueError: not enough memory: running 20000 agents" in run.stderr
