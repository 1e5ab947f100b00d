"""Centring error: an offset c across a sight of length d adds (c / d)^2 to an angle's variance."""

from dataclasses import replace

import numpy as np

from processing.arrays import FloatArray
from processing.network.arrays import Network, State

_SHORTEST_MM = 1e-3  # Keeps the sigma finite for ends that coincide, which are refused by name.


def with_centring(network: Network, state: State) -> Network:
    """The same network with wider sigmas. A length that was not measured comes from `state`."""
    if not network.centring_mm:
        return network
    sights = network.sights
    line_mm = state.xyz_mm[sights.target] - state.xyz_mm[network.setup_mark[sights.setup]]
    has_heights = network.needed[sights.target, 2]
    has_heights &= network.needed[network.setup_mark[sights.setup], 2]
    line_mm[:, 2] = np.where(has_heights, line_mm[:, 2] + sights.rise_mm, 0.0)
    local_mm = np.einsum("kij,ki->kj", state.rotation[sights.setup], line_mm)
    placed_zenith = np.arctan2(np.hypot(local_mm[:, 0], local_mm[:, 1]), local_mm[:, 2])

    _, zenith, distance_mm = sights.values
    zenith = np.where(np.isnan(zenith), placed_zenith, zenith)
    distance_mm = np.where(np.isnan(distance_mm), np.linalg.norm(line_mm, axis=1), distance_mm)
    sigmas = sights.sigmas.copy()
    sigmas[:2] = np.hypot(sigmas[:2], centring_rad(network.centring_mm, zenith, distance_mm))
    return replace(network, sights=replace(sights, sigmas=sigmas))


def centring_rad(centring_mm: float, zenith_rad: FloatArray, distance_mm: FloatArray) -> FloatArray:
    """(2, k) its share of the sigmas of hz and of the zenith angle."""
    levers_mm: FloatArray = np.array([distance_mm * np.abs(np.sin(zenith_rad)), distance_mm])
    share_rad: FloatArray = centring_mm / levers_mm.clip(_SHORTEST_MM)
    return share_rad
