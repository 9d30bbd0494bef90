"""Text reads the same in every encoding."""

import pytest

from tests.mmlp.reading.samples import ENDS, FILES, SAVED_AS, TABLE, TABLE_EDGES


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("form", SAVED_AS)
def test_however_it_was_saved_it_reads_the_same(read, name, form):
    text, ends = FILES[name]
    clean = read(name, text, *ends).fingerprint()
    assert read(name, SAVED_AS[form](text), *ends).fingerprint() == clean
    assert read("unknown.txt", SAVED_AS[form](text), *ends).fingerprint() == clean


def test_a_code_page_letter_in_utf8(read):
    mixed = TABLE.encode().replace("ü".encode(), b"\xfc", 1)
    assert read("a.csv", mixed, *ENDS).edges == TABLE_EDGES


def test_another_script_in_its_code_page(read):
    text = "from,to,time\nМосква,Новосибирск,1\nНовосибирск,Владивосток,2\n"
    assert len(read("a.csv", text.encode("cp1251"), "Москва", "Владивосток").edges) == 2
