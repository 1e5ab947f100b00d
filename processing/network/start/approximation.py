"""The order of work: rays first, then the frame, then whatever is left, then the reasons."""

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Ambiguous, Refusal
from processing.network.arrays import Network, Start, State
from processing.network.start import bodies, remainder
from processing.network.start.assembly import Assembly, Joint, assemble
from processing.network.start.blocks import rigid_blocks
from processing.network.start.bodies import Body
from processing.network.start.placing import Model, has_reference, placement
from processing.network.start.rays import Rays, trace
from processing.network.start.reasons import Diagnosis, summary
from processing.network.start.vectors import Motion
from processing.network.start.warm import resumed


def approximate(network: Network, known: State | None = None) -> Start:
    """Locate all that can be, and say why the rest cannot. Refuses if nothing can."""
    rays = trace(network)
    control_mm = _control(network)
    assembly = assemble(rays, _parts(network, rays, control_mm, known))
    main = _main(rays, assembly, control_mm)
    state = remainder.blank(network) if main is None else _state(network, rays, main, control_mm)
    missing = np.isnan(state.xyz_mm)
    state.xyz_mm[missing] = control_mm[missing]
    rivals = remainder.finish(network, state)
    state.rotation[remainder.unlocated(network, state)[network.setup_mark]] = np.nan
    reasons = Diagnosis(network, rays, state, assembly, main).reasons(rivals)
    if reasons and not _anything_to_adjust(network, state):
        raise (Ambiguous if _torn(assembly) or assembly.ring_solutions else Refusal)(
            summary(network, reasons)
        )
    return Start(state, reasons)


def _control(network: Network) -> FloatArray:
    """(marks, 3) fixed, weighted and observed coordinates; NaN for the rest."""
    xyz_mm = np.where(np.isfinite(network.given_sigma_mm), network.given_mm, np.nan)
    for axis, kind in enumerate("xyz"):
        if ties := network.ties.get(kind):
            xyz_mm[ties.marks[:, 0], axis] = ties.values
    return xyz_mm


def _parts(network: Network, rays: Rays, control_mm: FloatArray, known: State | None) -> list[Body]:
    control = bodies.control(rays, control_mm)
    earlier = resumed(network, rays, known, control) if known else None
    parts = [earlier] if earlier else rigid_blocks(rays)
    single = np.ones(len(network.setups), bool)
    for part in parts:
        single[part.setups] = False
    parts += [bodies.station(rays, setup) for setup in np.flatnonzero(single).tolist()]
    if len(control.spots) and not (earlier and earlier.on_control):
        parts.append(control)
    return parts


def _main(rays: Rays, assembly: Assembly, control_mm: FloatArray) -> Body | None:
    """The body to adjust: the one on the control, else the largest that has a scale.

    Given control, a body that sees none of it or fits it in two ways would get false coordinates.
    """
    controlled = np.asarray(np.isfinite(control_mm).any(axis=1))[rays.spot_mark]
    torn = {
        setup
        for joint in _torn(assembly)
        if joint.fixed.on_control
        for setup in joint.moving.setups.tolist()
    }
    usable = (
        body
        for body in assembly.bodies
        if len(body.setups) and body.has_size and body.setups[0] not in torn
        if controlled[body.spots].any() or not controlled.any()
    )
    return max(usable, key=_merit, default=None)


def _torn(assembly: Assembly) -> list[Joint]:
    """The joints that failed only because they fit in several ways."""
    return [j for j in assembly.failed if j.verdict.motions and not j.verdict.disputed]


def _merit(body: Body) -> tuple[int, ...]:
    count = len(body.setups)
    return body.on_control, body.lengths > 0 and count > 1, count, -int(body.setups.min())


def _state(network: Network, rays: Rays, body: Body, control_mm: FloatArray) -> State:
    body = bodies.surveyed(
        rays, body, body.spots[~body.located], cut_rad=10 * rays.sigma_rad, lenient=True
    )
    body = bodies.rescaled(rays, body) if not body.lengths else body
    if not body.lengths:
        size = np.ptp(body.centre, axis=0).max() or 1.0
        body = body.moved(Motion.about_origin(scale=remainder.ARBITRARY_BASE_MM / size))
    if not body.on_control and has_reference(network):
        # Heights run along a z, and in a unit, that only the first placing reveals.
        for _ in range(3 if rays.spot_height_mm.any() else 1):
            model = Model(_as_state(network, rays, body), body.levelled, body.lengths > 0)
            body = body.moved(placement(network, model, control_mm))
    return _as_state(network, rays, body)


def _as_state(network: Network, rays: Rays, body: Body) -> State:
    rotation = np.full((len(network.setups), 3, 3), np.nan)
    rotation[body.setups] = body.rotation
    return State(bodies.marks_of(rays, body), rotation)


def _anything_to_adjust(network: Network, state: State) -> bool:
    located = ~remainder.unlocated(network, state)
    sights = network.sights
    if (located[sights.target] & ~np.isnan(state.rotation[sights.setup, 0, 0])).any():
        return True
    free = network.given_sigma_mm.sum(axis=1) > 0
    return any(
        (located[ties.marks].all(axis=1) & free[ties.marks].any(axis=1)).any()
        for ties in network.ties.values()
        if ties.marks.shape[1] > 1
    )
