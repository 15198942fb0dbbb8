"""How large an input may be, and the refusals past that."""

import math
from collections.abc import Mapping

from trafficxr.errors import InputError

#: The whole NGSIM portal export has 11.85 million rows in about 2 GB.
MAX_ROWS = 30_000_000
MAX_BYTES = 8_000_000_000
MAX_LINE = 1_000_000
MAX_CELLS = 50_000_000
#: Trajectories pack by 3 to 30 times. Small archives are not held to the ratio.
MAX_PACKING = 100
ALWAYS_UNPACKED = 64_000_000


def check_rows(rows: float) -> None:
    """Refuse a table with too many rows."""
    if rows > MAX_ROWS:
        raise InputError(
            f"It has more than the limit of {MAX_ROWS:,} rows. Split it by site or "
            "by period."
        )


def check_bytes(size: int, packed: int) -> None:
    """Refuse `size` bytes of content that take `packed` bytes on disk."""
    if size > MAX_BYTES:
        raise InputError(
            f"It holds more than the limit of {MAX_BYTES / 1e9:g} GB. Split it by "
            "site or by period."
        )
    if size > max(ALWAYS_UNPACKED, MAX_PACKING * packed):
        raise InputError(
            f"It unpacks to more than the limit of {MAX_PACKING} times its "
            f"{packed:,} bytes, which trajectories never do. If you trust it, unpack "
            "it yourself."
        )


def check_grid(axes: Mapping[str, tuple[float, float, float]], fix: str) -> None:
    """Refuse a grid with too many cells; an axis is (low, high, count)."""
    cells = math.prod(count for _, _, count in axes.values())
    if not cells <= MAX_CELLS:
        extents = ", ".join(
            f"{count:,.0f} in {name} from {low:g} to {high:g}"
            for name, (low, high, count) in axes.items()
        )
        raise InputError(
            f"The grid would have {cells:.3g} cells ({extents}), and the limit is "
            f"{MAX_CELLS:,}. {fix}"
        )
