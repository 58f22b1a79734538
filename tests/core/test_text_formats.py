import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdld_sep import InputError, SeparationWarning, load_model, load_settings, save_model
from mdld_sep.core.errors import collect_warnings
from mdld_sep.core.settings.defaults import default_values
from mdld_sep.core.settings.migration import migrated
from mdld_sep.core.settings.validation import flatten
from mdld_sep.core.tables.spreadsheet import write_csv
from mdld_sep.directional.tables import read_directions
from mdld_sep.results.record import read_record
from tests.helpers import FIXTURES, pan

MODEL = (FIXTURES / "model-format-1.json").read_text()
TABLES = load_settings().tables


def directions(path):
    return read_directions(path, TABLES)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_every_reader_takes_any_encoding_and_line_end(here, encoding, newline):
    texts = {"a.json": MODEL, "a.yaml": "# é\nem:\n  tolerance: 1e-3\n", "a.csv": "é,y\n3,4.0\n"}
    for name, text in texts.items():
        Path(name).write_text(text, encoding, newline=newline)
    assert load_model("a.json").concentrations.tolist() == [15, 2500]
    assert load_settings("a.yaml").em.tolerance == 0.001
    assert directions(Path("a.csv")).tolist() == [[0.6, 0.8]]


@pytest.mark.parametrize(
    "text",
    [
        "0.6,0.8\n-1,0",
        "My survey, 2026\n\nx,y\n3,4\n,\n\n-7, 0,\n",
        "2026 survey\nx,y\n3,4\n-7,0\n",
        "sep=;\nx;y\n0,6;0,8\n;\n-1;0\n",
        '"x","y"\n"0,6","0,8"\n"-1","0"\n',
        "x\ty\n6e-1\t8E-1\t\n−1\t0\n",
        "# a comment\n  0.6   0.8\n-1 0  # another\n",
        "0,6 0,8\n-1 0\n",
        ",x,y\n0,0.6,0.8\n1,-1,0\n",
        ",0,1\n0,0.6,0.8\n1,-1,0\n",
        "53.13010235\n180\n",
        "Winkel\n53,13010235\n180,0\n",
        "angle (rad)\n0.92729522\n3.14159265\n",
    ],
)
def test_tables_as_people_write_them(here, text):
    Path("a.csv").write_text(text, "utf-8")
    assert directions(Path("a.csv")) == pytest.approx(np.array([[0.6, 0.8], [-1, 0]]), abs=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "no rows"),
        ("1.0,2\n3,four\n", "line 2 is not"),
        ("1.0,two\n3,4\n", "line 1 is not"),
        ("x,y,z\n,2.0,3\n4,5,6\n", "line 2 is not"),
        ("x,y\nn/a,2\n3.0,4\n", "line 2 is not"),
        ("x,y\nabout 1,0.5\n3.0,4\n", "line 2 is not"),
        ("x,y\n3.0,4\n#DIV/0!,2\n", "line 3 is not"),
        ("1.0,2\n3,4,5\n", "line 2 has 3"),
        ("name,angle\nAnn,20.5\nBo,70\nTotal,90.5\n", "line 4, 'Total', sums up"),
        ("about 24.60\n20.25\n70\n", "line 1 is not"),
        ("nan,1\n1,2\n", "line 1 holds NaN"),
        ("0.0,0\n", "zero"),
    ],
)
def test_a_bad_row_is_named_and_never_dropped(here, text, cause):
    Path("a.csv").write_text(text)
    with collect_warnings(), pytest.raises(InputError, match=f"a.csv: .*{cause}"):
        directions(Path("a.csv"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,angle\n1,20.25\n2,70\n", "column 1, 'id'"),
        ("name;angle\nAnn;20,25\nBo;70\n", "column 1, 'name'"),
        ("left,20.25\nright,70\n", "column 1"),
        ("0,1\n0.93819134,0.34611706\n0.34202014,0.93969262\n", "header"),
        ("20.25°\n70°\n", None),
    ],
)
def test_what_is_passed_over_is_named(here, text, said):
    Path("a.csv").write_text(text, "utf-8")
    with collect_warnings() as warnings:
        assert directions(Path("a.csv")) == pytest.approx(pan([20.25, 70]), abs=1e-7)
    assert [said in each for each in warnings] == [True] * bool(said)


@given(
    st.lists(st.tuples(st.floats(0.01, 99), st.floats(-99, -0.01)), min_size=2, max_size=9),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
    st.booleans(),
    st.booleans(),
)
def test_any_dialect_gives_the_numbers_that_were_written(here, rows, marks, header, labels):
    lines = [["name"] * labels + ["x", "y"]] * header
    lines += [["a"] * labels + [f"{x:.6f}".replace(".", marks[1]) for x in row] for row in rows]
    Path("a.csv").write_text("\n".join(marks[0].join(line) for line in lines))
    with collect_warnings():
        found = directions(Path("a.csv"))
    assert found == pytest.approx(rows / np.linalg.norm(rows, axis=1, keepdims=True), abs=1e-4)


def test_too_many_rows_are_refused_before_any_is_parsed(here, monkeypatch):
    Path("a.csv").write_bytes(b"1.5\n" * 10_001_000)
    monkeypatch.delattr(np, "loadtxt")
    with pytest.raises(InputError, match="exceeds 10,000,000 rows"):
        directions(Path("a.csv"))


def test_leading_zeros_are_not_octal(run, mix):
    Path("a.yaml").write_text("wiener: {frame_ms: 064}\ninput: {end: 1:30}")
    used = json.loads(run("fit", mix, "--config", "a.yaml", "--set", "seed=010").stdout)["settings"]
    assert (used["wiener"]["frame_ms"], used["seed"], used["input"]["end"]) == (64, 10, 90)


def test_a_guessed_unit_is_announced(here):
    np.save("a.npy", [0.5, 1.0])
    with pytest.warns(SeparationWarning, match="radians"):
        assert directions(Path("a.npy")) == pytest.approx(pan(np.degrees([0.5, 1])))


def test_format_1_still_opens(here):
    typed = load_model(FIXTURES / "model-format-1.json")
    assert typed.means.tolist() == [[0.8, 0.6], [0, 1]]
    save_model(typed, "again.json")
    assert load_model("again.json").weights.tolist() == [0.75, 0.25]
    written = FIXTURES / "result-format-1"
    assert load_model(written / "model.json").means == pytest.approx(pan([15, 45, 75]), abs=0.003)
    assert read_record(written).stems == ["source_1.wav", "source_2.wav", "source_3.wav"]


def test_every_setting_of_format_1_still_loads(here):
    stored = json.loads((FIXTURES / "result-format-1" / "model.json").read_text())["settings"]
    Path("old.yaml").write_text(json.dumps(stored))
    loaded = load_settings("old.yaml")
    for key, value in migrated(flatten(stored), default_values()).items():
        found = loaded
        for name in key.split("."):
            found = getattr(found, name)
        assert found == (tuple(value) if isinstance(value, list) else value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 1', '"format": 4', "format 4"),
        ("instantaneous", "convolutive", "mixing must be"),
        ('"weights"', '"wieghts"', "'weights' is missing"),
        ("[0, 1]", "[0, 1, 2]", "one length"),
        ("15, ", "", "2 numbers"),
        ("0.75", "NaN", "finite"),
        ("[0, 1]", "[" * 5000, "nested deeper"),
        ('"format": 1', '"weights": 1', "given twice"),
    ],
)
def test_a_bad_model_is_refused_by_name(here, old, new, cause):
    Path("a.json").write_text(MODEL.replace(old, new))
    with pytest.raises(InputError, match=f"a.json: .*{cause}"):
        load_model("a.json")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("em:\n  restart: 2", "'em.restart'; did you mean 'em.restarts'"),
        ("method: weiner", "method must be .*did you mean 'wiener'"),
        ("mdct: {frame_ms: 1e9}", "mdct.frame_ms must be a number from 2 to 2000"),
        ("sources: 17", "from 1 to 16"),
        ("seed: 1\nseed: 2", "set twice"),
        ("a: " + "[" * 5000, "nested deeper"),
        ("em: {restarts: 1}\nem.restarts: 2", "twice"),
        ("a: &a [*a]", "alias"),
        ("#" * (1 << 21), "larger than"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_config_is_refused_by_name(here, text, cause):
    Path("a.yaml").write_text(text)
    with pytest.raises(InputError, match=f"a.yaml: .*{cause}"):
        load_settings("a.yaml")


@settings(max_examples=200)
@given(st.integers(0, 120), st.integers(0, 4), st.text('[]{}",:;-.e019 \n\t&*!#é\0', max_size=6))
def test_any_slip_in_a_text_file_loads_or_is_refused_in_one_line(here, place, cut, slip):
    config = "sources: 3\nem:\n  tolerance: 1e-3\nlocate: {frames_ms: [16, 64]}\n"
    table = "x;y\n0,6;0,8\n-1;0\n" * 2
    for text, read in ((MODEL, load_model), (config, load_settings), (table, directions)):
        at = place % len(text)
        Path("file").write_text(text[:at] + slip + text[at + cut :], "utf-8")
        with collect_warnings():
            try:
                assert read(Path("file")) is not None
            except InputError as error:
                assert str(error).startswith("file: ")
                assert "\n" not in str(error)


def test_text_stays_text_in_a_spreadsheet(here):
    write_csv(Path("a.csv"), [["=1+1", "-x", " @a", "01", "a.wav", "é", -1.5]])
    (row,) = csv.reader(Path("a.csv").read_text("utf-8-sig").splitlines())
    assert row == ["'=1+1", "'-x", "' @a", "'01", "a.wav", "é", "-1.5"]


def test_a_semicolon_in_one_label_is_no_delimiter(here):
    Path("a.csv").write_text("name,angle\nAnn; alto,20.5\nBo,70.5\nCy,45.5\n")
    with collect_warnings():
        assert directions(Path("a.csv")) == pytest.approx(pan([20.5, 70.5, 45.5]))


@pytest.mark.parametrize("blank", ["", "n/a", "unknown"])
def test_a_blank_cell_is_named_and_loses_no_row_above_it(here, blank):
    Path("a.csv").write_text(f"site,angle\nA,80\nB,81\nD,{blank}\nE,30\nF,31\n")
    with collect_warnings(), pytest.raises(InputError, match="line 4 "):
        directions(Path("a.csv"))


@settings(max_examples=300)
@given(
    st.lists(
        st.integers(10, 89) | st.sampled_from(["", "n/a", "-", "lost"]), min_size=2, max_size=12
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(["", "Survey\n", "Survey of 2026\n\n"]),
    st.sampled_from(["first", "last", "both"]),
)
def test_each_row_of_data_is_used_or_named(here, cells, mark, title, labels):
    def row(label, cell):
        return mark.join([label] * (labels != "last") + [cell] + [label] * (labels != "first"))

    rows = [
        row(f"site {x}", f"{cell}.5" if isinstance(cell, int) else cell)
        for x, cell in zip("abcdefghijkl", cells, strict=False)
    ]
    Path("a.csv").write_text(title + "\n".join([row("name", "angle"), *rows]))
    first, numbers = title.count("\n") + 2, [x + 0.5 for x in cells if isinstance(x, int)]
    faulty = [f"line {first + n}" for n, cell in enumerate(cells) if not isinstance(cell, int)]
    with collect_warnings() as said:
        try:
            found = directions(Path("a.csv"))
        except InputError as error:
            assert not numbers or any(re.search(rf"{x}\b", str(error)) for x in faulty), error
            return
    assert found == pytest.approx(pan(numbers))
    assert all(any(f"{line}," in each for each in said) for line in faulty)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x,y,z\n0.6,0.8,\n0.8,0.6,\n", "column 3, 'z': it is empty"),
        ("degrees\n10\n190\n350\n", "axes"),
    ],
)
def test_what_changes_a_tables_meaning_is_said(here, text, words):
    Path("a.csv").write_text(text)
    with collect_warnings() as said:
        assert directions(Path("a.csv")).shape[1] == 2
    assert [words in each for each in said] == [True]


def test_a_ledgers_negative_numbers_are_no_labels(here):
    Path("a.csv").write_text("x,y,z\n0.1,0.6,0.7\n(0.1),0.6,0.7\n(0.2),0.5,0.7\n0.3-,0.5,0.7\n")
    with pytest.raises(InputError, match="line 3 is not numbers alone"):
        read_directions(Path("a.csv"), load_settings().tables)
