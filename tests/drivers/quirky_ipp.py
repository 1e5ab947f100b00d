"""The I++ simulator with a bore of any size, and with answers that a test dictates."""

import contextlib

from daq.protocols.ipp import spell
from simulators import Host, Scene
from simulators.geometry import Z
from simulators.ipp.server import Failure
from simulators.ipp.simulator import IppSimulator
from simulators.machine import MachineModel
from simulators.parts import Cylinder, Face, Part
from tests.acquisition.procedures.watching import MOVING
from tests.daemon.in_process import serving

CENTRE = (50.0, 30.0, -5.0)


class QuirkyServer(IppSimulator):
    """`answers` maps the start of a command to its data lines, or to an error's code."""

    def __init__(self, diameter_mm=20.0, answers=None, **options):
        features = {
            "top": Face((0.0, 0.0, 0.0), Z),
            "bore": Cylinder(CENTRE, Z, diameter_mm=diameter_mm, length_mm=10.0, bore=True),
        }
        super().__init__(MachineModel(Scene(parts={"part": Part(features)}, noise=0)), **options)
        self.answers = answers or {}

    def carry_out(self, tag, command):
        for start, answer in self.answers.items():
            if spell(command).startswith(start):
                if isinstance(answer, int):
                    raise Failure(answer)
                return answer(command) if callable(answer) else answer
        return super().carry_out(tag, command)

    def sent(self, *names):
        return [each for each in list(self.commands) if each.name in names]


@contextlib.asynccontextmanager
async def daemon_with(server, directory, **options):
    """Yields the HTTP client and the server's host. The CMM is C1."""
    with Host(server, tcp=0) as host:
        settings = {"C1": MOVING | {"options": options}}
        async with serving(directory, {"C1": host}, settings) as client:
            yield client, host
