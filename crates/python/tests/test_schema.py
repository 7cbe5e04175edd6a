"""The published JSON Schema accepts what the reader accepts."""

import copy
import json
from pathlib import Path

import jsonschema
import pytest

import equipoise

ROOT = Path(__file__).parents[3]
SCHEMA = json.loads((ROOT / "docs/game.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(SCHEMA)
REPLACEMENTS = [None, True, "", "nash", -1, 0, 0.5, 2, 1e61, [], [1, 2], [[1, 0], [0, 1]], {}]
# Lengths, empty sets, repeated ids and eigenvalues are beyond a schema.
BEYOND = ("needs", "is needed", "is outside", "empty", "same id", "eigenvalue")


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutants(game):
    for parent, key in list(places(game)):
        original = parent[key]
        extended = [{**original, "unknown": 1}] if isinstance(original, dict) else []
        for replacement in REPLACEMENTS + extended:
            parent[key] = copy.deepcopy(replacement)
            yield game
        if isinstance(parent, dict):
            del parent[key]
            yield game
        parent[key] = original


def test_the_schema_is_one_and_holds_for_the_examples_and_scenarios():
    VALIDATOR.check_schema(SCHEMA)
    for path in set(ROOT.glob("examples/*.toml")) - {ROOT / "examples/site.toml"}:
        VALIDATOR.validate(equipoise.read_game(path))
    for scenario in ["monotone", "heterogeneous", "homogeneous", "fleet"]:
        VALIDATOR.validate(equipoise.generate(scenario, agents=2))


@pytest.mark.parametrize("name", ["game.json", "power.json"])
def test_the_schema_and_the_reader_agree_on_every_single_change(name, tmp_path):
    path, verdicts = tmp_path / name, set()
    for game in mutants(json.loads((ROOT / "tests/released/v0_1/files" / name).read_text())):
        path.write_text(json.dumps(game))
        try:
            equipoise.read_game(path)
            refusal = None
        except ValueError as error:
            refusal = str(error).removeprefix(str(path))
        if refusal is None or not any(words in refusal for words in BEYOND):
            assert VALIDATOR.is_valid(game) == (refusal is None), (refusal, game)
            verdicts.add(refusal is None)
    assert verdicts == {True, False}
