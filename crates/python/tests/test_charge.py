import json
import os
from datetime import timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import equipoise

DEPOT = "examples/depot.csv"
SHARED = Path(os.environ.get("SHARED_DIR", Path(__file__).parents[4] / "shared"))
NIGHT = {"start": "2025-03-04T18:00", "hours": 4, "step": "1h", "max_power": 11}


@pytest.fixture
def vans():
    arrival = pd.Timestamp("2025-03-04 18:00")
    columns = {"arrival": arrival, "departure": arrival + pd.Timedelta("4h"), "energy_kwh": [6, 10]}
    return pd.DataFrame(columns, index=pd.Index(["north", "south"], name="id"))


def test_a_file_and_its_frame_give_what_the_command_gives(command):
    expected = json.loads(command("charge", DEPOT, "--json").stdout)
    for sessions in DEPOT, pd.read_csv(DEPOT, parse_dates=["arrival", "departure"]):
        schedule = equipoise.charge(sessions)
        assert schedule.status == "converged"
        assert schedule.charging["load_kw"] == expected["charging"]["load_kw"]
        assert schedule.x.tolist() == [one["x"] for one in expected["agents"]]


def test_a_series_of_base_load_has_its_valley_filled(vans):
    hours = pd.date_range("2025-03-04 18:00", periods=4, freq="h")
    base = equipoise.Table(pd.Series([7, 4, 2, 3], index=hours), unit="kW")
    schedule = equipoise.charge(vans, base_load=base, **NIGHT)
    assert schedule.ids == ["north", "south"]
    assert_allclose(schedule.x.sum(axis=1), [6, 10])
    # Each van counts its own load twice, so base + 1.5 * load is level.
    assert_allclose(schedule.charging["load_kw"], [2, 4, 16 / 3, 14 / 3])


def test_times_and_numbers_come_in_their_own_types(vans):
    oslo = ZoneInfo("Europe/Oslo")
    for column in "arrival", "departure":
        vans[column] = vans[column].dt.tz_localize(oslo).dt.tz_convert("UTC")
    start, step = pd.Timestamp("2025-03-04 18:00", tz=oslo), timedelta(minutes=30)
    schedule = equipoise.charge(
        vans, start=start, timezone=oslo, hours=np.int64(4), step=step, max_power=np.float32(11)
    )
    assert schedule.charging["times"][1] == "2025-03-04T18:30:00+01:00"
    assert_allclose(schedule.charging["load_kw"], [4] * 8)


def test_a_frame_brings_its_zone_across_a_clock_change():
    times = pd.to_datetime(["2025-03-29 23:00", "2025-03-30 01:00"]).tz_localize("Europe/Oslo")
    van = pd.DataFrame({"arrival": times[:1], "departure": times[1:], "energy_kwh": 4})
    schedule = equipoise.charge(van, start="2025-03-29T23:00", hours=4, step="1h", max_power=11)
    assert schedule.charging["times"][-1] == "2025-03-30T03:00:00+02:00"


def test_a_low_limit_is_kept_and_the_files_are_written(vans, tmp_path):
    game = tmp_path / "game.json"
    schedule = equipoise.charge(vans, limit=3, out=tmp_path / "plan", write_game=game, **NIGHT)
    assert schedule.status == "infeasible"
    assert schedule.x.sum(axis=0).max() <= 3 + 1e-9
    assert_allclose(sum(one["shortfall_kwh"] for one in schedule.vehicles), 4, atol=1e-4)
    assert "short" in str(schedule).lower()
    assert (tmp_path / "plan/report.html").exists()
    assert len(equipoise.read_game(game)["agents"]) == 2


def test_a_stay_is_planned_whole_unless_the_hours_are_given(vans):
    site = {"start": "2025-03-03T20:00", "step": "1h", "max_power": 11}
    for whole in {}, {"hours": 24, "whole_stays": True}:
        figures = equipoise.charge(vans, **site, **whole).charging
        assert (round(figures["peak_kw"], 4), figures["warnings"]) == (4, [])
    cut = equipoise.charge(vans, hours=24, **site)
    (warning,) = cut.charging["warnings"]
    assert round(cut.charging["peak_kw"], 4) == 8
    assert "--whole-stays" in warning
    assert str(cut).startswith(f"Warning: {warning}")


def test_each_type_of_charger_has_its_power(vans):
    vans["plug"] = ["Schuko", "CCS"]
    schedule = equipoise.charge(vans, max_power_by_type={"Schuko": 2, "CCS": np.int64(20)})
    assert_allclose(schedule.charging["uncoordinated_peak_kw"], 22)
    with pytest.raises(ValueError, match='no power is given for "Schuko"'):
        equipoise.charge(vans, max_power_by_type={"CCS": 20})


def test_a_missing_value_is_skipped_by_its_line_or_refused(vans):
    vans.loc["south", "departure"] = pd.NaT
    assert [row["line"] for row in equipoise.charge(vans, **NIGHT).charging["skipped"]] == [3]
    with pytest.raises(ValueError, match="line 3"):
        equipoise.charge(vans, strict=True, **NIGHT)


def test_bad_input_raises_an_ordinary_exception(command):
    with pytest.raises(ValueError, match="Mars") as raised:
        equipoise.charge(DEPOT, timezone="Mars/Olympus")
    assert command("charge", DEPOT, "--timezone=Mars/Olympus").stderr == f"error: {raised.value}\n"
    with pytest.raises(FileNotFoundError):
        equipoise.charge("missing.csv")
    with pytest.raises(ValueError, match="limit cannot be nan"):
        equipoise.charge(DEPOT, limit=np.nan)
    with pytest.raises(ValueError, match="seperator"):
        equipoise.charge(equipoise.Table(DEPOT, seperator=";"))


@pytest.mark.skipif(not SHARED.exists(), reason="needs ../shared")
def test_the_norwegian_night_has_its_known_peak():
    path = SHARED / "data/norway-sessions.csv"
    for sessions in path, pd.read_csv(path, sep=";", decimal=","):
        night = {"start": "2019-12-10T12:00", "timezone": "Europe/Oslo", "max_power": 7.4}
        figures = equipoise.charge(sessions, hours=24, **night).charging
        assert (figures["vehicles"], round(figures["peak_kw"], 4)) == (40, 27.3374)
