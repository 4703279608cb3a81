"""From a plan and a container's bytes to the blocks that each member gets."""

from preservation.layouts.container import ContainerBytes
from preservation.layouts.maps import Plan
from preservation.parity.codec import Block, Codec

Stripe = list[Block]  # in order of member. One with nothing in the row gets b"".


def padded(block: Block, size: int) -> Block:
    return block if len(block) == size else bytes(block).ljust(size, b"\0")


def stripes(plan: Plan, container: ContainerBytes, rows: range) -> list[Stripe]:
    """A few rows, for which each piece is read in one go."""
    geometry = plan.geometry
    scheme, size = geometry.scheme, geometry.block_size
    table: list[Stripe] = [[b""] * scheme.data for _ in rows]
    for piece in plan.pieces:
        whole = piece.span_in(rows, size)
        content = memoryview(container.read(whole))
        for row, columns in zip(rows, table, strict=True):
            for column, span in piece.blocks_in(row, size):
                columns[column] = content[span.start - whole.start : span.stop - whole.start]
    codec = Codec(scheme, size)
    for row, columns in zip(rows, table, strict=True):
        columns += codec.parity([padded(block, size) for block in columns])
        turn = -geometry.member(0, row)
        columns[:] = columns[turn:] + columns[:turn]
    return table
