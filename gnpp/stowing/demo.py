"""`gnpp demo books`: plan an insertion on a bundled shelf, and let a simulated arm carry it out."""

from __future__ import annotations

from gnpp.bullet import import_pybullet
from gnpp.files import PathLike, shipped
from gnpp.stowing import stow
from gnpp.stowing.execution.trial import carry_out
from gnpp.stowing.picture import picture_kind, save_picture


def run_demo(picture_path: PathLike | None, seed: int = 0, window: bool = False) -> str:
    """The report to print. The picture shows the shelf before, as planned, and as the arm left it."""
    if picture_path is not None:
        picture_kind(picture_path)
    answer = stow(shipped("domains") / "books" / "shelf.yaml", seed=seed)
    if answer.status != "solved":
        return answer.explanation
    (name,) = answer.shelf.insert
    try:
        trial = carry_out(answer.shelf, name, answer.books, window)
    except import_pybullet().error:
        if not window:
            raise
        trial = carry_out(answer.shelf, name, answer.books)  # The user has closed the window.
    count = len(answer.books)
    outcome = f"{name} jammed" if trial.jammed else f"{count - len(trial.faults)} of {count} books ended as planned"
    lines = [answer.explanation, f"In simulation {outcome}; the peak force was {trial.peak_force:.1f} N."]
    lines += [f"  {fault}" for fault in trial.faults]
    if picture_path is not None:
        save_picture(
            picture_path, answer.shelf, {"Planned": answer.books, "After the simulated insertion": trial.books}
        )
    return "\n".join(lines)
