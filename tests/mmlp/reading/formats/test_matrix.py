"""Square matrices, and tables that nearly are."""

import pytest

import mmlp


def test_a_matrix_may_end_in_the_empty_rows_of_a_spreadsheet(tmp_path):
    file = tmp_path / "matrix.csv"
    file.write_text(",a,b,c\na,,1.5,4\nb,2,,3\nc,5,6,\n,,,\n,,,\n")
    assert [law.mean() for law in mmlp.read_network(file, "a", "c").laws()] == [1.5, 4, 2, 3, 5, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c,mean\na,0,1,2,1\nb,1,0,3,2\nc,2,3,0,2.5\n", "'mean' has no row"),
        ("node,region,a,b,c\na,eu,0,1,2\nb,eu,1,0,3\nc,us,2,3,0\n", "'region' has no row"),
        (",a,b\na,0,1\nb,1,0\ntotal,1,1\n", "'total' has no column"),
    ],
)
def test_a_lopsided_matrix_names_the_odd_label(read, text, message):
    with pytest.raises(mmlp.InputError, match=message):
        read("a.csv", text, "a", "b")
