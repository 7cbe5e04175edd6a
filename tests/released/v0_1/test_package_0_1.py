"""A program that uses every public item of the Python package of release 0.1.0. Frozen."""

import dataclasses
import datetime
import importlib.resources
import json
import subprocess
import sysconfig
import zoneinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import equipoise
from equipoise import (
    CustomGame,
    Options,
    Player,
    Result,
    Schedule,
    Table,
    Verification,
    charge,
    generate,
    read_game,
    save_game,
    solve,
    verify,
)

FILES = Path(__file__).parent / "files"
# Each takes 2, at the price -5 and the multiplier 3.
DUOPOLY = {
    "dimension": 1,
    "price": {"kind": "affine", "slope": 2, "offset": -9},
    "shared": {"at_most": [4]},
    "agents": [{"id": "north"}, {"id": "south"}],
}
RESULT = {
    "status": str,
    "algorithm": str,
    "acceleration": str,
    "iterations": int,
    "rounds": int,
    "residual": float,
    "solve_seconds": float,
    "x": np.ndarray,
    "ids": list,
    "average": np.ndarray,
    "price": np.ndarray,
    "multipliers": np.ndarray,
    "history": np.ndarray,
    "infeasible_rows": list,
    "notes": list,
}
SCHEDULE = {**RESULT, "charging": dict, "vehicles": list, "summary": str}
VERIFICATION = {
    "passed": bool,
    "verdict": str,
    "tolerance": float,
    "private_violation": float,
    "shared_violation": float,
    "kkt_residual": float,
    "epsilon": float,
    "epsilon_agent": str,
    "relative_epsilon": float,
    "multipliers": np.ndarray,
    "notes": list,
    "report": str,
}
OPTIONS = Options(
    algorithm="pfb",
    acceleration="inertial",
    tolerance=1e-8,
    max_rounds=10_000,
    time_limit=600.0,
    threads=1,
    warm_start=[[1.0], [1.0]],
    primal_step=0.1,
    dual_step=0.1,
    theta=0.1,
    cocoercivity=0.3,
    paper_steps=True,
    force=True,
)


def expect_attributes(value, kind, attributes):
    """It has them, and can be built from them alone."""
    assert isinstance(value, kind)
    for name, attribute_kind in attributes.items():
        assert isinstance(getattr(value, name), attribute_kind), name
    rebuilt = kind(**{name: getattr(value, name) for name in attributes})
    assert attributes.keys() <= dataclasses.asdict(rebuilt).keys()


def test_the_package_has_its_names_its_types_and_its_script():
    names = "CustomGame Options Player Result Schedule Table Verification"
    names += " charge generate read_game save_game solve verify"
    assert set(names.split()) <= set(equipoise.__all__)
    assert importlib.resources.files("equipoise").joinpath("py.typed").is_file()
    script = Path(sysconfig.get_path("scripts"), "equipoise")
    assert equipoise.__version__ in subprocess.check_output([script, "--version"], text=True)
    assert subprocess.run([script, "solve", FILES / "overbooked.toml"]).returncode == 3


def test_solve_gives_a_result():
    result = solve(game=DUOPOLY)
    expect_attributes(result, Result, RESULT)
    assert (result.status, result.ids) == ("converged", ["north", "south"])
    assert_allclose(result.x, [[2], [2]], atol=1e-6)
    assert_allclose([result.average, result.price, result.multipliers], [[2], [-5], [3]], atol=1e-6)
    assert result.history.shape[1] == 2

    overbooked = solve(FILES / "overbooked.toml")
    assert (overbooked.status, overbooked.infeasible_rows) == ("infeasible", [0, 1])


def test_solve_takes_every_option():
    assert OPTIONS.keys() <= Options.__optional_keys__
    result = solve(DUOPOLY, **OPTIONS)
    assert (result.algorithm, result.acceleration) == ("pfb", "inertial")
    assert_allclose(result.x, [[2], [2]], atol=1e-5)
    assert solve(DUOPOLY, **dict.fromkeys(OPTIONS)).status == "converged"
    assert solve(DUOPOLY, algorithm="pfb", time_limit=0).status == "time_limit"
    for algorithm in ["newton", "apa", "pfb", "itr", "ppp", "fbf", "forb", "cppp"]:
        assert solve(DUOPOLY, algorithm=algorithm, max_rounds=3).algorithm == algorithm
    for name in ["none", "inertial", "alternating", "relaxed"]:
        result = solve(DUOPOLY, algorithm="cppp", acceleration=name, max_rounds=3)
        assert (result.status, result.acceleration) == ("round_limit", name)


def test_a_population_is_a_dict_of_arrays():
    agents = {"id": ["north", "south"], "lower": 0, "upper": np.array([[1.0], [9.0]])}
    assert_allclose(solve({**DUOPOLY, "agents": agents}).x, [[1], [3]], atol=1e-6)


def test_every_form_of_a_result_verifies_and_warm_starts():
    game, path = FILES / "game.json", FILES / "result.json"
    result = solve(str(game), algorithm="auto")
    for saved in [result, result.x, path, str(path), json.loads(path.read_text())]:
        assert verify(game, saved)
        assert_allclose(solve(game, warm_start=saved).x, result.x, atol=1e-6)


def test_verify_gives_its_findings():
    found = verify(game=DUOPOLY, result=[[1], [1]], multipliers=None, tolerance=1e-4)
    expect_attributes(found, Verification, VERIFICATION)
    assert (bool(found), found.verdict, found.tolerance) == (False, "not_equilibrium", 1e-4)
    assert str(found) == found.report
    assert verify(DUOPOLY, [[2], [2]], multipliers=[3]).verdict == "variational"
    assert verify(DUOPOLY, [[2], [2]], multipliers=[1]).verdict == "wrong_multipliers"
    assert verify(DUOPOLY, [[2.5], [1.5]]).verdict == "non_variational"
    assert verify(DUOPOLY, [[3], [3]]).verdict == "infeasible"


def test_games_are_generated_saved_and_read(tmp_path):
    for name in ["monotone", "heterogeneous", "homogeneous", "fleet"]:
        assert generate(name, 2, 1, None) == read_game(FILES / f"generated/{name}.json")
    game = generate(scenario="homogeneous", agents=100, seed=0, cap=0.55)
    assert game == generate("homogeneous")
    save_game(path=tmp_path / "game.toml", game=game)
    save_game(str(tmp_path / "game.json"), tmp_path / "game.toml")
    assert read_game(path=tmp_path / "game.json") == game


def test_players_are_functions():
    def gradient(x, average):
        assert x.shape == average.shape == (1,)
        return x - 4

    def prox(point, step):
        assert step > 0
        return point

    light = Player(id="light", gradient=gradient, prox=prox)
    heavy = Player("heavy", gradient, prox, [[3]])
    assert heavy == dataclasses.replace(light, id="heavy", usage=[[3]])
    assert (light.id, light.gradient, light.prox, light.usage) == ("light", gradient, prox, None)
    free = CustomGame([light, heavy], dimension=1, lipschitz=1)
    assert (free.dimension, free.lipschitz, free.cocoercivity, free.shared) == (1, 1, None, None)
    game = CustomGame(
        players=free.players, dimension=1, lipschitz=1, cocoercivity=1, shared={"equal_to": [6]}
    )
    assert_allclose(solve(game, algorithm="pfb").x, [[3], [1]], atol=1e-6)


def test_charge_takes_every_keyword(tmp_path):
    schedule = charge(
        sessions=FILES / "vans.csv",
        start="2025-03-04T18:00",
        timezone="Europe/Oslo",
        hours=4,
        step="1h",
        max_power=11,
        limit=20,
        feeder_limits={"yard": 15},
        base_load=str(FILES / "load.csv"),
        prices=Table(pd.DataFrame({"time": ["00:00", "12:00"], "price": 0.5}), unit="EUR/kWh"),
        slope=0.1,
        fold_days=True,
        strict=False,
        fill_gaps=True,
        out=tmp_path / "plan",
        write_game=tmp_path / "game.json",
        algorithm="cppp",
    )
    expect_attributes(schedule, Schedule, SCHEDULE)
    assert isinstance(schedule, Result) and str(schedule) == schedule.summary
    assert_allclose(schedule.x, [[1.5] * 4, [2.5] * 4], atol=1e-5)
    assert_allclose([schedule.charging["peak_kw"], schedule.charging["cost"]], [5, 8], atol=1e-5)
    stored = json.loads((FILES / "charging-result.json").read_text())
    assert stored["charging"].keys() <= schedule.charging.keys()
    keys = "id line arrival departure feeder need_kwh energy_kwh grid_energy_kwh cost"
    keys += " shortfall_kwh limit_shortfall_kwh cause"
    assert set(keys.split()) <= schedule.vehicles[0].keys()
    assert verify(tmp_path / "game.json", tmp_path / "plan/result.json")


def test_charge_takes_frames_and_times_as_objects():
    start = datetime.datetime(2025, 3, 4, 18)
    schedule = charge(
        pd.read_csv(FILES / "vans.csv"),
        start=start,
        timezone=zoneinfo.ZoneInfo("Europe/Oslo"),
        hours=4,
        step=datetime.timedelta(hours=1),
        base_load=pd.Series(1.0, pd.date_range(start, periods=4, freq="h"), name="kW"),
        limit=3,
    )
    assert schedule.status == "infeasible"
    assert_allclose(schedule.charging["shortfall_kwh"], 8, atol=1e-4)


def test_a_table_takes_every_override():
    overrides = {
        "columns": {"id": "who", "arrival": "came", "duration": "stay", "energy": "need"},
        "only": {"site": "b"},
        "date_order": "day-first",
        "decimal": ",",
        "separator": ";",
        "encoding": "utf-8",
        "sheet": None,
        "header_line": 2,
        "timezone": "UTC",
        "ignore_offsets": True,
        "energy_unit": "Wh",
        "power_unit": "kW",
        "duration_unit": "min",
    }
    table = Table(source=FILES / "export.csv", **overrides)
    assert (table.source, table.overrides) == (FILES / "export.csv", overrides)
    schedule = charge(table, max_power=11)
    assert schedule.ids == ["south"]
    assert_allclose(schedule.charging["peak_kw"], 2.5, atol=1e-5)
    with pytest.raises(ValueError, match="2025"):
        charge(Table(FILES / "vans.xlsx", sheet="2025"))
    assert charge(Table(FILES / "vans.xlsx", sheet="vans")).ids == ["north"]


def divide_by_zero(*_):
    return 1 / 0


FAILING = CustomGame([Player("a", divide_by_zero, divide_by_zero)], dimension=1, lipschitz=1)


@pytest.mark.parametrize(
    ("kind", "call"),
    [
        (FileNotFoundError, lambda: solve(FILES / "missing.json")),
        (FileNotFoundError, lambda: read_game(FILES / "missing.json")),
        (FileNotFoundError, lambda: verify(DUOPOLY, FILES / "missing.json")),
        (FileNotFoundError, lambda: charge(FILES / "missing.csv")),
        (OSError, lambda: save_game(FILES / "game.json/inside.json", DUOPOLY)),
        (ValueError, lambda: solve({**DUOPOLY, "dimension": 0})),
        (ValueError, lambda: solve(DUOPOLY, algorithm="simplex")),
        (ValueError, lambda: solve(DUOPOLY, max_rounds=-1)),
        (ValueError, lambda: verify(DUOPOLY, [[1]])),
        (ValueError, lambda: generate("unknown")),
        (ValueError, lambda: read_game(FILES / "market.json")),
        (ValueError, lambda: charge(FILES / "vans.csv", strict=True)),
        (TypeError, lambda: solve(7)),
        (TypeError, lambda: solve(DUOPOLY, tolerence=1)),
        (TypeError, lambda: solve(DUOPOLY, tolerance="tight")),
        (TypeError, lambda: charge(7)),
        (ZeroDivisionError, lambda: solve(FAILING)),
    ],
)
def test_a_fault_raises_its_exception(kind, call):
    with pytest.raises(kind):
        call()
