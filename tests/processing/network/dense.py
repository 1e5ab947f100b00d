"""A slow, plain adjustment to compare with: Euler angles, numerical derivatives, dense algebra."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from processing.network import LEVELLED, UNLEVELLED, Setup
from tests.processing.network.scenes import between, sight


class Dense:
    """Starts from the world's truth. Control must settle the datum, or `inner` names marks."""

    def __init__(self, survey, world, inner=()):
        self.survey = survey
        default = LEVELLED if survey.levelled else UNLEVELLED
        self.setups = {
            p.station: Setup(name=p.station, angle_sigmas_rad=default) for p in survey.pointings
        } | {setup.name: setup for setup in survey.setups}
        self.values = {("mark", name): xyz.copy() for name, xyz in world.xyz.items()}
        self.values |= {("turn", name): np.array(world.angles[name]) for name in self.setups}
        priors = [(("mark", c.name), c.xyz_mm, c.sigma_mm) for c in survey.control if not inner]
        priors += [
            (("turn", s.name), s.omega_phi_chi_rad, s.angle_sigmas_rad)
            for s in self.setups.values()
        ]
        self.priors = {
            (key, axis): (value, sigma)
            for key, values, sigmas in priors
            for axis, (value, sigma) in enumerate(zip(values, sigmas, strict=True))
            if value is not None and sigma < math.inf
        }
        fixed = {place: value for place, (value, sigma) in self.priors.items() if sigma == 0}
        for (key, axis), value in fixed.items():
            self.values[key][axis] = value
        self.unknowns = [(k, a) for k in self.values for a in range(3) if (k, a) not in fixed]
        self._solve(inner)

    def _rows(self):
        """(id, kind, adjusted minus observed, sigma)"""
        xyz = {name: value for (what, name), value in self.values.items() if what == "mark"}
        turns = Rotation.from_euler("XYZ", [self.values["turn", name] for name in self.setups])
        rotation = dict(zip(self.setups, turns.as_matrix(), strict=True))
        for p in self.survey.pointings:
            line = xyz[p.target] - xyz[self.setups[p.station].mark or p.station]
            line[2] += p.target_height_mm - p.instrument_height_mm
            hz, zenith, length = sight(rotation[p.station], line)
            if (p.zenith_rad or 0) > math.pi:
                hz, zenith = hz + math.pi, math.tau - zenith
            if p.hz_rad is not None:
                yield p.id, "hz", math.remainder(hz - p.hz_rad, math.tau), p.sigma_hz_rad
            if p.zenith_rad is not None:
                yield p.id, "zenith", zenith - p.zenith_rad, p.sigma_zenith_rad
            if p.distance_mm is not None:
                sigma = p.sigma_distance_mm + p.sigma_distance_ppm * p.distance_mm / 1e6
                yield p.id, "distance", length - p.distance_mm, sigma
        for bar in self.survey.scale_bars:
            length = math.dist(xyz[bar.start], xyz[bar.end])
            yield bar.id, "distance", length - bar.length_mm, bar.sigma_mm
        for o in self.survey.observations:
            rise = o.target_height_mm - o.instrument_height_mm
            miss = between(o.kind, xyz, o.station, o.target, o.backsight, rise) - o.value
            angular = o.kind in ("angle", "azimuth")
            yield o.id, o.kind, math.remainder(miss, math.tau) if angular else miss, o.sigma
        for (key, axis), (value, sigma) in self.priors.items():
            if sigma:
                yield -1, "prior", self.values[key][axis] - value, sigma

    def _residuals(self):
        return np.array([row[2] for row in self._rows()])

    def _jacobian(self):
        columns = []
        for key, axis in self.unknowns:
            step, centre = (1e-2 if key[0] == "mark" else 1e-6), self.values[key][axis]
            ends = []
            for value in (centre + step, centre - step):
                self.values[key][axis] = value
                ends.append(self._residuals())
            self.values[key][axis] = centre
            columns.append((ends[0] - ends[1]) / (2 * step))
        return np.array(columns).T

    def _covariance_of_rows(self):
        rows = list(self._rows())
        covariance = np.diag([row[3] ** 2 for row in rows])
        self.names = [row[:2] for row in rows]
        for group in self.survey.correlations:
            members = [self.names.index(member) for member in group.members]
            covariance[np.ix_(members, members)] = group.covariance
        return covariance

    def _solve(self, inner):
        covariance = self._covariance_of_rows()
        weight, jacobian = np.linalg.inv(covariance), self._jacobian()
        self.cofactors, defect = self._invert(jacobian.T @ weight @ jacobian, inner)
        for _ in range(4):  # So near the truth, one Jacobian serves.
            step = -self.cofactors @ jacobian.T @ weight @ self._residuals()
            for (key, axis), change in zip(self.unknowns, step, strict=True):
                self.values[key][axis] += change
        self.residuals = self._residuals()
        self.dof = len(jacobian) - len(self.unknowns) + defect
        self.sigma0 = math.sqrt(self.residuals @ weight @ self.residuals / self.dof)
        response = (covariance - jacobian @ self.cofactors @ jacobian.T) @ weight
        self.redundancy = response.diagonal()
        self.test_sigmas = np.sqrt((weight @ response).diagonal().clip(1e-30))
        self.w = weight @ self.residuals / self.test_sigmas

    def _invert(self, normal, inner):
        """With inner constraints: the bordered system, from the normals' own null space."""
        scale = 1 / np.sqrt(normal.diagonal())
        unit = normal * np.outer(scale, scale)
        values, vectors = np.linalg.eigh(unit)
        null = vectors[:, values < 1e-11] if inner else vectors[:, :0]
        chosen = np.array([what == "mark" and name in inner for (what, name), _ in self.unknowns])
        border = np.linalg.qr(null * (chosen * scale**2)[:, None])[0]
        bordered = np.block([[unit, border], [border.T, np.zeros((null.shape[1],) * 2)]])
        inverse = np.linalg.inv(bordered)[: len(unit), : len(unit)]
        return inverse * np.outer(scale, scale), null.shape[1]

    def covariance(self, names):
        """Of the marks' coordinates, a priori."""
        row = {place: n for n, place in enumerate(self.unknowns)}
        rows = [row.get((("mark", name), axis), -1) for name in names for axis in range(3)]
        return np.pad(self.cofactors, (0, 1))[np.ix_(rows, rows)]


def assert_agrees(result, dense):
    """The whole solution and its statistics."""
    assert result.unsolved == ()
    assert result.dof == dense.dof
    assert math.isclose(result.sigma0, dense.sigma0, rel_tol=1e-6)
    expected = [dense.values["mark", name] for name in result.marks]
    np.testing.assert_allclose(result.xyz_mm, expected, rtol=0, atol=2e-5)
    for name, pose in result.stations.items():
        rotation = Rotation.from_euler("XYZ", dense.values["turn", name]).as_matrix()
        np.testing.assert_allclose(pose.rotation, rotation, rtol=0, atol=1e-8)

    joint = dense.covariance(result.marks) * result.sigma_scale**2
    close = {"rtol": 1e-3, "atol": 1e-4 * joint.max()}
    np.testing.assert_allclose(result.joint_covariance(result.marks), joint, **close)
    blocks = np.einsum("aiaj->aij", joint.reshape(len(result.marks), 3, -1, 3))
    np.testing.assert_allclose(result.covariance_mm2, blocks, **close)

    table = result.residuals
    assert len(table) == len(dense.names)
    assert math.isclose(table.redundancy.sum(), result.dof, abs_tol=1e-4)
    ours = np.flatnonzero(table.id >= 0)
    theirs = [dense.names.index((table.id[row], table.kind[row])) for row in ours]
    in_sigmas = (table.residual[ours] - dense.residuals[theirs]) / table.sigma[ours]
    np.testing.assert_allclose(in_sigmas, 0, atol=1e-3)
    np.testing.assert_allclose(table.redundancy[ours], dense.redundancy[theirs], atol=1e-4)
    checked = table.redundancy[ours] > 0.01
    np.testing.assert_allclose(table.w[ours][checked], dense.w[theirs][checked], atol=5e-3)
    detectable = (result.critical_w + 0.8416) / dense.test_sigmas[theirs]
    np.testing.assert_allclose(table.detectable[ours][checked], detectable[checked], rtol=2e-3)
