"""The check for the `report` extra."""

from importlib import import_module


def require(*modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ModuleNotFoundError:
            raise ImportError(
                f"pictures and reports need the report extra, as {module} is missing. "
                'Run pip install ".[report]" in the project\'s checkout'
            ) from None
