"""Proven figures as text. Each is rounded to the side on which it stays true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

LEAST_SHARE = 1e-8  # below which arithmetic proves nothing


def outward(value: float, digits: int, up: bool = True) -> str:
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return f"{context.create_decimal(f'{value:.14g}').normalize():f}"


def at_most(share: float) -> str:
    return f"{outward(100 * max(share, LEAST_SHARE), 2)} %"
