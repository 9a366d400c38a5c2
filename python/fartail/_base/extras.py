"""Optional dependencies."""

import importlib
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Imports `module`, or says which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        if not isinstance(error, ModuleNotFoundError) or not module.startswith(
            error.name or module
        ):
            raise ImportError(
                f"{purpose} needs {package}, which is installed but cannot be imported ({error}). "
                f"Upgrade it with: pip install --upgrade {package}"
            ) from error
        raise ImportError(
            f'{purpose} needs {package}. Install it with: pip install "fartail[{extra}]"'
        ) from error
