"""EminPC on several ranks. A launch costs seconds, so each makes many of on_ranks.py's runs."""

import json
import re
from functools import cache

import pytest
from local_mpi import ROOT, mpiexec

pytestmark = pytest.mark.petsc

EVERYTHING = [
    "partitions",
    "variants",
    "repairs",
    "against_serial",
    "asymmetry",
    "habits",
    "errors",
    "pieces",
]
LAUNCHES = {1: EVERYTHING, 2: ["partitions"], 4: EVERYTHING, 8: ["partitions", "repairs", "pieces"]}
one_and_four = pytest.mark.parametrize("ranks", [1, 4])


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    @cache
    def launched(ranks):
        folder = tmp_path_factory.mktemp("ranks")
        try:
            mpiexec(ranks, ROOT / "tests/petsc/on_ranks.py", folder, *LAUNCHES[ranks])
        except ChildProcessError as error:
            return error  # kept, so that a launch that fails is not repeated by each test
        each = [json.loads((folder / f"{rank}.json").read_text()) for rank in range(ranks)]
        return each[0] | {"each": each, "folder": folder}

    def results(ranks):
        if isinstance(launched(ranks), Exception):
            raise launched(ranks)
        return launched(ranks)

    return results


def assert_sound(run, most_iterations, name=""):
    assert run["residual"] <= 1.01e-8, name
    assert run["defect"] <= 1e-12, name
    assert run["iterations"] <= most_iterations, name


@pytest.mark.parametrize("ranks", LAUNCHES)
@pytest.mark.parametrize("name", ["conductor", "yoke", "insulator", "uniform"])
def test_levels_commute_and_iterations_stay_near_those_of_one_rank(launch, name, ranks):
    alone, run = (launch(count)["partitions"][name] for count in (1, ranks))
    assert alone["iterations"] <= (25 if name == "yoke" else 16)
    assert_sound(run, max(alone["iterations"] + 4, 1.25 * alone["iterations"]))
    assert len(run["edges"]) >= 3


def test_coarse_levels_move_to_fewer_ranks(launch):
    finest, second, *_, coarsest = launch(8)["partitions"]["conductor"]["ranks"]
    assert finest == 8 > second > coarsest == 1


@one_and_four
def test_it_takes_each_form_of_input(launch, ranks):
    runs = launch(ranks)["variants"]
    for name, run in runs.items():
        assert_sound(run, min(launch(1)["variants"][name]["iterations"] + 4, 16), name)
        assert (len(run["edges"]) == 1) == (name == "one level")
    assert runs["ranks without rows"]["ranks"][0] == max(ranks // 2, 1)
    assert runs["one level"]["iterations"] == 1
    assert len(runs["deep"]["edges"]) > len(runs["Dirichlet rows"]["edges"])


@pytest.mark.parametrize("ranks", [1, 4, 8])
def test_a_repair_reaches_every_rank(launch, ranks):
    run = launch(ranks)["repairs"]
    assert run["repaired"] > 0
    assert_sound(run, 25)


@one_and_four
def test_the_matrices_are_those_of_the_serial_method(launch, ranks):
    assert max(launch(ranks)["against_serial"].values()) < 1e-12


@one_and_four
def test_the_cycle_is_symmetric(launch, ranks):
    assert launch(ranks)["asymmetry"] < 1e-12


@one_and_four
def test_options_under_the_prefix_override_keywords(launch, ranks):
    settings = launch(ranks)["habits"]["settings"]
    wanted = {"omega": 0.6, "cycle": "V", "truncation": 0.1, "iterations": 1, "sweeps": 2}
    assert {key: settings[key] for key in wanted} == wanted


@one_and_four
def test_only_a_changed_matrix_is_set_up_again(launch, ranks):
    habits = launch(ranks)["habits"]
    assert habits["kept"]
    assert habits["galerkin"] < 1e-13
    assert_sound(habits["changed"], 16)


@one_and_four
def test_the_views_show_levels_and_phases(launch, ranks):
    view, log = ((launch(ranks)["folder"] / name).read_text() for name in ("view.txt", "log.txt"))
    view = view.split("KSP Object: (mine_) ")[-1]  # each solve adds one
    for depth, edges in enumerate(launch(ranks)["habits"]["changed"]["edges"]):
        assert len(re.findall(rf"^ +{depth} +{edges:,} ", view, re.M)) == 1
    assert "omega=0.6" in view
    assert "type: lu" in view
    phases = ["Inspect", "Aggregate", "Constraint", "Minimize", "Galerkin", "Smooth", "CoarseSolve"]
    for phase in [*phases, "SetUp L0", "Cycle L1"]:
        assert re.search(rf"^Emin{phase} +[1-9]", log, re.M), phase


@pytest.mark.parametrize(
    ("case", "message"),
    {
        "NaN in A": "A holds NaN or infinity, first in row 1055",
        "asymmetric": "A is not symmetric",
        "negative diagonal": "diagonal is negative, first in row 1055",
        "wave": "gradients have negative energy",
        "zero": "diagonal of A is zero",
        "NaN in G": "G holds NaN or infinity, first in row 1055",
        "no signs": "row 1055 holds 1, 1",
        "reversed edge": "rows [1055]",
        "transposed": "G looks transposed",
        "SciPy's G": "G must be a PETSc.Mat",
        "unassembled": "Call G.assemble()",
        "matrix-free": "type aij",
        "second order": "does not take higher orders",
        "complex": "real scalars",
        "bad value": "omega must be",
        "bad name": "omgea is not a setting",
        "other layout": "the same layout",
        "other communicator": "the same communicator",
        "other settings": "different settings",
    }.items(),
)
def test_bad_input_raises_the_same_error_on_every_rank(launch, case, message):
    (raised,) = {rank["errors"][case] for rank in launch(4)["each"]}
    assert message in raised
    assert case.startswith("other") or message in launch(1)["errors"][case]


def test_the_ranks_go_on_after_errors(launch):
    assert_sound(launch(4)["errors"]["afterwards"], 16)


@pytest.mark.parametrize("ranks", [1, 4, 8])
def test_the_model_problem_in_pieces_is_the_serial_one(launch, ranks):
    assert max(launch(ranks)["pieces"].values()) < 1e-10


def test_the_example_is_short_and_runs():
    example = ROOT / "examples/with_petsc.py"
    assert len(example.read_text().splitlines()) <= 40
    output = mpiexec(2, example, "-eddy_ksp_view", "-eddy_pc_emin_omega", 0.55)
    iterations, residual = re.search(r"(\d+) iterations, residual (\S+e-\d+)", output).groups()
    assert int(iterations) <= 25
    assert float(residual) <= 1e-8
    assert "omega=0.55" in output
