"""Instruments that speak the real wire protocols, in a scene whose true geometry is known."""

from simulators.catalogue import create_simulator
from simulators.errors import SimulatorError
from simulators.faults import Cue, Fault
from simulators.geometry import Pose
from simulators.host import Host
from simulators.parts import Ball, Cylinder, Face, Part
from simulators.scene import Machine, Scene, Station, default_scene
from simulators.theodolite import Reading

__all__ = [
    "Ball",
    "Cue",
    "Cylinder",
    "Face",
    "Fault",
    "Host",
    "Machine",
    "Part",
    "Pose",
    "Reading",
    "Scene",
    "SimulatorError",
    "Station",
    "create_simulator",
    "default_scene",
]
