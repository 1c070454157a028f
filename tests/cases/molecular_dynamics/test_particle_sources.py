"""The translation of sources to the particle engine."""

import subprocess
import sys

SCRIPT = """
import sys
import roughgas
from cases.planning.sources import SOURCE_BUILDERS
from hydro.model.conservation import Influence
from hydro.model.source import Source, SourceTerms

class Stirrer(Source):
    name = "stirrer"

    def terms(self, flow):
        return SourceTerms(-flow.rho * flow.u, -2 * flow.energy)

    def influence(self, problem):
        return Influence(removes_energy=True, sets_scale=True)

SOURCE_BUILDERS.append(lambda case, problem: Stirrer())
try:
    roughgas.particles("vibrated-bed", sys.argv[1])
except roughgas.InputError as error:
    print("numba" in sys.modules, error)
"""


def test_an_unknown_source_is_refused_by_name_before_numba_loads(tmp_path):
    command = [sys.executable, "-c", SCRIPT, tmp_path / "run.nc"]
    output = subprocess.check_output(command, text=True)
    assert output.startswith("False the source stirrer cannot act on particles")
    assert not (tmp_path / "run.nc").exists()
