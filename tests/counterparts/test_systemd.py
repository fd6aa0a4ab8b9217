import configparser
import subprocess
import sys

from tests.support.processes import ROOT, program
from tests.support.servers import COMPOSE

UNITS = sorted((ROOT / "deploy" / "systemd").iterdir())


def test_systemd_accepts_the_units_and_they_run_the_commands_of_the_compose_file(tmp_path):
    commands = {}
    for unit in UNITS:
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/volserve", sys.prefix))
        (parsed := configparser.ConfigParser(strict=False)).read(unit)
        commands[unit.stem.removeprefix("volserve-")] = parsed["Service"]["ExecStart"].split()[1]
    assert commands == {name: each["command"][1] for name, each in COMPOSE.items() if "build" in each}
    checked = subprocess.run(
        [program("systemd-analyze"), "verify", *tmp_path.iterdir()], capture_output=True, text=True
    )
    assert (checked.returncode, "volserve" in checked.stderr) == (0, False), checked.stderr
