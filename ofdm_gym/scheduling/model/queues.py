"""A user's packets: they arrive, go out in blocks, come back on a NACK, and expire."""

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline
from ofdm_gym.scheduling.model.state import Cell


@inline
def _ring_index(number: int, ring: Array) -> int:
    return number & (len(ring) - 1)  # Its length is a power of 2.


@inline
def arrive(cell: Cell, user: int, slot: int, bits: float) -> None:
    record, ring = cell.users[user], cell.packets[user]
    packet = ring[_ring_index(record.end, ring)]
    packet.arrival, packet.failures, packet.size, packet.unsent = slot, 0, bits, bits
    record.end += 1


@inline
def send(cell: Cell, user: int, slot: int, turn: int, room: float, is_decoded: bool) -> float:
    """Fill a block of `room` bits, oldest packets first. Returns the bits that it delivers."""
    record, ring = cell.users[user], cell.packets[user]
    block = cell.blocks[turn, user]
    block.is_sent, block.is_decoded, block.first, block.end = 1, is_decoded, record.first, 0
    record.in_flight += 1
    if record.deadline == 0:
        block.bits = room
        return room if is_decoded else 0.0
    delivered = block.bits = 0.0
    for number in range(record.first, record.end):
        packet = ring[_ring_index(number, ring)]
        piece = min(packet.unsent, room)
        packet.unsent -= piece
        room -= piece
        block.bits += piece
        if not is_decoded:
            cell.pieces[turn, user, _ring_index(number, ring)] = piece
            packet.failures += piece > 0.0
            block.end = number + 1
        elif piece > 0.0 and packet.unsent == 0.0 and packet.failures == 0:
            cell.delays[slot - packet.arrival + 1] += 1
            delivered += packet.size
            packet.size = 0.0
        if room == 0.0:
            break
    return delivered


@inline
def take_back(cell: Cell, user: int, turn: int) -> None:
    """After a failed block, queue its bits again in those packets that have not expired."""
    block, ring = cell.blocks[turn, user], cell.packets[user]
    for number in range(max(block.first, cell.users[user].first), block.end):
        packet, piece = (
            ring[_ring_index(number, ring)],
            cell.pieces[turn, user, _ring_index(number, ring)],
        )
        packet.unsent += piece
        packet.failures -= piece > 0.0


@inline
def expire(cell: Cell, user: int, slot: int) -> float:
    """At the end of a slot, drop the oldest delivered or expired packets. Returns the bits lost."""
    record, ring, lost = cell.users[user], cell.packets[user], 0.0
    while record.first < record.end:
        packet = ring[_ring_index(record.first, ring)]
        if packet.size > 0.0 and slot < packet.arrival + record.deadline - 1:
            break
        lost += packet.size
        record.first += 1
    return lost


@inline
def look_at_queue(cell: Cell, user: int, slot: int) -> tuple[float, float, int]:
    """Returns all unsent bits, those of the oldest waiting packet, and that packet's slots left."""
    record, ring = cell.users[user], cell.packets[user]
    queue, oldest, slots_left = 0.0, 0.0, 0
    for number in range(record.first, record.end):
        packet = ring[_ring_index(number, ring)]
        if queue == 0.0 and packet.unsent > 0.0:
            oldest, slots_left = packet.unsent, packet.arrival + record.deadline - slot
        queue += packet.unsent
    return queue, oldest, slots_left
