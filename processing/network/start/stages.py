"""The stages in their order, as the package's own docstring lists them."""

import numpy as np

from processing.arrays import FloatArray
from processing.errors import Ambiguous, Refusal
from processing.network.arrays import Network, Start, State
from processing.network.start import completion, subnetwork
from processing.network.start.assembly import Assembly, Joint, assemble
from processing.network.start.benchmarks import with_levelled_heights
from processing.network.start.control_fit import Model, fit_to_control, has_reference
from processing.network.start.pose_graph import polar_subnetworks
from processing.network.start.rays import Rays, rays_of
from processing.network.start.reasons import Diagnosis, summary
from processing.network.start.subnetwork import Subnetwork
from processing.network.start.vectors import Similarity
from processing.network.start.warm_start import resumed

_HEIGHT_PASSES = 3  # Each shrinks the error by the ratio of the heights to the network's size.


def approximate(network: Network, known: State | None = None) -> Start:
    """Locate all that can be, and say why the rest cannot. Refuses if nothing can."""
    control_mm = with_levelled_heights(network, _control(network))
    rays = rays_of(network)
    parts = _first_subnetworks(network, rays, control_mm, known)
    assembly = assemble(parts)

    main = _main_subnetwork(rays, assembly, control_mm)
    state = completion.blank(network) if main is None else _placed(network, main, control_mm)
    missing = np.isnan(state.xyz_mm)
    state.xyz_mm[missing] = control_mm[missing]

    rivals = completion.complete(network, state)
    state.rotation[completion.unlocated(network, state)[network.setup_mark]] = np.nan

    reasons = Diagnosis(network, rays, state, assembly, main).reasons(rivals)
    if reasons and not _anything_to_adjust(network, state):
        ambiguous = _ambiguous_joints(assembly) or assembly.ring_solutions
        raise (Ambiguous if ambiguous else Refusal)(summary(network, reasons))
    return Start(state, reasons)


def _control(network: Network) -> FloatArray:
    """(marks, 3) fixed, weighted and observed coordinates; NaN for the rest."""
    xyz_mm = np.where(np.isfinite(network.given_sigma_mm), network.given_mm, np.nan)
    for axis, kind in enumerate("xyz"):
        if ties := network.ties.get(kind):
            xyz_mm[ties.marks[:, 0], axis] = ties.values
    return xyz_mm


def _first_subnetworks(
    network: Network, rays: Rays, control_mm: FloatArray, known: State | None
) -> list[Subnetwork]:
    control = subnetwork.of_control(rays, control_mm)
    earlier = resumed(network, known, control) if known else None
    parts = [earlier] if earlier else polar_subnetworks(rays)
    single = np.ones(len(network.setups), bool)
    for part in parts:
        single[part.setups] = False
    parts += [subnetwork.of_station(rays, setup) for setup in np.flatnonzero(single).tolist()]
    if len(control.points) and not (earlier and earlier.on_control):
        parts.append(control)
    return parts


def _main_subnetwork(rays: Rays, assembly: Assembly, control_mm: FloatArray) -> Subnetwork | None:
    """The one to adjust: that on the control, else the largest that has a scale.

    Given control, one that sees none of it or fits it in two ways would get false coordinates.
    """
    controlled = np.asarray(np.isfinite(control_mm).any(axis=1))[rays.point_mark]
    fitting_twice = {
        setup
        for joint in _ambiguous_joints(assembly)
        if joint.fixed.on_control
        for setup in joint.moving.setups.tolist()
    }
    usable = (
        part
        for part in assembly.parts
        if len(part.setups) and part.has_size and part.setups[0] not in fitting_twice
        if controlled[part.points].any() or not controlled.any()
    )
    return max(usable, key=_merit, default=None)


def _ambiguous_joints(assembly: Assembly) -> list[Joint]:
    """Those that failed only because they fit in several ways."""
    return [joint for joint in assembly.failed if joint.found.motions and not joint.found.disputed]


def _merit(part: Subnetwork) -> tuple[int, ...]:
    count = len(part.setups)
    return part.on_control, part.lengths > 0 and count > 1, count, -int(part.setups.min())


def _placed(network: Network, part: Subnetwork, control_mm: FloatArray) -> State:
    """With every target whose rays part by more than the noise, and in the network's frame."""
    part = part.intersected(cut_rad=2 * part.rays.noise_rad, lenient=True)
    part = part if part.lengths else part.rescaled()
    if not part.lengths:
        size = np.ptp(part.centre, axis=0).max() or 1.0
        part = part.moved(Similarity.about_origin(scale=completion.ARBITRARY_BASE_MM / size))
    if not part.on_control and has_reference(network):
        # Heights run along a z, and in a unit, that only the first fit reveals.
        for _ in range(_HEIGHT_PASSES if part.rays.point_height_mm.any() else 1):
            model = Model(_as_state(network, part), part.levelled, part.lengths > 0)
            part = part.moved(fit_to_control(network, model, control_mm))
    return _as_state(network, part)


def _as_state(network: Network, part: Subnetwork) -> State:
    rotation = np.full((len(network.setups), 3, 3), np.nan)
    rotation[part.setups] = part.rotation
    return State(part.marks(), rotation)


def _anything_to_adjust(network: Network, state: State) -> bool:
    located = ~completion.unlocated(network, state)
    sights = network.sights
    if (located[sights.target] & ~np.isnan(state.rotation[sights.setup, 0, 0])).any():
        return True
    free = network.given_sigma_mm.sum(axis=1) > 0
    return any(
        (located[ties.marks].all(axis=1) & free[ties.marks].any(axis=1)).any()
        for ties in network.ties.values()
        if ties.marks.shape[1] > 1
    )
