"""These tests check the manual's links, run its examples, and compare what they print."""

import re
import shlex
from pathlib import Path

import pytest

import roughgas

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]\d+)?)")
# Particles are chaotic, so on another processor only their statistics repeat.
STANDARD_ERRORS = 7  # five, of a difference between two runs


def path_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def last_digit(number):
    digits, _, power = number.partition("e")
    return 10.0 ** (int(power or 0) - len(digits.partition(".")[2]))


def agrees(shown, printed):
    """Return whether two lines have the same words, and numbers within the error shown."""
    shown, printed = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    if shown[-1].endswith("..."):
        shown[-1], printed = "", [*printed[: len(shown) - 1], ""]
    if shown[::2] != printed[::2]:
        return False
    for at in range(1, len(shown), 2):
        allowed = last_digit(shown[at])
        if "+/-" in shown[at + 1]:
            allowed += STANDARD_ERRORS * float(shown[at + 2])
        elif "+/-" in shown[at - 1]:
            allowed += 2 * float(shown[at])  # an error from eight replicas is itself uncertain
        if abs(float(shown[at]) - float(printed[at])) > allowed:
            return False
    return True


def assert_shows(shown, printed):
    rest = iter(printed.splitlines())
    for line in shown:
        assert line == "..." or any(agrees(line, other) for other in rest), (line, printed)


@pytest.mark.parametrize(
    ("shown", "printed", "verdict"),
    [
        ("eta 1.1056 units", "eta   1.105558 units", True),
        ("eta 1.1058 units", "eta   1.105558 units", False),
        ("Verdict: stable.", "Verdict: unstable.", False),
        ("above 2.8976 ...", "above 2.897638 +/- 4e-05", True),
        ("T 5.8e-06 +/- 2e-08", "T 5.9e-06 +/- 3e-08", True),
        ("T 5.80e-06 +/- 2e-08", "T 6.0e-06 +/- 3e-08", False),
    ],
)
def test_a_wrong_line_would_be_noticed(shown, printed, verdict):
    assert agrees(shown, printed) is verdict


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if {"python", "console"} & dict(blocks_of(p)).keys()],
    ids=path_of,
)
def test_examples_run_and_print_what_is_shown(page, roughgas, capsys):
    names = {}
    for language, text in blocks_of(page):
        if language in ("toml", "csv") and (named := re.match(rf"# (\S+\.{language})\n", text)):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
            printed = capsys.readouterr().out
            if page.name in ("tutorial.md", "fitting.md"):
                assert_shows(re.findall(r"^print.*  # (.*)", text, re.MULTILINE), printed)
        elif language == "console":
            for example in text.split("$ roughgas ")[1:]:
                command, *shown = example.splitlines()
                outcome = roughgas(*shlex.split(command))
                assert outcome.status == 0, outcome.err
                assert_shows(shown, outcome.out)


@pytest.mark.parametrize("page", PAGES, ids=path_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_picture_is_shown():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    assert [p.name for p in (ROOT / "docs" / "images").iterdir() if f"/{p.name})" not in text] == []


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(\w+)", page, re.MULTILINE)) == roughgas.__all__
