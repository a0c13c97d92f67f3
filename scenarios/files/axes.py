"""Which axis of the gains counts APs (M), users (K) and drops (D)."""

import itertools
from collections.abc import Mapping

from scenarios.errors import InputError
from scenarios.files.gains import leaf
from scenarios.files.variable import Variable

CONVENTIONS = {"gainovernoisedb": "MKD", "gainovernoise": "MKD", "betaa": "MKD", "betas": "DMK"}


def pilot_axes(pilots: Variable, K: int, D: int) -> str | None:
    """The axes of the pilots, with T for symbols and 1 for one of no use; None if none fit."""
    name = leaf(pilots.name)
    if name.startswith("phi"):
        choices = ["TK", "KT", "DTK", "TKD"]
    else:
        choices = ["K", "1K", "K1", *(["DK"] if name == "pilot" else ["KD", "DK"])]
    lengths = {"K": K, "D": D, "1": 1}
    for axes in choices:
        if len(axes) == len(pilots.shape) and all(
            lengths.get(axis, length) == length
            for axis, length in zip(axes, pilots.shape, strict=True)
        ):
            return axes
    return "" if K == 1 and not pilots.shape else None


def _lengths(gains: Variable, axes: str) -> dict[str, int]:
    return {"D": 1} | dict(zip(axes, gains.shape, strict=True))


def stated(gains: Variable, axes: str) -> str:
    """Axes that the user gave, checked."""
    if sorted(axes.upper()) != sorted("MKD"[: len(gains.shape)]):
        example = "MK or KM" if len(gains.shape) == 2 else "DMK, MKD or KMD"
        raise InputError(f"--axes {axes} does not fit {gains}: give {example}")
    return axes.upper()


def infer(
    gains: Variable,
    pilots: Variable | None,
    counts: Mapping[str, int],
    transpose: bool | None,
    from_matlab: bool,
    is_loss: bool,
) -> str:
    """The axes, from the variable's name, the pilots, and the file's own counts of M and K."""
    convention, stack = CONVENTIONS.get(leaf(gains.name)), len(gains.shape) == 3
    usual = (convention or ("MKD" if from_matlab else "DMK")) if stack else "MK"
    if transpose is not None:
        return {"MK": "KM", "DMK": "KMD", "MKD": "KMD"}[usual] if transpose else usual

    def fits(axes: str) -> bool:
        lengths = _lengths(gains, axes)
        found = "" if pilots is None else pilot_axes(pilots, lengths["K"], lengths["D"])
        return found not in (None, "KT") and all(lengths[a] == n for a, n in counts.items())

    everything = ["".join(axes) for axes in itertools.permutations(usual)]
    fitting = [axes for axes in everything if fits(axes)]
    if stack:
        fitting = [axes for axes in fitting if axes in ("DMK", "MKD", "KMD")] or fitting
    if not fitting or (convention and usual in fitting):
        return usual
    if len(fitting) == 1 and (stack or fitting == [usual] or counts or is_loss):
        return fitting[0]
    if not stack:
        if usual in fitting and not (is_loss and (pilots or counts)):
            return usual
        raise InputError(
            f"the rows of {gains} are as many as the users of {pilots or 'the file'}, so the axes "
            "could be either way round: give --transpose if rows are users, else --no-transpose"
        )
    lengths = _lengths(gains, usual)
    if usual in fitting and (
        pilots or counts or (not from_matlab and lengths["K"] <= lengths["M"])
    ):
        return usual
    raise InputError(
        f"the axes of {gains} are in doubt: give --axes DMK for drops by APs by users, "
        "--axes MKD, or --axes KMD (which is --transpose)"
    )
