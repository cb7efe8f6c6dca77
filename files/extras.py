"""Imports the libraries that only an extra of pathwatch installs."""

import importlib
from types import ModuleType

from pathwatch.errors import BadInputError, PathwatchError


def import_optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Tells a library that is not installed from one that fails to load, as when it lacks a system library."""
    library = module.partition(".")[0]
    try:
        importlib.import_module(library)
        return importlib.import_module(module)
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == library:
            raise BadInputError(
                f"{purpose} needs the extra {extra!r}; install pathwatch with it, as in: pip install '.[{extra}]'"
            ) from None
        cause = " ".join(str(error).split())
        raise PathwatchError(f"{purpose} needs {library}, which is installed but fails to load: {cause}") from error
