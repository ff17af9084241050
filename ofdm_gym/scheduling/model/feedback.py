"""The feedback that reaches the base station, and the running means that it keeps of it.

Users send channel reports. They also answer each block with an acknowledgement (ACK), or with a
negative one (NACK) if it failed. Outer-loop link adaptation (OLLA) uses the answers to correct the
reports.
"""

from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import inline, routine
from ofdm_gym.scheduling.model.link import reported_db
from ofdm_gym.scheduling.model.queues import take_back
from ofdm_gym.scheduling.model.state import Cell, Rules

# The windows of the running means. A mean is exact until its window is full, then exponential.
MEAN_REPORTS, CHANGE_REPORTS, NACK_BLOCKS, RATE_SLOTS = 20, 10, 10, 100

OLLA_TARGET, OLLA_STEP_DB = 0.1, 0.5  # The target block error rate; the offset's drop on a NACK.
OLLA_RANGE_DB = (-20.0, 10.0)


@routine
def hear_reports(cell: Cell, rules: Rules, gains: Array, row: int) -> None:
    """Receive the reports sent on `row`. They describe the channel `report_delay` rows earlier."""
    described, period = row - rules.report_delay, rules.report_period
    if not 0 <= described < len(gains):
        return
    for user in range((period - row % period) % period, len(cell.users), period):
        record, last, before = cell.users[user], cell.reports[0, user], cell.reports[1, user]
        total = change = 0.0
        for subchannel in range(len(last)):
            value = reported_db(gains[described, user, subchannel])
            before[subchannel] = last[subchannel] if record.reports else value
            last[subchannel] = value
            total += value
            change += (last[subchannel] - before[subchannel]) ** 2
        changes = max(1, min(record.reports, CHANGE_REPORTS))
        record.change_db2 += (change / len(last) - record.change_db2) / changes
        record.reports += 1
        record.mean_db += (total / len(last) - record.mean_db) / min(record.reports, MEAN_REPORTS)
        record.reported_row = described


@inline
def hear_ack(cell: Cell, user: int, slot: int, turn: int) -> None:
    """Receive the ACK or NACK of the block sent `ack_delay` slots ago, if there was one."""
    record, block = cell.users[user], cell.blocks[turn, user]
    record.ack, served = 0, 0.0
    if block.is_sent:
        block.is_sent = 0
        record.in_flight -= 1
        record.nack_rate += ((not block.is_decoded) - record.nack_rate) / NACK_BLOCKS
        if block.is_decoded:
            record.ack, served = 1, block.bits
            record.olla_db += OLLA_STEP_DB * OLLA_TARGET / (1 - OLLA_TARGET)
        else:
            record.ack = -1
            record.olla_db -= OLLA_STEP_DB
            take_back(cell, user, turn)
        record.olla_db = max(OLLA_RANGE_DB[0], min(record.olla_db, OLLA_RANGE_DB[1]))
    record.served_bits = rate_mean(record.served_bits, served, slot)


@inline
def rate_mean(mean: float, bits: float, slot: int) -> float:
    return mean + (bits - mean) / min(slot + 1, RATE_SLOTS)
