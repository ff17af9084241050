"""Tune hyperparameters with Optuna. The study sees validation scores, and no test problem."""

import argparse
import tempfile

import optuna

import ofdm_agents

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--scenario", default="tiny")
parser.add_argument("--trials", type=int, default=12)
parser.add_argument("--steps", type=int, default=40_000)
options = parser.parse_args()


def validation_score(trial: optuna.Trial) -> float:
    def report(progress: ofdm_agents.Progress) -> None:
        if progress.validation_score is not None:
            trial.report(progress.validation_score, progress.steps)
            if trial.should_prune():
                raise optuna.TrialPruned

    with tempfile.TemporaryDirectory() as folder:
        run = ofdm_agents.train(
            options.scenario,
            out=folder,
            callback=report,
            learning_rate=trial.suggest_float("learning_rate", 1e-5, 1e-2, log=True),
            ppo_kwargs={"clip_range": trial.suggest_float("clip_range", 0.1, 0.4)},
            steps=options.steps,
            round_steps=512,
            batch_size=128,
            validations=4,
            validation_problems=200,
            test_problems=0,  # Leave the test problems for the one model that you publish.
        )
    return run.validation_score


study = optuna.create_study(
    direction="maximize",
    sampler=optuna.samplers.TPESampler(seed=0),
    pruner=optuna.pruners.MedianPruner(n_startup_trials=2),
)
study.optimize(validation_score, n_trials=options.trials)
pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(f"{len(pruned)} of {options.trials} trials were pruned.")
print(f"Best: {study.best_value:.2%} of the bound in validation, with {study.best_params}")
