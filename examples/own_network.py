"""Train your own network on OFDM-v0: attention over users and subchannels, for any K and N."""

import argparse

import torch
from gymnasium import spaces
from torch import Tensor, nn

import ofdm_agents

PAIR_FEATURES, WIDTH = 12, 32


class Attention(nn.Module):
    """Each user attends to the free subchannels, then to the other users, then points at one."""

    def __init__(self, observation_space: spaces.Space, action_space: spaces.Space) -> None:
        super().__init__()
        self.pair = nn.Sequential(nn.Linear(3, PAIR_FEATURES - 3), nn.ReLU())
        self.user = nn.Sequential(nn.Linear(6, WIDTH), nn.ReLU())
        self.query, self.merge = nn.Linear(WIDTH, PAIR_FEATURES), nn.Linear(PAIR_FEATURES, WIDTH)
        self.among_users = nn.TransformerEncoderLayer(WIDTH, 2, 2 * WIDTH, 0.0, batch_first=True)
        self.pointer, self.value = nn.Linear(WIDTH, PAIR_FEATURES + 1), nn.Linear(WIDTH, 1)

    def forward(self, observations: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
        gains, need = observations["gains"], observations["power_need"]  # in dB / 50
        is_taken = observations["assignment"].sum(1, keepdim=True) > 0  # (B, 1, N)
        best = gains.masked_fill(is_taken, -3).amax(2)  # each user's best free gain
        level = observations["water_level"] + best
        total_need = (10 ** (5 * need)).sum(1, keepdim=True).log10().expand_as(need) / 5
        free_share = 1 - is_taken.float().mean(2).expand_as(need)
        facts = [best, best - best.amax(1, keepdim=True), need, total_need, level, free_share / 5]
        users = self.user((5 * torch.stack(facts, 2)).clamp(-4, 4))  # (B, K, WIDTH)

        leads = [gains - best[..., None], gains - gains.amax(1, keepdim=True), gains / 4]
        pairs = (20 * torch.stack(leads, 3)).clamp(-8, 8)
        pairs = torch.cat([pairs, self.pair(pairs)], 3)  # (B, K, N, PAIR_FEATURES)

        scores = torch.einsum("bknf,bkf->bkn", pairs, self.query(users))
        weights = scores.masked_fill(is_taken, -1e9).softmax(2)
        users = self.among_users(users + self.merge(torch.einsum("bkn,bknf->bkf", weights, pairs)))

        pointer = self.pointer(users)
        logits = 3 * pointer[..., :1] + torch.einsum("bknf,bkf->bkn", pairs, pointer[..., 1:])
        logits = logits + 4 * pairs[..., 0]  # Start by preferring a user's best free subchannel.
        return logits.flatten(1), self.value(users.mean(1))[:, 0]  # The trainer masks the logits.


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=600_000)
    parser.add_argument("--problems", type=int, default=10_000)
    options = parser.parse_args()

    run = ofdm_agents.train(
        "paper",
        network=Attention,
        steps=options.steps,
        round_steps=4096,
        batch_size=512,
        validations=6,
        validation_problems=min(options.problems, 250),
        test_problems=options.problems,
        progress=True,
    )
    print(run.results[0])

    policy = ofdm_agents.load_policy(run.folder, network=Attention)
    larger = {"num_users": 6, "num_subchannels": 96, "num_problems": options.problems // 5}
    print(ofdm_agents.benchmark({"attention": policy}, "paper", **larger))
