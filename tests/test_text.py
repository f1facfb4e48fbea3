import csv
import io

import numpy as np
import pytest

from spsbox.text import csv_text, printable


def test_printable():
    assert printable("a\x1b[2J\n\u202e\x9b\udce9") == r"a\x1b[2J\n\u202e\x9b\udce9"
    assert printable("größe (m²) 温度") == "größe (m²) 温度"


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@SUM(A1)", "  =1", "＝1"])
def test_names_cannot_become_formulas(name):
    assert list(csv.reader(io.StringIO(csv_text([name], [[name]])))) == [["'" + name]] * 2


def test_a_name_cannot_start_another_cell():
    assert csv_text(["a;=1", "b,=1", "c\t=1\r=2"], []) == 'a;\'=1,"b,=1",c\\t=1\\r=2\n'


def test_numbers_stay_numbers():
    assert csv_text("abc", [[np.float64(-0.1) * 3, None, -2]]) == "a,b,c\n-0.30000000000000004,,-2\n"
