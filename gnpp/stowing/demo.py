"""`gnpp demo books`: a bundled shelf, and a simulated arm that carries its insertion out."""

from gnpp.base.bullet import import_pybullet
from gnpp.base.files import PathLike, shipped
from gnpp.stowing.answer import ShelfSolution
from gnpp.stowing.execution.trial import carry_out
from gnpp.stowing.picture import save_picture

SHELF = shipped("domains") / "books" / "shelf.yaml"


def demonstrate(answer: ShelfSolution, picture: PathLike, window: bool) -> str:
    """Carry a solved insertion out and report on it. The picture shows the shelf before, as planned and after."""
    (name,) = answer._shelf.insert
    try:
        trial = carry_out(answer._shelf, name, answer.books, window)
    except import_pybullet().error:
        if not window:
            raise
        trial = carry_out(answer._shelf, name, answer.books)  # The user has closed the window.
    count = len(answer.books)
    outcome = f"{name} jammed" if trial.jammed else f"{count - len(trial.faults)} of {count} books ended as planned"
    save_picture(picture, answer._shelf, {"Planned": answer.books, "After the simulated insertion": trial.books})
    return "\n  ".join([f"In simulation {outcome}; the peak force was {trial.peak_force:.1f} N.", *trial.faults])
