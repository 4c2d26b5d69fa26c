"""The report's headline figure, and the parts that add up to it."""

from riskgrid.report.contents import Contents
from riskgrid.wording import label


def composed(contents: Contents) -> tuple[str, dict[str, float]] | None:
    """The most final figure that the run has, and the parts that add up to it."""
    bank = contents.summary["bank"]
    parts, sa, total = bank["capital_parts"] or {}, bank["sa"] or {}, bank["capital"]
    if total is not None:
        if "c_a" in parts:
            found = {
                "Modelled market risk": parts["c_a"],
                "Default risk": parts["drc"],
                "Amber surcharge": parts["surcharge"],
                "Outside the model": parts["c_u"],
            }
        else:
            found = {
                label(name): own["total"]
                for name, own in sa.items()
                if isinstance(own, dict) and name != "scenario_matrices"
            }
        found["Transfers"] = bank.get("transfer_add_on") or 0.0
        rest = "Standardised cap" if "c_a" in parts else "Effect of the model"
        found[rest] = total - sum(found.values())
        return "Capital", {name: own for name, own in found.items() if abs(own) > 1e-9 * total}
    if bank["imcc"] is not None:
        weight = contents.results.attrs["rules"]["es"]["all_classes_weight"]
        scaled = bank["imcc_by_class"]
        found = {label(name): (1 - weight) * own for name, own in scaled.items() if name != "all"}
        return "IMCC", {"All classes together": weight * scaled["all"]} | found
    if sa.get("total") is not None and "sbm" in sa:
        return "Standardised capital", {
            "Sensitivities": sa["total"] - sa["drc"] - sa["rrao"],
            "Default risk": sa["drc"],
            "Residual risk": sa["rrao"],
        }
    return None
