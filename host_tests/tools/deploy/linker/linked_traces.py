"""`micropython linked_traces.py FOLDER SCENARIOS.json` plays traces on the firmware linked there.

The player stays out of the link, so the firmware is compacted much as it is for a board. Stand-ins
take the place of the modules that the player imports: the sources are not on the path.
"""

import json
import sys

sys.path[:] = [sys.argv[1], "/".join(__file__.split("/")[:-5])]
linked = __import__("dngatefw")

PARTS = [module for name, module in sys.modules.items() if name.startswith("dngate0")]
CLASSES = [each for part in PARTS for each in part.__dict__.values() if isinstance(each, type)]
FUNCTIONS = [
    (owner, name, member)
    for owner in PARTS + CLASSES
    for name, member in owner.__dict__.items()
    if callable(member)
]


def after_a_reset(make):
    """Booting throws its own code away, and a board that is reset loads it again."""

    def made(*arguments):
        for owner, name, function in FUNCTIONS:
            if getattr(owner, name) is None:
                setattr(owner, name, function)
        return make(*arguments)

    return made


class Gateway:
    def __init__(self, board, application, profile):
        self._real, self.run, self.jobs = linked.boot(board, application, profile)
        self.application = self.node = self

    @property
    def mac_id(self):
        return linked.mac_id_of(self._real)


class Firmware:
    """All that station.py imports."""

    POWER_ON = linked.POWER_ON
    SOFTWARE = linked.SOFTWARE
    BoardReset = linked.BoardReset
    VirtualBoard = after_a_reset(linked.VirtualBoard)
    Gateway = Gateway
    PROFILES = None


def main():
    for name in ("", ".drivers", ".drivers.virtual", ".loop", ".profiles"):
        sys.modules["dngate" + name] = Firmware
    from host_tests.harness import station, trace

    station.load_profile = lambda _: after_a_reset(linked.build)
    with open(sys.argv[2]) as file:
        scenarios = json.load(file)
    for path, lines in scenarios:
        trace.play(path, lines)
    print("played", len(scenarios))


main()
