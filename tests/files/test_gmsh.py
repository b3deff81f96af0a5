import gzip
from itertools import product

import pytest

from hcurl_emin.files.matrices import files_of
from hcurl_emin.files.meshes import read_mesh

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def save(gmsh, path, **options):
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


def sizes(sets):
    return {name: len(members) for name, members in sets.items()}


@pytest.mark.parametrize("partitioning", ["none", "one file", "ghosts", "split", "split ghosts"])
@pytest.mark.parametrize(("dimension", "order"), [(2, 1), (3, 1), (3, 2)])
def test_every_way_of_saving(mixed, gmsh_view, our_view, tmp_path, dimension, order, partitioning):
    gmsh = mixed(dimension)
    expected = gmsh_view()
    gmsh.model.mesh.setOrder(order)
    if partitioning != "none":
        gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", "ghosts" in partitioning)
        gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", "split" in partitioning)
        gmsh.model.mesh.partition(3)
    for k, way in enumerate(product([2.2, 4.0, 4.1], [0, 1], [0, 1], [0, 1])):
        version, binary, everything, parametric = way
        if (version == 4.0 and binary) or (version == 2.2 and everything):
            continue  # Gmsh does not write the first, and the second has no groups
        options = {"Binary": binary, "SaveAll": everything, "SaveParametric": parametric}
        named = read_mesh(save(gmsh, tmp_path / f"{k}.msh", MshFileVersion=version, **options))
        assert our_view(named) == expected, way
    kinds = {"tri", "quad"} if dimension == 2 else {"tet", "hex", "prism", "pyramid"}
    assert set(named.mesh.cells) == kinds
    assert len(named.remarks) == 4 * (order - 1)


@pytest.mark.parametrize(("order", "incomplete"), [(2, 1), (3, 0), (3, 1), (4, 0), (4, 1)])
def test_higher_orders(mixed, gmsh_view, our_view, tmp_path, order, incomplete):
    gmsh, expected = mixed(), gmsh_view()
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(order)
    assert our_view(read_mesh(save(gmsh, tmp_path / "a.msh", Binary=1))) == expected


RECODINGS = {
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CRLF and BOM": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "blank lines and tabs": lambda text: text.replace("\n", "\t\n\n ").rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_text_as_editors_save_it(mixed, gmsh_view, our_view, tmp_path, version):
    path = save(mixed(2), tmp_path / "a.msh", MshFileVersion=version)
    text = path.read_text("utf-8")
    for name, recoded in RECODINGS.items():
        path.write_bytes(recoded(text))
        assert our_view(read_mesh(path)) == gmsh_view(), name


def test_version_1_has_numbers_only(mixed, gmsh_view, our_view, tmp_path):
    view = our_view(read_mesh(save(mixed(), tmp_path / "a.msh", MshFileVersion=1)))
    assert view["boundaries"]["1"] == gmsh_view()["boundaries"]["wall"]


def test_save_all_in_version_2_loses_the_groups(mixed, tmp_path):
    with pytest.warns(UserWarning, match="wall.*SaveAll.*format 4.1"):
        named = read_mesh(save(mixed(2), tmp_path / "a.msh", MshFileVersion=2.2, SaveAll=1))
    assert not named.regions


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_one_partition_stands_for_all(mixed, gmsh_view, our_view, tmp_path, version):
    gmsh, expected = mixed(2), gmsh_view()
    gmsh.model.mesh.partition(3)
    save(gmsh, tmp_path / "a.msh", MshFileVersion=version, PartitionSplitMeshFiles=1)
    parts = [tmp_path / f"a_{k}.msh" for k in (1, 2, 3)]
    assert our_view(read_mesh(parts[1])) == expected
    assert files_of(str(parts[1])) == files_of(str(tmp_path / "a.msh")) == parts
    parts[0].unlink()
    with pytest.warns(UserWarning, match="a part of the mesh is missing"):
        read_mesh(parts[1])


def test_numbered_files_that_are_no_partitions(mixed, tmp_path):
    gmsh = mixed(2)
    coarse = save(gmsh, tmp_path / "a_1.msh")
    gmsh.model.mesh.refine()
    fine = save(gmsh, tmp_path / "a_2.msh")
    assert read_mesh(fine).mesh.cell_count == 4 * read_mesh(coarse).mesh.cell_count
    assert files_of(str(fine)) == [fine]


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_labels_that_look_alike_stay_apart(mixed, gmsh_view, our_view, tmp_path, version):
    gmsh = mixed()
    before = gmsh_view()["boundaries"]
    gmsh.model.addPhysicalGroup(1, [gmsh.model.getEntities(1)[0][1]], 20)
    gmsh.model.addPhysicalGroup(2, [gmsh.model.getEntities(2)[-1][1]], 30, "21")
    named_21 = gmsh_view()["boundaries"]["21"]
    with pytest.warns(UserWarning, match="The second is called surface_21"):
        named = read_mesh(save(gmsh, tmp_path / "a.msh", MshFileVersion=version))
    found = our_view(named)["boundaries"]
    assert (found["20"], found["surface_21"], found["21"]) == (before["20"], before["21"], named_21)
    assert 0 < len(found["curve_20"]) < 4


def test_groups_whose_entities_are_reversed_shared_or_absent(inputs):
    assert sizes(read_mesh(inputs / "reversed_curve.msh").boundaries) == {"wall": 3}
    assert sizes(read_mesh(inputs / "overlapping_groups.msh").boundaries) == {"20": 2, "21": 2}
    named = read_mesh(inputs / "save_all.msh")
    assert (named.mesh.cell_count, sizes(named.regions)) == (191, {"core": 100, "air": 91})


def test_a_boundary_beside_cells_that_were_not_saved(mixed, tmp_path):
    gmsh = mixed()
    gmsh.model.removePhysicalGroups([(3, 1000003)])
    with pytest.warns(UserWarning, match="edges of the boundary .* belong to no cell") as caught:
        read_mesh(save(gmsh, tmp_path / "a.msh"))
    assert any("boundary wall" in str(warning.message) for warning in caught)


DAMAGES = {
    r"\$Elements does not end": lambda text: text[:-20],
    r"\$Elements holds more": lambda text: text.replace("4 4 1 4", "3 4 1 4"),
    r"\$Nodes has '0,5' where": lambda text: text.replace("\n1 0 0\n", "\n0,5 0 0\n"),
    "uses node 9": lambda text: text.replace("4 1 2 3", "4 1 2 9"),
    "type 140.*Mesh it with": lambda text: text.replace("2 1 2 1\n", "2 1 140 1\n"),
    "version 3 .* 4.1": lambda text: text.replace("4.1 0", "3 0"),
    "2 meshes": lambda text: text + text.replace("\n1 0 0\n", "\n2 0 0\n"),
    r"no \$Nodes": lambda text: text.partition("$Nodes")[0],
}


@pytest.mark.parametrize("cause", DAMAGES)
def test_refusals(inputs, tmp_path, cause):
    (tmp_path / "a.msh").write_text(DAMAGES[cause]((inputs / "reversed_curve.msh").read_text()))
    with pytest.raises(ValueError, match=f"a.msh: .*{cause}"):
        read_mesh(tmp_path / "a.msh")
