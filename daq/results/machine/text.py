"""A ball plate and the uncertainty budgets, for people."""

from daq.results.machine.types import (
    BudgetTable,
    PlateSolution,
    RadiusBudgetResult,
    WorkpieceBudgetResult,
)
from daq.results.printing import print_table, printable

_MEANINGS = {
    "alpha": "out of square (urad)",
    "beta": "turn beyond 90 degrees (urad)",
    "gamma": "x scale minus y scale (ppm)",
}
_TRUSTED = {
    "x": "the x scale trusted",
    "y": "the y scale trusted",
    "split": "the scale difference split",
    "none": "the scales left as they are",
}


def print_plate(document: PlateSolution) -> None:
    offset = f"origin's offset (1e-6 {document['unit']})"
    print_table(
        f"Machine geometry, from a plate turned {document['turn']}",
        ["parameter", "meaning", "value", "sigma", "significant at 95 %"],
        [
            [
                name,
                _MEANINGS.get(name, offset),
                f"{1e6 * each['value']:z.3f}",
                f"{1e6 * each['sigma']:z.3f}",
                "yes" if each["significant"] else "no",
            ]
            for name, each in document["parameters"].items()
        ],
    )
    print_table(
        f"Plate coordinates ({document['unit']}), with {_TRUSTED[document['trust']]} "
        f"and {document['axis_ball']} on an axis",
        ["ball", "x", "y", "residual x", "residual y"],
        [
            [name, *(f"{value:z.6f}" for value in (*xy, *document["residuals"][name]))]
            for name, xy in document["points"].items()
        ],
    )
    print(f"\nsigma {document['sigma']:.3g} {document['unit']}, dof {document['dof']}")


def print_radius(document: RadiusBudgetResult) -> None:
    for name, model in document["models"].items():
        _print_budget(f"From the sides that leave {name}", model)
    _print_budget("From the coordinates, with the origin at the centre", document["coordinates"])
    print(
        f"\nRadius {document['radius']:.4f} mm, u = {1e3 * document['u']:.4f} um "
        f"(the smallest of the three, from {printable(document['best'])})"
    )


def print_workpiece(document: WorkpieceBudgetResult) -> None:
    values = {
        "mean of the readings": document["mean"],
        "bias b": document["bias"],
        "u_p, about the mean": document["u_p"],
        "u_p, about the calibrated value": document["u_p_about_calibrated"],
        "U = k sqrt(u_cal^2 + u_p^2 + u_w^2 + b^2)": document["U"],
        "U, with u_p about the calibrated value in place of b": document["U_about_calibrated"],
        "U = k sqrt(u_cal^2 + u_p^2 + u_w^2) + |b|": document["U_bias_added"],
    }
    rows = [[label, f"{value:z.6f}"] for label, value in values.items()]
    print_table("Calibrated workpiece, after ISO 15530-3", ["quantity", "mm"], rows)


def _print_budget(title: str, model: BudgetTable) -> None:
    rows = [
        [
            row["component"],
            f"{row['value']:z.3f}",
            f"{row['sensitivity']:z.3f}",
            f"{1e3 * row['u']:z.3f}",
            f"{1e3 * row['contribution']:z.3f}",
        ]
        for row in model["rows"]
    ]
    header = ["component", "value (mm)", "sensitivity", "u (um)", "contribution (um)"]
    print_table(title, header, [*rows, ["combined", "", "", "", f"{1e3 * model['u']:.3f}"]])
