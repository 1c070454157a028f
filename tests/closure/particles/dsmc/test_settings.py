import pytest

from closure import InputError, dsmc


@pytest.mark.parametrize(
    "bad",
    [{"alpha": 0}, {"seed": -1}, {"particles": 10}, {"effort": 0}, {"spin": 2}, {"threads": 0}],
    ids=str,
)
def test_bad_input(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} = "):
        dsmc(**{"alpha": 0.8, "beta": 0} | bad)
