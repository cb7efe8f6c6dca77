"""What the commands that draw share."""

from pathlib import Path
from typing import Any

from pathwatch.errors import BadInputError
from pathwatch.files.extras import import_optional

PLOTS = (".png", ".svg", ".pdf")


def check_plot(path: Path) -> None:
    """Check that the plot can be written. Call this before the work, which may take long."""
    if path.suffix.lower() not in PLOTS:
        raise BadInputError(f"--plot: the name must end in one of {', '.join(PLOTS)}")
    if not path.parent.is_dir():
        raise BadInputError(f"--plot: no such folder: {path.parent}")
    import_optional("matplotlib.figure", "plot", "--plot")


def save(figure: Any, path: Path) -> None:
    """The same figure gives the same SVG."""
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pathwatch"}):
        figure.savefig(path, metadata={"Date": None} if path.suffix.lower() == ".svg" else None)
