"""Where the templates and the add-in's sources are."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """A top-level folder of the project: in the checkout when run from one, else inside the wheel."""
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parents[1] / folder
