from . import _Floats

__all__ = ["cross_validate", "gather", "windows"]

def windows(
    covariates: _Floats, centres: _Floats, neighbours: int | None, threads: int
) -> _Floats: ...
def gather(
    covariates: _Floats,
    centres: _Floats,
    reaches: _Floats,
    column: _Floats | None,
    width: int,
    threads: int,
) -> _Floats: ...
def cross_validate(
    covariates: _Floats, logs: _Floats, anchors: list[int], sizes: list[int], threads: int
) -> list[float]: ...
