"""Files that could be misread. Each is written from known grains, which must come back."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import tarfile
import warnings
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import roughgas
from cases.execution import resources
from postprocess.particle_files import dump_rows, reader
from roughgas import InputError, bin_particles

pytestmark = [
    pytest.mark.filterwarnings("ignore::hydro.RunWarning"),
    pytest.mark.usefixtures("in_empty_folder"),
]
COUNT = 24
RANDOM = np.random.default_rng(3)
PLACES, SPEEDS = (10 * RANDOM.random((COUNT, 3))).round(4), RANDOM.normal(size=(COUNT, 3)).round(4)
GRAINS = pd.DataFrame(np.hstack([PLACES, SPEEDS]), columns=["x", "y", "z", "vx", "vy", "vz"])
NUMBERED = GRAINS.assign(id=np.arange(1, COUNT + 1))[["id", *GRAINS]]
CASE = {
    "gas": {"alpha": 0.9, "beta": -1.0, "volume_fraction": COUNT * np.pi / 6000},
    "domain": {"unit": "diameter", "length": [10.0], "cells": [1]},
}


def dump(table=NUMBERED, steps=(0,)):
    """In each frame, vx is larger by the step."""
    text = ""
    for step in steps:
        text += f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(table)}\n"
        text += "ITEM: BOX BOUNDS pp pp pp\n" + "0 10\n" * 3 + "ITEM: ATOMS "
        text += (table.assign(vx=table.vx + step) if step else table).to_csv(sep=" ", index=False)
    return text


def csv(table=GRAINS, **options):
    return table.to_csv(index=False, **options)


def read(files, time_step=1.0, **options):
    """`files` is one file's contents, or a dict of them by name."""
    files = files if isinstance(files, dict) else {"grains": files}
    for name, contents in files.items():
        (path := Path(name)).parent.mkdir(exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return roughgas.read_particles(list(files), time_step=time_step, **options)


def check(grains, steps=(0,), kept=slice(None)):
    assert grains.t.values.tolist() == list(steps)
    for index, step in enumerate(steps):
        np.testing.assert_allclose(grains.position[index], PLACES[kept], atol=1e-12)
        np.testing.assert_allclose(grains.velocity[index] - [step, 0, 0], SPEEDS[kept], atol=1e-12)


def changed(text, changes):
    """The text, with a function applied to each of some lines."""
    lines = text.split("\n")
    for index, change in changes.items():
        lines[index] = change(lines[index])
    return "\n".join(lines)


@pytest.fixture(params=["numpy", "pandas"])
def each_parser(request, monkeypatch):
    monkeypatch.setattr(dump_rows, "SMALL", 10**9 if request.param == "numpy" else 0)


@pytest.mark.parametrize("separator", [",", " ", None])
@pytest.mark.parametrize("kinds", ["long", "short", "long short"])
def test_a_ragged_row_is_refused_even_if_the_last_column_is_unused(separator, kinds):
    table, between = NUMBERED.assign(charge=2), separator or " "
    text = csv(table, sep=separator) if separator else dump(table)
    change = {"long": lambda row: f"7{between}{row}", "short": lambda row: row.split(between, 1)[1]}
    with pytest.raises(InputError, match=r"line 13 has (more|fewer)|row 4 has [79] values"):
        read(changed(text, {12 + at: change[kind] for at, kind in enumerate(kinds.split())}))


@pytest.mark.parametrize(
    "text",
    [
        changed(csv(), {3: lambda row: row + ",", 5: lambda row: row + " # a note, with commas"}),
        changed(csv(), {0: lambda row: "# " + row, 5: lambda row: "## a, b\n" + row + "#note"}),
        changed(csv(GRAINS.assign(note="a")), {4: lambda row: row.removesuffix(",a")}),
        "# We list vx, vy, vz, x, y, z, t\n" + csv(),
        "# was: vx vy vz x y z\n# " + csv(sep=" "),
        "# " + csv(sep=" ").replace("\n", "\n# speeds vx vy vz and places x y z at t\n", 1),
        changed(csv(), {0: lambda names: names + " # in SI units, as ever"}),
        "#\t" + csv(sep="\t"),
        csv(GRAINS.assign(name="bead #3")[["name", *GRAINS]]),
        csv(GRAINS.assign(colour="#ff0000")[["colour", *GRAINS]]),
        csv(GRAINS.assign(note="two\nlines")),
    ],
    ids=range(11),
)
def test_comments_and_remarks_hide_no_value(text):
    check(read(text))


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NV", "####", "1.#INF"])
def test_an_error_cell_is_a_gap(cell):
    def with_error(column):
        table = NUMBERED.astype(object)
        table.loc[0, column] = cell
        return read(csv(table))

    check(with_error("id").roll(grain=1))
    for column in "x", "vz":
        check(grains := with_error(column), kept=slice(1, None))
        assert "1 rows lack a value" in grains.warnings


def test_a_row_of_errors_is_no_comment():
    check(grains := read(csv() + "#N/A," * 5 + "#REF!\n"))
    assert "1 rows lack a value" in grains.warnings


def test_a_row_that_is_commented_out_is_counted():
    check(grains := read(changed(csv(), {1: lambda row: "#" + row})), kept=slice(1, None))
    assert "1 rows begin with #" in grains.warnings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (changed(csv(GRAINS.assign(note="a")), {2: lambda row: row[:-1] + '"a'}), "opens a quote"),
        ("1,2,3,4,5,6\n" + csv(), "above the header"),
        ("vx,vy,vz,x,y,z\n" + csv(), "two lines of names"),
        ("# vx vy vz x y z\n# " + csv(sep=" "), "two lines of names"),
        (csv(GRAINS[:9]) + "# " + csv(GRAINS.iloc[9:, ::-1]), "two lines of names, 1 and 11"),
        (dump().replace("pp pp pp", "pp pp"), "header before byte"),
        ("A title\n" + dump(), "is a dump"),
        (dump(NUMBERED.assign(q=1.0)).replace(" q\n", " vz\n"), "vz twice"),
    ],
    ids=range(8),
)
def test_what_has_two_readings_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize("write", [dump, csv])
def test_a_variable_is_not_taken_for_a_velocity(write):
    check(read(write(NUMBERED.assign(v_z=7.0)[["v_z", *NUMBERED]])))


def test_a_dumps_variables_are_read_only_when_they_are_named():
    text = dump(NUMBERED.rename(columns={"vx": "v_x", "vy": "v_y", "vz": "c_u[3]"}))
    with pytest.raises(InputError, match=r"no velocities.*dump custom.*--column"):
        read(text)
    check(read(text, columns={"vx": "v_x", "vy": "v_y", "vz": "c_u[3]"}))


def test_columns_override_every_guess():
    table = GRAINS.rename(columns={"x": "y", "y": "x"}).assign(r=0.25, mass=9.0)
    grains = read(csv(table), columns={"x": "y", "y": "x", "radius": "r", "mass": None})
    check(grains)
    assert ((grains.diameter == 0.5).all(), "mass" in grains) == (True, False)
    unknown = csv(GRAINS.set_axis(list("abcdef"), axis=1))
    check(read(unknown, columns=dict(zip(GRAINS, "abcdef", strict=True))))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({"x": "p"}, "no column p"), ({"p": "x"}, "p is not one"), ({"x": "z", "y": "z"}, "x and y")],
)
def test_columns_that_cannot_be_followed_are_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        read(csv(), columns=columns)


def test_a_table_is_not_told_about_lammps():
    with pytest.raises(InputError, match=r"no velocities.*--column") as refusal:
        read(csv(GRAINS[["x", "y"]]))
    assert not {"LAMMPS", "dump"} & set(str(refusal.value).split())


@pytest.mark.parametrize("source", ["dump", "table"])
def test_the_advice_on_the_phase_suits_the_source(source):
    shaken = {"walls": {"x_min": {}, "x_max": {}}, "shaking": {"amplitude": [0.1], "frequency": 1}}
    case = CASE | {"domain": CASE["domain"] | shaken | {"cells": [8]}}
    said = bin_particles(read(dump() if source == "dump" else csv()), case).warnings
    assert "--start-time" in said
    assert {word in said for word in ("wall/gran", "fix move", "quarter")} == {source == "dump"}


@pytest.mark.parametrize("form", ["{}:{}", "{}_{}"])
def test_paraviews_components(form):
    names = [form.format(name, index) for name in ("Points", "Velocity") for index in range(3)]
    check(read(csv(GRAINS.set_axis(names, axis=1))))


def film(**clocks):
    """Three frames. Each clock has a value for each of them."""
    return pd.concat(
        NUMBERED.assign(vx=NUMBERED.vx + at, **{name: own[at] for name, own in clocks.items()})
        for at in range(3)
    )


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize(
    "clocks",
    [
        {"t": [0, 1, 2], "timestep": [1e-5, 2e-5, 1e-5]},
        {"t": [0, 1, 2], "step": [1, 1, 1]},
        {"t": [0, 1, 2], "step": [1, 1, 2]},
        {"t": [0, 1, 2], "frame": [0, 1, 0]},
        {"t": [0, 0, 0], "frame": [0, 1, 2]},
        {"timestep": [1, 1, 1], "frame": [0, 1, 2]},
        {"T": [300, 200, 100], "time": [0, 1, 2]},
    ],
    ids=str,
)
def test_the_clock_that_counts_the_frames_is_used(clocks, has_ids):
    check(read(csv(film(**clocks).drop(columns=[] if has_ids else "id"))), [0, 1, 2])


def test_clocks_that_disagree_are_refused_until_one_is_named():
    text = csv(film(frame=[0, 1, 2]).assign(time=RANDOM.random(3 * COUNT)))
    with pytest.raises(InputError, match=r"disagree.*--column"):
        read(text)
    check(read(text, columns={"step": "frame"}), [0, 1, 2])


def test_trackmates_names_and_units_are_passed_over():
    table = film(POSITION_T=[0, 1, 2], FRAME=[0, 1, 2])
    table = table.rename(columns={axis: f"POSITION_{axis.upper()}" for axis in "xyz"})
    more = "\nSpot ID,X,Y,Z,VX,VY,VZ,T,Frame" * 2 + "\n,(pixel),(pixel),(pixel),,,,(frame),"
    grains = read(changed(csv(table), {0: lambda names: names + more}), time_step=0.5)
    assert (grains.t.values.tolist(), "units pixel" in grains.warnings) == ([0, 0.5, 1], True)


@pytest.mark.parametrize("more", [{"mass": 200.0, "ecc": 0.1}, {"mass": np.arange(3 * COUNT) + 99}])
def test_trackpys_brightness_is_no_mass(more):
    text = csv(film(frame=[0, 1, 2]).rename(columns={"id": "particle"}).assign(**more))
    assert ("mass" in (grains := read(text)), "brightness" in grains.warnings) == (False, True)
    assert "mass" in read(text, columns={"mass": "mass"})


@pytest.mark.parametrize(
    ("pattern", "numbers", "steps"),
    [
        ("run3.{}.csv", [0, 1, 2], None),
        ("bed_2.{}.csv", [1, 9, 10], None),
        ("frame{}_alpha0.9.csv", [5, 10], None),
        ("g{}_cam2.csv.bz2", [5, 10], None),
        ("g.{}.3.csv", [100, 200], None),
        ("{}/grains2.csv", [20, 100], None),
        ("t{}.csv", [0.1, 0.2], None),
        ("snap_{}.csv", [0.5, 1.0, 1.5], None),
        ("snap_{}.csv", [1.25, 1.5, 1.75], None),
        ("snap_{}.csv", [0, 0.5, 1], None),
        ("step{}.csv", ["10_n24", "20_n23"], [10, 20]),
    ],
)
def test_the_number_that_changes_in_the_names_is_the_step(pattern, numbers, steps):
    steps = steps or numbers
    files = {
        pattern.format(number): csv(GRAINS.assign(vx=GRAINS.vx + step))
        for number, step in zip(numbers, steps, strict=True)
    }
    check(read(files), steps)


@pytest.mark.parametrize("pattern", ["g.{}.{}.csv", "g_{}_{}.csv"])
def test_two_unnamed_numbers_do_not_tell_the_step(pattern):
    with pytest.raises(InputError, match="more than one number"):
        read({pattern.format(step, rank): csv() for step in (10, 20) for rank in (0, 1)})


def test_tables_that_name_their_ranks_are_joined():
    files = {
        f"rank{rank}.{step}.csv": csv(GRAINS.assign(vx=GRAINS.vx + step)[12 * rank :][:12])
        for rank in (0, 1)
        for step in (5, 10)
    }
    check(read(files), [5, 10])
    assert "share no id" in read({f"g.{r}.csv": csv(NUMBERED[r::2]) for r in (0, 1)}).warnings


def zipped(data, names=("inner",)):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_is_known_by_content(pack, monkeypatch):
    monkeypatch.setattr(reader, "HELD_ROWS", 0)
    grains = read(pack(dump(steps=(0, 1, 2)).encode()))
    grains.velocity[1].load()
    check(pickle.loads(pickle.dumps(grains)), [0, 1, 2])
    check(grains, [0, 1, 2])
    check(read(pack(csv().encode())))


def test_zstd_is_read_where_python_has_it():
    # A frame with one block that is stored as it is (RFC 8878).
    text = dump().encode()
    data = b"\x28\xb5\x2f\xfd\x00\x58" + (8 * len(text) + 1).to_bytes(3, "little") + text
    if sys.version_info >= (3, 14):
        check(read(data))
    else:
        with pytest.raises(InputError, match="zstd"):
            read(data)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    "text", [dump(steps=(0, 1, 2)), csv(film(t=[0, 1, 2]))], ids=["dump", "csv"]
)
def test_a_stream_without_its_trailer_loses_nothing(pack, text):
    check(grains := read(pack(text.encode())[:-4]), [0, 1, 2])
    assert ("compressed stream" in grains.warnings, "left out" in grains.warnings) == (True, False)


def test_an_archive_that_cannot_be_read_is_named():
    with tarfile.open(fileobj=(tar := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("dump"))
    packed = gzip.compress(dump().encode())
    for data, cause in (
        (tar.getvalue(), "tar archive"),
        (zipped(b"", "ab"), "zip archive of 2"),
        (zipped(dump())[:-30], "unfinished zip"),
        (packed[:-8] + bytes(8), "damaged or unfinished gzip"),
    ):
        with pytest.raises(InputError, match=cause):
            read(data)


@pytest.mark.parametrize("text", [dump(), csv()], ids=["dump", "csv"])
def test_a_last_line_without_its_end_is_kept_and_doubted(text):
    check(grains := read(text.rstrip()))
    assert f"vz = {SPEEDS[-1, 2]}, may be cut short" in grains.warnings


@pytest.mark.slow
def test_a_dump_cut_anywhere_gives_its_whole_frames():
    first, text = dump(NUMBERED[:2]), dump(NUMBERED[:2], (0, 1))
    for end in range(len(first) + 1, text.rindex(" ") + 2):
        check(grains := read(text[:end]), kept=slice(2))
        assert "cut off" in grains.warnings


def ranks(steps=(0, 1, 2), name="dump.{}", table=NUMBERED):
    """Three subdomains along x, and a fourth that is empty."""
    return {name.format(rank): dump(table[table.x // 3.4 == rank], steps) for rank in range(4)}


def test_the_parts_that_ranks_wrote_are_joined(monkeypatch):
    each_step = {n: text for s in (0, 1, 2) for n, text in ranks([s], f"dump.{s}.{{}}").items()}
    monkeypatch.setattr(reader, "HELD_ROWS", 0)
    for files in ranks(), each_step, {n: gzip.compress(t.encode()) for n, t in ranks().items()}:
        check(grains := read(files), [0, 1, 2])
        assert grains.warnings == ""
    assert read(ranks(table=GRAINS)).velocity.count() == 9 * COUNT


def test_a_frame_that_lacks_a_ranks_part_is_left_out():
    cut = ranks() | {"dump.1": ranks()["dump.1"][:-40]}
    each_step = {n: text for s in (0, 1, 2) for n, text in ranks([s], f"dump.{s}.{{}}").items()}
    del each_step["dump.2.0"]
    for files in cut, each_step:
        check(grains := read(files), [0, 1])
        assert "1 frames lack the part of some rank" in grains.warnings


@pytest.mark.parametrize("lost", [["dump.1"], ["dump.2", "dump.3"]])
def test_a_missing_rank_is_noticed(lost):
    files = {name: text for name, text in ranks().items() if name not in lost}
    assert "file may be missing" in read(files).warnings


@pytest.mark.parametrize("table", [NUMBERED, GRAINS], ids=["ids", "no ids"])
def test_a_repeated_run_is_not_joined(table):
    grains = read({"dump.0": dump(table.assign(vy=0.5), (1, 2)), "dump.1": dump(table, (0, 1, 2))})
    check(grains, [0, 1, 2])
    assert "2 frames have the time of another" in grains.warnings


def test_a_restart_on_several_ranks_replaces_the_frames_that_it_repeats():
    first = ranks((0, 1), "a/dump.{}")
    check(read(first | ranks((1, 2), "b/dump.{}")), [0, 1, 2])
    check(
        read({name: text + ranks((1, 2), "a/dump.{}")[name] for name, text in first.items()}),
        [0, 1, 2],
    )


@pytest.mark.usefixtures("each_parser")
@pytest.mark.parametrize("write", [dump, csv])
@pytest.mark.parametrize("held", [0, 10**6])
def test_types_may_be_labels(write, held, monkeypatch):
    monkeypatch.setattr(reader, "HELD_ROWS", held)
    labels = ["bead", "wall#1"] * (COUNT // 2)
    text = write(NUMBERED.assign(type=labels))
    assert read(text).type[0].values.tolist() == labels
    check(read(text, types="wall#1").isel(grain=slice(COUNT // 2)), kept=slice(1, None, 2))


def test_labels_beside_numbers_select_too():
    text = dump(NUMBERED.assign(type=[1, 2] * 12, typelabel=["bead", "wall"] * 12))
    for types in "bead", 1:
        check(read(text, types=types), kept=slice(None, None, 2))


def test_a_labelled_floor_is_named():
    table = NUMBERED.assign(type=["floor"] * 8 + ["bead"] * 16)
    table.loc[:7, ["vx", "vy", "vz"]] = 0.0
    with pytest.raises(InputError, match="type floor stand still"):
        bin_particles(read(dump(table)), CASE)


def test_grains_without_an_id_come_last():
    ids = [f"p{index:02}" for index in range(COUNT - 2)] + [None] * 2
    check(read(csv(GRAINS.assign(id=ids))))


@pytest.mark.parametrize(
    ("steps", "is_doubted"),
    [
        ({"snap1.00": 1, "snap1.25": 1.25, "snap1.50": 1.5}, True),
        ({"s2.0": 2, "s2.5": 2.5}, True),
        ({"bed2.0": 0, "bed2.1": 1, "bed2.2": 2}, True),
        ({"bed2.50": 50, "bed2.100": 100}, True),
        ({"fig3e-001": 1, "fig3e-002": 2}, True),
        ({"t-1": -1, "t0": 0, "t1": 1}, True),
        ({"t0_25": 25, "t0_50": 50}, True),
        ({"t0p1": 0.1, "t0p15": 0.15, "t0p2": 0.2}, False),
        ({"t=-2": -2, "t=-1": -1}, False),
        ({"frame-1": 1, "frame-2": 2}, False),
        ({"run3.0": 0, "run3.1": 1}, False),
    ],
    ids=str,
)
def test_a_name_with_two_readings_draws_a_warning(steps, is_doubted):
    files = {f"{name}.csv": csv(GRAINS.assign(vx=GRAINS.vx + s)) for name, s in steps.items()}
    check(grains := read(files), steps.values())
    assert ("by its name" in grains.warnings) == is_doubted


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_no_later_stream_is_lost(pack):
    first, second, third = (pack(dump(steps=[step]).encode()) for step in range(3))
    check(read(first + bytes(4) + second + third + bytes(8)), [0, 1, 2])
    with pytest.raises(InputError, match="damaged"):
        read(first + b"?" + second[1:] + third)


def test_whole_frames_that_share_a_step_stay_apart_without_ids():
    times = 0, 1, 10, 11
    table = pd.concat(GRAINS.assign(vx=GRAINS.vx + t, t=t, step=t // 10) for t in times)
    check(grains := read(csv(table)), times)
    assert "frames go by t;" in grains.warnings
    assert read(csv(table), columns={"step": "step"}).t.values.tolist() == [0.5, 10.5]


def test_the_length_of_an_adaptive_step_is_no_silent_clock():
    with pytest.raises(InputError, match="length of a step"):
        read(csv(film(timestep=[3e-5, 1e-5, 2e-5])))
    assert "length of a step" in read(csv(film(timestep=[1e-5, 2e-5, 3e-5]))).warnings


@pytest.mark.parametrize(("name", "is_doubted"), [("T", True), ("T (s)", False)])
def test_a_capital_t_may_be_a_temperature(name, is_doubted):
    table = film(**{name: [0, 1, 2]}).rename(columns={"x": "x (m)"})
    assert ("temperature" in read(csv(table)).warnings) == is_doubted


def test_ranks_with_text_ids_are_joined():
    table = GRAINS.assign(t=0, id=[f"p{index:02}" for index in range(COUNT)])
    check(grains := read({"a.csv": csv(table[:12]), "b.csv": csv(table[12:])}, None))
    assert grains.warnings == ""


def test_frames_that_each_lack_another_rank_draw_a_warning():
    files = ranks([0], "dump.0.{}") | ranks([1], "dump.1.{}")
    del files["dump.0.1"], files["dump.1.2"]
    assert "no frame has the parts of all ranks" in read(files).warnings


@pytest.mark.parametrize("labels", [["Na", "Cl"], ["Na", "Na"], ["NA", "None"], ["-1", "bead"]])
def test_no_label_is_lost(labels):
    check(grains := read(csv(NUMBERED.assign(type=labels * 12))))
    assert grains.type[0].values.tolist() == labels * 12


def test_lists_may_hold_frames_of_unequal_size():
    lists = {"position": [PLACES, PLACES[:5]], "velocity": [SPEEDS, SPEEDS[:5] + np.eye(3)[0]]}
    for clock in {"t": [0, 1]}, {}:
        grains = roughgas.read_particles(lists | clock | {"mass": 2.0}, time_step=1)
        check(grains.isel(t=[0]))
        check(grains.isel(t=[1]).dropna("grain"), [1], slice(5))
    with pytest.raises(InputError, match="mass must be one number"):
        roughgas.read_particles(lists | {"mass": np.ones(COUNT)})


def test_what_holds_for_many_files_is_said_once():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read({f"g{step}.csv": csv(GRAINS.assign(charge=1)) for step in range(5)})
    assert ["4 more files" in str(each.message) for each in caught] == [True]


@pytest.mark.slow
def test_the_command_takes_columns_and_labels(roughgas):
    table = NUMBERED.rename(columns={"x": "p_x"}).assign(kind=["bead", "bead", "wall"] * 8)
    Path("g.csv").write_text(csv(table))
    given = "bin", "g.csv", "--case", "haff-cooling", "--set", "domain.cells=[1]", "-o", "g.nc"
    assert "NAME=THEIRS" in roughgas(*given, "--column", "x").err
    done = roughgas(*given, "--column", "x=p_x", "--column", "type=kind", "--type", "bead")
    assert done.status == 0
    with xr.open_dataset("g.nc") as result:
        assert result.attrs["grains"] == 16


def test_binning_keeps_to_the_limits_of_a_run(monkeypatch):
    grains, cells = read(dump(steps=range(50))), {"domain.cells": [1000]}
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=1e6))
    with pytest.raises(InputError, match=r"domain.cells.* of disk"):
        bin_particles(grains, CASE, "g.nc", overrides=cells)
    monkeypatch.setattr(resources, "free_memory", lambda: 5e6)
    with pytest.raises(InputError, match=r"domain.cells.* of memory.* 50 frames"):
        bin_particles(grains, CASE, overrides=cells)
    monkeypatch.setattr(resources, "MOST_OUTPUTS", 10)
    with pytest.raises(InputError, match="the limit is 10"):
        bin_particles(grains, CASE)
