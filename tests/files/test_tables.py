"""Headers, failed cells and complex numbers in text."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from hcurl_emin.files.matrices import read_array, read_matrix

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DENSE = np.array([[2.5, -1, 0], [-1, 4, 0], [0, 0, 0.125]])
ENTRIES = pd.DataFrame({"row": [0, 0, 1, 1, 2], "col": [0, 1, 0, 1, 2], "value": DENSE[DENSE != 0]})
POINTS = np.array([[0, 0, 1], [0.5, 0, 1], [0, 0.25, 1], [0.5, 0.25, 2]])
STYLES = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"quoting": 1}]


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        return str(tmp_path / "a.csv")

    return written


def test_the_samples(inputs):
    for name in ("pandas_header.csv", "pandas_index.csv"):
        assert_array_equal(read_matrix(f"{inputs}/{name}").toarray(), np.diag([2.5, 3.5]))
    assert_array_equal(read_array(f"{inputs}/numbered_nodes.csv"), [[0, 0], [0.5, 0], [0, 0.5]])
    assert_array_equal(read_array(f"{inputs}/complex_savetxt.txt"), [[1 + 2j], [3 - 4j]])
    with pytest.raises(ValueError, match="line 3: '#N/A'"):
        read_matrix(f"{inputs}/error_cell.csv")


FRAMES = {
    "named": ENTRIES,
    "sorted": ENTRIES.sort_values("value"),
    "filtered": ENTRIES.set_axis([3, 8, 9, 20, 21]),
    "reordered": ENTRIES[["value", "col", "row"]],
    "other names": ENTRIES.set_axis(["a", "b", "c"], axis=1)[::-1],
    "index kept": ENTRIES[::-1].reset_index(),
    "saved twice": ENTRIES[::-1].reset_index(names="Unnamed: 0"),
    "no names": pd.DataFrame(ENTRIES.to_numpy())[::-1],
}


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("frame", FRAMES)
def test_entries_from_pandas(file, frame, index):
    for style in STYLES:
        text = FRAMES[frame].to_csv(index=index, **style)
        assert_array_equal(read_matrix(file(text)).toarray(), DENSE, text)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("names", [None, ["x", "y", "z"], ["X [mm]", "Y [mm]", "Z [mm]"]])
def test_coordinates_and_vectors_from_pandas(file, names, index):
    frame = pd.DataFrame(POINTS, columns=names)
    for style in STYLES:
        text = frame.to_csv(index=index, **style)
        assert_array_equal(read_array(file(text)), POINTS, text)
    text = frame.iloc[:, 0].to_csv(index=index)
    assert_array_equal(read_array(file(text)), POINTS[:, :1], text)


COORDINATES = [
    "Node ID,Y (m),X (m)\n3,0.5,0\n1,0,0\n2,0,1\n",
    "x y id\n0 0 10\n1 0 20\n0 0.5 30\n",
    "# node x y\n1 0 0\n2 1 0\n3 0 0.5\n",
    "My nodes, 2024\nnode;x;y\n-;m;m\n1;0;0\n2;1;0\n3;0;0,5\n",
    '"x" "y"\n"1" 0 0\n"2" 1 0\n"3" 0 0.5\n',
    '"Points:1","Points:0"\n0,0\n0,1\n0.5,0\n',
    "node,x,y\n(-),(m),(m)\n1,0,0\n2,1,0\n3,0,0.5\n",
    ";x;y\n;0;0\n;1;0\n;0;0,5\n",
    "x [m] y [m]\n0 0\n1 0\n0 0.5\n",
]


@pytest.mark.parametrize("text", COORDINATES)
def test_a_header_says_which_columns_are_coordinates(file, text):
    assert_array_equal(read_array(file(text)), [[0, 0], [1, 0], [0, 0.5]])


def test_node_numbers_without_a_header(file):
    with pytest.warns(UserWarning, match="first column is taken for the rows' numbers"):
        points = read_array(file("2 1.0 0.0\n1 0.0 0.0\n3 0.0 0.5\n"))
    assert_array_equal(points, [[0, 0], [1, 0], [0, 0.5]])


def test_a_column_that_is_left_out_is_mentioned(file):
    with pytest.warns(UserWarning, match="only the columns i, j and value"):
        matrix = read_matrix(file(ENTRIES.assign(weight=7).to_csv()))
    assert_array_equal(matrix.toarray(), DENSE)


def test_columns_of_words_are_left_out(file):
    frame = ENTRIES.assign(note=["checked, twice", "", "see row 2", "", ""])
    for style in STYLES[:3]:
        with pytest.warns(UserWarning, match="the column 'note' holds words"):
            assert_array_equal(read_matrix(file(frame.to_csv(**style))).toarray(), DENSE)
    with pytest.raises(ValueError, match="line 2: 'high' is not"):
        read_array(file("x,y,z\n0,0,high\n1,0,low\n"))


def test_a_title_that_only_looks_like_a_header(file):
    assert read_array(file("Node coordinates\n0.5 0\n1 2\n")).tolist() == [[0.5, 0], [1, 2]]
    assert read_matrix(file("# row col value\n3 3\n1 1 2.5\n")).shape == (3, 3)


def test_a_title_that_may_be_a_row_is_mentioned(file):
    assert read_matrix(file("2 x 2 matrix\n1 1 2\n2 2 3\n")).diagonal().tolist() == [2, 3]
    with pytest.warns(UserWarning, match="line 2 is taken for a title"):
        read_array(file("b\nabout 1.5\n2.5\n"))
    with pytest.raises(ValueError, match="line 1: 'mm'"):
        read_array(file("1.5 mm\n2.5\n"))


@pytest.mark.parametrize("first", ["0", "2"])
def test_the_length_tells_a_count_or_a_header_from_a_value(file, first):
    path = file(f"{first}\n1.5\n2.5\n")
    assert read_array(path, length=2).ravel().tolist() == [1.5, 2.5]
    assert read_array(path, length=3).ravel().tolist() == [int(first), 1.5, 2.5]
    with pytest.warns(UserWarning, match="line 1 is read as"):
        assert len(read_array(path)) == 3


def test_a_first_row_that_only_looks_like_a_header(file):
    assert read_matrix(file("0,1,2\n1,0,2\n")).toarray().tolist() == [[0, 2], [2, 0]]
    assert read_matrix(file("My first matrix\n0,1,2\n0.0,0.0,2.5\n")).shape == (1, 1)
    assert read_matrix(file("i,j,v\n2,2,1\n1,1,5\n")).diagonal().tolist() == [5, 1]
    with pytest.warns(UserWarning, match="announces 5 entries where 2 follow"):
        read_matrix(file("3 3 5\n1 1 2.5\n2 2 1.5\n"))


@pytest.mark.parametrize(
    "text",
    [
        "1+2j\n-0.5-4e-3j\n",
        "1+2i\n-0.5-0.004i\n",
        "1 + 2i\n-5e-1 - 4e-3i\n",
        "(1,2)\n(-0.5,-4D-3)\n",
        "(1+2j)\n(-0.5+-0.004j)\n",
        "imag,real\n2,1\n-0.004,-0.5\n",
        ",b\n0,(1+2j)\n1,(-0.5-0.004j)\n",
    ],
)
def test_complex_vectors(file, text):
    assert read_array(file(text)).ravel().tolist() == [1 + 2j, -0.5 - 0.004j]


def test_complex_entries(file, tmp_path):
    frame = ENTRIES.assign(value=ENTRIES.value * [1j, 1, 1, 1 - 2j, 1 + 1j])
    expected = DENSE * [[1j, 1, 0], [1, 1 - 2j, 0], [0, 0, 1 + 1j]]
    np.savetxt(tmp_path / "a.txt", frame.to_numpy())
    parts = ENTRIES[["row", "col"]].assign(im=np.imag(frame.value), re=np.real(frame.value))
    assert_array_equal(read_matrix(f"{tmp_path}/a.txt").toarray(), expected)
    for table in (frame, parts):
        assert_array_equal(read_matrix(file(table.to_csv())).toarray(), expected)


FAILED = "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NV #WERT! #¡REF! Err:502 NA 1.#INF -1.#IND 50%"


@pytest.mark.parametrize("cell", FAILED.split())
def test_no_failed_cell_is_dropped(file, cell):
    for line in range(3):
        for column, separator in [(0, ","), (1, ";"), (2, "\t"), (0, " ")]:
            rows = [[str(k), str(k), "2"] for k in (1, 2, 3)]
            rows[line][column] = cell
            with pytest.raises(ValueError, match=f"line {line + 1}: '"):
                read_matrix(file("\n".join(map(separator.join, rows))))
        with pytest.raises(ValueError, match=f"line {line + 1}: '"):
            read_array(file("\n".join(cell if k == line else "1.5" for k in range(3))))


def test_comments_stay_comments(file):
    text = "#####\n#NOTE! 3 rows\n#i,j,v\n1,1,2.5# first\n#2,2,9\n% 50% done\n2,2,3 % last\n"
    assert read_matrix(file(text)).diagonal().tolist() == [2.5, 3]


REFUSALS = [
    (read_matrix, "line 1: .* header or an entry", "0,1,2\n0,0,2.5\n1,1,3.5\n"),
    (read_matrix, "line 1: .* may count the rows", "0,0,0,2.5\n1,0,1,1.5\n2,1,1,3.5\n"),
    (read_matrix, "line 1: .* header or an entry", "0.0,1.0,2.0\n0.0,0.0,2.5\n1.0,1.0,3.5\n"),
    (read_matrix, "line 2: the column 'value' is empty", ",i,j,value\n2,1,1,\n0,0,0,\n"),
    (read_matrix, "line 2: '#####'", "1,1,2\n#####,2,3\n"),
    (read_matrix, "line 2: expected 2 numbers", ",2,5\n1,1,2\n"),
    (read_matrix, "line 3: a second table", "i,j,v\n1,1,2\ni,j,v\n1,1,7\n"),
    (read_array, "line 2: its empty cells", "0.5,,1\n,2,3\n"),
    (read_array, "line 3: the cell is empty", 'b\n1.5\n""\n2.5\n'),
    (read_array, "line 3: the index is out of order", ",b\n1,1.5\n0,2.5\n"),
    (read_array, "line 3: the number 1 is given twice", "node,x,y\n1,0,0\n1,0,1\n"),
]


@pytest.mark.parametrize(("read", "cause", "text"), REFUSALS)
def test_what_cannot_be_told_is_refused(file, read, cause, text):
    with pytest.raises(ValueError, match=cause):
        read(file(text))
