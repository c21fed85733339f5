"""Finding the files that scenes and URDFs name."""

import importlib.util
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

PACKAGE = "package://"


def locate(name: str, folder: Path) -> Path:
    """The file that `name` means in a file in `folder`. FileNotFoundError says where it was looked for."""
    tried: dict[str, None] = {}
    for candidate in _candidates(name.replace("\\", "/"), folder):
        if os.path.isfile(candidate):
            return Path(os.path.normpath(candidate)) if ".." not in candidate.parts else candidate.resolve()
        tried[str(candidate)] = None
    hint = "\nAdd the package's folder to ROS_PACKAGE_PATH." if name.startswith(PACKAGE) else ""
    raise FileNotFoundError("\n  ".join([f"cannot find '{name}'; looked for", *tried]) + hint)


def package_folders(package: str, folder: Path) -> Iterator[Path]:
    """Where the package may be: around `folder`, in the ROS search paths, or installed in Python."""
    around = [folder, *folder.parents]
    yield from (place for place in around if place.name == package)
    yield from (place / package for place in around[:5])
    for root in _listed("ROS_PACKAGE_PATH"):
        yield root if root.name == package else root / package
    yield from (prefix / "share" / package for prefix in _listed("AMENT_PREFIX_PATH"))
    yield from _python_package(package)


def _candidates(name: str, folder: Path) -> Iterator[Path]:
    if name.startswith(PACKAGE):
        package, _, inside = name.removeprefix(PACKAGE).partition("/")
        yield from (place / inside for place in package_folders(package, folder))
        # A package that was cloned or copied under another name.
        yield from (place / inside for place in [folder, *folder.parents][:3])
    elif name.startswith("file://"):
        yield folder / unquote(name.removeprefix("file://"))
    else:
        yield folder / os.path.expanduser(name)
        yield from (place / name for place in _python_package("pybullet_data"))


def _listed(variable: str) -> list[Path]:
    return [Path(part) for part in os.environ.get(variable, "").split(os.pathsep) if part]


def _python_package(name: str) -> Iterable[Path]:
    """Finding a top-level package does not import it."""
    try:
        spec = importlib.util.find_spec(name) if name.isidentifier() else None
    except ValueError:
        return []
    return map(Path, spec.submodule_search_locations or []) if spec else []
