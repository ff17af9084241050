"""The scheduler's rules for one slot in plain Python, sharing only the tables with the kernel."""

import math
from types import SimpleNamespace

from ofdm_gym.scheduling.model import tables


def effective_db(sinrs, mcs):
    beta, lowest = tables.EESM_BETA[mcs], min(sinrs)
    mean = sum(math.exp((lowest - sinr) / beta) for sinr in sinrs) / len(sinrs)
    effective = lowest - beta * math.log(mean)
    return 10 * math.log10(effective) if effective > 0 else -math.inf


def reported(sinr):
    reached = [sinr >= 10 ** (threshold / 10) for threshold in tables.CQI_THRESHOLD_DB]
    return tables.CQI_VALUE_DB[sum(reached)]


class PlainSimulator:
    def __init__(self, trace, scenario):
        self.trace, self.scenario = trace, scenario
        self.users = range(trace.num_users)
        self.warmup = len(trace.gains) - trace.num_slots
        self.packets = [[] for _ in self.users]
        self.in_flight, self.reports, self.delays = {}, {}, []
        for row in range(self.warmup):
            self.report(row)

    def report(self, row):
        described = row - self.scenario.report_delay
        for user in self.users:
            if (row + user) % self.scenario.report_period == 0 and described >= 0:
                self.reports[user] = described, [*map(reported, self.trace.gains[described, user])]

    def open(self, slot):
        self.acks = [0] * len(self.users)
        for user in self.users:
            if bits := self.trace.arrivals[slot, user]:
                packet = SimpleNamespace(arrival=slot, size=bits, unsent=bits, decoded=0.0)
                self.packets[user].append(packet)
            if block := self.in_flight.pop((slot - self.scenario.ack_delay, user), None):
                self.acks[user] = 1 if block.is_decoded else -1
                for packet, piece in [] if block.is_decoded else block.pieces:
                    packet.unsent += piece
        self.report(self.warmup + slot)

    def queue(self, user):
        return sum(packet.unsent for packet in self.packets[user])

    def open_bits(self, user):
        return sum(packet.size for packet in self.packets[user])

    def play(self, slot, owner, power, mcs):
        """Each user's delivered and lost bits."""
        used = sum(share for share, user in zip(power, owner, strict=True) if user in self.users)
        scale = min(1, len(owner) / used) if used else 1
        gains = self.trace.gains[self.warmup + slot]
        delivered, lost = [], []
        for user in self.users:
            sinrs = [scale * power[n] * gains[user, n] for n, k in enumerate(owner) if k == user]
            has_data = self.trace.deadlines[user] == 0 or self.queue(user) > 0
            delivered.append(self.send(slot, user, sinrs, mcs[user]) if sinrs and has_data else 0)
            due = slot + 1 - self.trace.deadlines[user]
            lost.append(sum(p.size for p in self.packets[user] if p.arrival <= due))
            self.packets[user] = [p for p in self.packets[user] if p.arrival > due]
        return delivered, lost

    def send(self, slot, user, sinrs, mcs):
        exponent = tables.SLOPE_PER_DB[mcs] * (effective_db(sinrs, mcs) - tables.SNR50_DB[mcs])
        is_decoded = self.trace.luck[slot, user] >= 1 / (1 + math.exp(min(exponent, 700)))
        symbols = 0.8 * self.scenario.subchannel_spacing_hz * self.scenario.slot_ms / 1000
        room = tables.EFFICIENCY[mcs] * symbols * len(sinrs)
        self.in_flight[slot, user] = block = SimpleNamespace(is_decoded=is_decoded, pieces=[])
        if self.trace.deadlines[user] == 0:
            return room * is_decoded
        for packet in self.packets[user]:
            piece = min(room, packet.unsent)
            room, packet.unsent = room - piece, packet.unsent - piece
            packet.decoded += piece * is_decoded
            block.pieces.append((packet, piece))
        whole = [p for p in self.packets[user] if p.decoded > p.size - 1e-7]
        self.packets[user] = [p for p in self.packets[user] if p.decoded <= p.size - 1e-7]
        self.delays += [slot - packet.arrival + 1 for packet in whole]
        return sum(packet.size for packet in whole)
