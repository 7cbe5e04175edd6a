import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import equipoise

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
DEPOT = EXAMPLES / "depot.csv"


def test_a_frame_gives_the_figures_of_the_command(tmp_path):
    played = equipoise.replay(pd.read_csv(DEPOT), limit=55, unknown=["needs"], out=tmp_path)
    command = Path(sys.executable).with_name("equipoise")
    flags = ["--limit", "55", "--unknown", "needs", "--json"]
    printed = json.loads(subprocess.check_output([command, "replay", DEPOT, *flags]))
    assert (played.policies, played.bound_kwh) == (printed["policies"], printed["bound_kwh"])
    assert json.loads((tmp_path / "replay.json").read_text()) == printed
    assert "least laxity" in str(played)


def test_a_site_serves_in_place_of_a_limit():
    assert "every charger taken" in equipoise.replay(DEPOT, site=EXAMPLES / "site.toml").warnings[0]
    with pytest.raises(ValueError, match="either"):
        equipoise.replay(DEPOT)
    with pytest.raises(ValueError, match="unknown is a list"):
        equipoise.replay(DEPOT, limit=5, unknown="needs")
