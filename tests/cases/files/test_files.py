"""These tests read case and study files as people save them, and check the limits on them."""

import codecs
import re
import unicodedata
from pathlib import Path

import pytest
import xarray as xr

import cases
from cases.files.library import open_document
from cases.planning.plan import plan_of

CASE = """\
# Température à 20 °C

[gas]
shape = "disks"
alpha = 0.8
beta = -0.25

[domain]
unit = "mean_free_path"
length = [21.5]
cells = [16]

[initial]
seed = 3

[[initial.modes]]
field = "T"
wave = [1]
amplitude = 0.1

[run]
until_s = 1.0
"""
STUDY = """\
# Température à 20 °C

task = "critical-length"

[base.gas]
kappa = 0.25

[vary]
"gas.shape" = ["disks", "spheres"]
"gas.alpha" = [0.7, 0.8]
"gas.beta" = { start = -0.5, stop = 0.5, count = 3 }
"""


def replaced(pattern, new):
    return lambda text: re.sub(pattern, new, text, flags=re.MULTILINE).encode()


SPELLINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "code-page": lambda text: text.encode("cp1252"),
    "crlf": replaced("\n", "\r\n"),
    "cr": replaced("\n", "\r"),
    "no-break-spaces": replaced(" = ", "\u00a0=\u00a0"),
    "upper-keys": replaced(r"^\[.*|\S+ =", lambda found: found[0].upper()),
    "one-upper-table": replaced(r"^\[(initial|vary)\]", lambda found: found[0].title()),
    "choices": replaced(r'"[\w-]+"', lambda found: found[0].swapcase()),
    "float-counts": replaced(r"\b(16|3)\b", r"\1.0"),
    "quoted-numbers": replaced(r"-?\b\d[\d.]*", r'"\g<0>"'),
}


def saved(data, name="file.toml"):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


def resolved(data):
    return plan_of(open_document(saved(data))).tables


def refusal(roughgas, text):
    outcome = roughgas("sweep" if "task" in text else "run", saved(text))
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1), outcome.err
    assert [path.name for path in Path().iterdir()] == ["file.toml"]
    return outcome.err


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_spelling_changes_nothing(roughgas, spelling):
    case, study = map(SPELLINGS[spelling], (CASE, STUDY))
    assert case != CASE.encode() and study != STUDY.encode()
    assert resolved(case) == resolved(CASE)
    assert resolved(case)["gas"]["beta"] == -0.25
    xr.testing.assert_equal(cases.sweep(saved(study)), cases.sweep(saved(STUDY)))


def test_a_single_number_is_a_list_of_one(roughgas):
    assert resolved(re.sub(r"= \[(.*)\]", r"= \1", CASE)) == resolved(CASE)
    assert cases.sweep(saved(STUDY.replace("[0.7, 0.8]", "0.7")))["gas.alpha"].values == [0.7]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (CASE, "0.8", "0,8", ["line 5", "comma"]),
        (CASE, "0.8", '"0,8"', ["line 5", "comma"]),
        (CASE, "21.5", "21,5", ["line 11", "[21.0, 5.0]", "comma"]),
        (CASE, "cells", "gravity = [0, -9,81]\ncells", ["line 11", "comma"]),
        (CASE, "beta", "alpha = 0.9\nbeta", ["line 6", "twice"]),
        (CASE, "beta", "Alpha = 0.9\nbeta", ["lines 5 and 6", "twice"]),
        (CASE, "[run]", "[gas]", ["line 21", "twice"]),
        (CASE, '"disks"', "“disks”", ["line 4", "straight quotes"]),
        (CASE, "[gas]", "```toml\n[gas]", ["line 3", "backticks"]),
        (CASE, CASE, "\n", ["file.toml: is empty"]),
        (CASE, "alpha", "alfa", ["line 5", "did you mean alpha"]),
        (CASE, "amplitude", "amplitud", ["line 19", "did you mean amplitude"]),
        (CASE, "seed = 3", r'file = "runs\first.nc"', ["single quotes"]),
        (STUDY, "0.25", "0,25", ["line 6", "comma"]),
        (STUDY, "0.7, 0.8", "0,7, 0,8", ["line 10", "comma"]),
        (STUDY, "0.7, 0.8", "0,7; 0,8", ["line 10", "comma"]),
        (STUDY, "0.7, 0.8", '"0,7", "0,8"', ["line 10", "comma"]),
        (STUDY, "0.25", '"0,25"', ["line 6", "comma"]),
        (STUDY, "gas.beta", "gas.alpha", ["line 11", "twice"]),
        (STUDY, "gas.beta", "Gas.Alpha", ["lines 10 and 11", "twice"]),
        (STUDY, "[vary]", "[varry]", ["line 8", "did you mean vary"]),
        (STUDY, "gas.alpha", "gas.alfa", ["line 10", "did you mean alpha"]),
        (STUDY, "count", "cuont", ["did you mean count"]),
    ],
    ids=lambda value: {CASE: "case", STUDY: "study"}.get(str(value)),
)
def test_what_is_unclear_is_refused_with_its_cause(roughgas, text, old, new, words, ending):
    message = refusal(roughgas, text.replace(old, new).replace("\n", ending))
    assert [word for word in words if word not in message] == [], message


def test_a_study_points_into_its_case(roughgas):
    saved(CASE.replace("0.8", '"0,8"'), "base.toml")
    outcome = roughgas("sweep", saved('task = "run"\ncase = "base.toml"'))
    assert "base.toml, line 5" in outcome.err


def test_a_code_page_outside_a_comment_is_not_guessed(roughgas):
    outcome = roughgas("run", saved(CASE.replace("seed = 3", 'file = "é.nc"').encode("cp1252")))
    assert outcome.status == 2
    assert "line 14: is in an unknown encoding" in outcome.err


@pytest.mark.parametrize(
    "typed",
    ["été 1/début.nc", r"été 1\début.nc", unicodedata.normalize("NFD", "été 1/début.nc")],
)
def test_paths_are_relative_to_their_file(roughgas, typed):
    Path("mes cas/été 1").mkdir(parents=True)
    assert roughgas("run", saved(CASE, "~first.toml"), "-o", "mes cas/été 1/début.nc").status == 0
    plain = CASE.partition("[initial]")[0] + f"[initial]\nfile = '{typed}'\n[run]\nuntil_s = 1\n"
    second = cases.run(saved(plain, "mes cas/suite à.toml"))
    with xr.open_dataset("mes cas/été 1/début.nc") as first:
        xr.testing.assert_allclose(second.n.isel(s=0, drop=True), first.n.isel(s=-1, drop=True))
    study = saved('task = "closure"\ncase = "suite à.toml"', "mes cas/étude.toml")
    assert roughgas("sweep", study, "-o", "mes cas/carte à.nc").status == 0


def test_nothing_is_executed(roughgas):
    code = "\"open('ran', 'w') and 0.8\""
    for text in CASE, STUDY:
        assert "alpha" in refusal(roughgas, text.replace("0.8", code))


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        (CASE + "#" * 2**20, r"has 1,048,\d+ bytes; the limit is 1,048,576"),
        (CASE + "x = " + "[" * 20 + "]" * 20, "16"),
        (CASE + "x = " + "[" * 10**5, "limit of 16"),
        (CASE + "x." * 10**5 + "x = 1", "limit of 16"),
        (CASE.replace("[16]", "[1e13]"), r"domain.cells.*needs about .* TB of memory.* is free"),
        (CASE + "[output]\nevery = 1e-9", r"makes 1e\+09 outputs; the limit is 10,000,000"),
        (
            CASE.replace("[16]", "[1e6]") + "[output]\nevery = 2e-7",
            r"output.every.*needs about 320 TB of disk.* is free",
        ),
        (STUDY.replace("= 3", "= 1e6"), "makes 4,000,000 points.* limit is 1,000,000"),
        (
            STUDY.replace("= 3", "= 1e4").replace("critical-length", "run"),
            "makes 40,000 points.* limit is 20,000",
        ),
    ],
    ids=["size", "lists", "brackets", "keys", "memory", "outputs", "disk", "points", "jobs"],
)
def test_past_a_limit_the_estimate_is_given(roughgas, text, pattern):
    assert re.search(pattern, refusal(roughgas, text))
