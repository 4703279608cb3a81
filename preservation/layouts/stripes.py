"""From a plan and a container's bytes to the blocks that each member gets."""

from collections.abc import Iterator

from preservation.layouts.container import ContainerBytes
from preservation.layouts.maps import Plan
from preservation.parity.codec import Block, Codec


def padded(block: Block, size: int) -> Block:
    return block if len(block) == size else bytes(block).ljust(size, b"\0")


def stripes(plan: Plan, container: ContainerBytes) -> Iterator[list[Block]]:
    """For each row, its blocks in order of member. A member with nothing there gets b""."""
    geometry = plan.geometry
    scheme, size = geometry.scheme, geometry.block_size
    codec = Codec(scheme, size)
    for row in range(plan.rows):
        columns: list[Block] = [b""] * scheme.data
        for piece in plan.pieces:
            for column, span in piece.blocks_in(row, size):
                columns[column] = container.read(span)
        columns += codec.parity([padded(block, size) for block in columns])
        turn = -geometry.member(0, row)
        yield columns[turn:] + columns[:turn]
