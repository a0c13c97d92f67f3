from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import harness
from scenarios import InputError

GAINS_DB = arrays(
    float, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=st.floats(-170, -60)
)
BETA = 10 ** np.random.default_rng(0).uniform(-14, -9, (4, 3))
in_one_folder = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300
)


def loaded(text, name="gains.csv", encoding="utf-8", **options):
    Path(name).write_bytes(text.encode(encoding))
    return harness.load(name, **options)[0].beta


@in_one_folder
@given(
    GAINS_DB,
    st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" ", ","), (", ", ".")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\n\n"]),
    st.sampled_from([None, "Gains mesurés", "# exported", "Gains for drop 3 of 2024"]),
    st.sampled_from([None, "user{}", "UE_{}"]),
    st.sampled_from([None, "AP{}", "site_{}"]),
    st.sampled_from([str.lower, str.upper]),
)
def test_a_table_reads_the_same_however_it_is_saved(
    db, marks, encoding, end, title, header, label, case
):
    delimiter, point = marks
    rows = [[f"{value:.17e}".replace(".", point) for value in row] for row in db]
    if label:
        rows = [[label.format(m), *row] for m, row in enumerate(rows)]
    if header:
        rows.insert(0, ["AP"] * bool(label) + [header.format(k) for k in range(db.shape[1])])
    text = case(end.join([title] * bool(title) + [delimiter.join(row) for row in rows]) + end)
    assert loaded(text, encoding=encoding) == pytest.approx(10 ** (db / 10), rel=1e-12, abs=0)


@in_one_folder
@given(
    st.integers(0, 3),
    st.integers(0, 2),
    st.sampled_from(["", "NaN", "n/a", "#N/A", "oops"]),
    st.booleans(),
)
def test_a_bad_cell_is_named(row, column, cell, header):
    rows = BETA.astype(str).tolist()
    rows[row][column] = cell
    with pytest.raises(InputError, match=f"row {row + 1 + header}, column {column + 1} "):
        loaded("a,b,c\n" * header + "\n".join(map(",".join, rows)))


@in_one_folder
@given(st.text(alphabet='0123456789-.,;e\t\n "#APuser', max_size=60) | st.text(max_size=30))
def test_any_text_gives_gains_or_one_line(text):
    try:
        beta = loaded(text)
    except InputError as error:
        message = str(error)
    else:
        message = "" if (beta >= 0).all() and (beta <= 1).all() else "\n"
    assert "\n" not in message


@given(
    st.permutations(list(np.ndindex(4, 3))),
    st.sampled_from(["", "ap,user,gain\n"]),
    st.integers(0, 1),
)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_a_list_of_links_may_come_in_any_order(links, header, first):
    text = header + "".join(f"{m + first},{k + first},{BETA[m, k]}\n" for m, k in links)
    assert (loaded(text) == BETA).all()


def test_a_list_follows_its_header_and_refuses_a_link_given_twice():
    text = "User;AP;Distance;Path loss (dB)\nu1;a1;50;100\nu2;a1;60;110\nu1;a2;70;120\n"
    assert loaded(text) == pytest.approx(np.array([[1e-10, 1e-11], [1e-12, 0]]), rel=1e-12, abs=0)
    with pytest.raises(InputError, match="rows 2 and 5"):
        loaded(text + "u1;a1;50;101\n")


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,-100,-Inf\n1,-110,-120\n",
        "a,b,remark\n-100,-Inf,checked\n-110,-120,\n",
        "0,1\n-100,-inf\n-110,-120\n",
        "AP,1,2\n17,-100,-INF\n23,-110,-120\nTotal,-210,-120\n",
        ",AP 1,AP 2\nUE 1,-100,-110\nUE 2,-Inf,-120\n",
        'sep=;\n;;\n"−100,0";-Inf;\n-110;-120;\n',
    ],
)
def test_labels_that_are_numbers_are_not_gains(text):
    assert loaded(text) == pytest.approx(np.array([[1e-10, 0], [1e-11, 1e-12]]), rel=1e-12, abs=0)


def test_a_workbook_is_read_past_its_notes_and_asks_between_two_sheets():
    book = openpyxl.Workbook()
    book.active.append(["Notes", "made in", 2024])
    sheet = book.create_sheet("city")
    for row in [
        ["Campaign"],
        [],
        [None, "a", "b", "c"],
        *([f"AP {m}", *BETA[m]] for m in range(4)),
    ]:
        sheet.append(row)
    book.save("one.xlsx")
    assert harness.load("one.xlsx")[0].beta == pytest.approx(BETA, rel=1e-15, abs=0)
    book.copy_worksheet(sheet)["B4"] = 1e-10
    book.save("two.xlsx")
    with pytest.raises(InputError, match="--variable"):
        harness.load("two.xlsx")
    assert harness.load("two.xlsx", variable="city")[0].beta == pytest.approx(
        BETA, rel=1e-12, abs=0
    )
