"""An episode as text: the last slot's owners and powers, and each user's mean rate."""

from ofdm_gym.multicell.episodes import Episodes


def title(episodes: Episodes, index: int) -> str:
    slots = episodes.traces.num_slots
    rates = episodes.mean_rates[index]
    throughput = rates.sum() / (len(rates) * episodes.traces.num_subchannels)
    behind = (rates < episodes.min_rates[index]).sum()
    return (
        f"Slot {slots - episodes.steps_left} of {slots}: {throughput:.2f} bits/symbol per "
        f"subchannel, {behind} of {rates.size} users below their minimum"
    )


def as_text(episodes: Episodes, index: int) -> str:
    lines = [title(episodes, index), "cell | owner:power on each subchannel | users' mean rates"]
    owners, powers = episodes.slot.owner[index], episodes.slot.power[index]
    for cell, rates in enumerate(episodes.mean_rates[index]):
        grants = (
            f"{owner}:{power:.2f}" if power else "-"
            for owner, power in zip(owners[cell], powers[cell], strict=True)
        )
        sent = " ".join(f"{grant:>7}" for grant in grants)
        lines.append(f"{cell:4} |{sent} |{' '.join(f'{rate:6.2f}' for rate in rates)}")
    return "\n".join(lines) + "\n"
