"""Starting values (approximate coordinates) for a network adjustment, from the observations alone.

The method is incremental orientation, as in photogrammetry. Every station begins as a rigid
*sub-network* in a frame of its own, and so does the control. Sub-networks are joined until no more
can be. `stages.approximate` runs the stages; docs/starting-values.md explains them.

1. Reduce the pointings to rays: `rays`.
2. Form the first sub-networks (`subnetwork`): the stations of an earlier result (`warm_start`),
   groups that measure distances (`pose_graph`), single stations, and the control.
3. Join them: `assembly`, in the order that `counting` gives.
   a. Two at a time: `relative_orientation` weighs `candidates` against the `links` between them.
   b. Stations that see plenty of located points, all at once: `resection`.
   c. Three or more that hold each other only all together: `joint_orientation`.
   d. After a loose joint, the newest stations are adjusted: `local_adjustment`.
4. Lay the main sub-network on partial control: `control_fit`, with heights from `benchmarks`.
5. Locate what is left from single `readings`: `completion`, by way of `single_mark`.
6. Say why the rest has no value: `reasons`.

Shared by all stages: `thresholds`, the optimiser (`least_squares`), the model of a ray (`vectors`),
`bundle` adjustment, `intersection` and the `closed_forms`.
"""

from processing.network.start.stages import approximate

__all__ = ["approximate"]
