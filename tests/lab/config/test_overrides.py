"""What is typed comes through Hydra's grammar unchanged."""

import random
from pathlib import Path
from typing import Any

import pytest

from hcurl_emin.lab.config import overrides
from hcurl_emin.lab.config.keys import parts_of, put
from hcurl_emin.lab.config.values import typed

NUMBER_LIKE = ["1.10", "2024_01", "1e3", "007", "+1", "-0", ".5", "5.", "TRUE", "nan", "3", "1.5"]
AWKWARD = ["Müller's (2)", "a b", "Spule_Ü.1", "铜", "__e4__", "50%", "a/b", "f(x)", "x#1", "a=b"]


def through_hydra(key, value):
    override = overrides.parsed(overrides.prepared(key, value))
    return overrides.path_of(override), overrides.restored(overrides.values_of(override))


@pytest.mark.parametrize("text", NUMBER_LIKE + AWKWARD)
def test_text_comes_through_as_a_value_an_item_and_a_name(text):
    _, values = through_hydra("problem.x", f"{text},other")
    assert [typed("x", value, str) for value in values] == [text, "other"]
    _, (value,) = through_hydra("problem.x", f"[{text}, b]")
    assert typed("x", value, Path | list[Path]) == [Path(text), Path("b")]
    _, (value,) = through_hydra("problem.x", f"{{{text}: 1e3, b: [1,2]}}")
    assert typed("x", value, dict[str, float | list[float]]) == {text: 1e3, "b": [1, 2]}


def test_any_name_comes_through_in_a_key():
    rng = random.Random(0)
    for _ in range(100):
        name = (
            "".join(rng.choices("aZ09_-. äß/@$()[]{}:,\\", k=rng.randint(1, 6))).strip(".") or "a"
        )
        (_, *path), (value,) = through_hydra(f'problem.x."{name}"', "2")
        put(arguments := {}, path, value)
        assert typed("x", arguments["x"], dict[str, float]) == {name: 2}


def test_a_dot_leads_down_only_where_an_entry_can_be_a_dictionary():
    arguments = {}
    for key, value in [("x.a", 1), ("x.a.1", 2), ("y.a.turns", 3), ('y."b.1".turns', 4)]:
        put(arguments, parts_of(key), value)
    assert typed("x", arguments["x"], dict[str, float]) == {"a": 1, "a.1": 2}
    coils = typed("y", arguments["y"], dict[str, float | dict[str, Any]])
    assert coils == {"a": {"turns": 3}, "b.1": {"turns": 4}}


@pytest.mark.parametrize(
    ("text", "hint", "values"),
    [
        ("1e3,2", float, [1e3, 2]),
        ("1e3", int, [1000]),
        ("true,False", bool, [True, False]),
        ("1e3,auto", str | float, [1e3, "auto"]),
        ("range(1,3)", int, [1, 2]),
        ("choice(1.10,a b)", str, ["1.10", "a b"]),
        ("'a,b',\"c\"", str, ["a,b", "c"]),
        ("[1e3,2],[]", list[float], [[1e3, 2], []]),
        ("{a: 1e3}", object, [{"a": 1e3}]),
        ("null", float | None, [None]),
    ],
)
def test_hydras_own_grammar_still_holds(text, hint, values):
    assert [typed("x", value, hint) for value in through_hydra("solver.x", text)[1]] == values
