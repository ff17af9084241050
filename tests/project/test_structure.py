import ast
import graphlib
import pkgutil
import re
import subprocess
import sys
from typing import get_args

import pytest

import ofdm_agents
import ofdm_gym
from helpers import ROOT
from ofdm_gym import scenarios

# A module of ofdm_gym may import from its own part and from the layers before it.
LAYERS = [
    {"common"},
    {"channels"},
    {"envs"},
    {"allocation"},
    {"scheduling"},
    {"multicell"},
    {"scenarios", "problem", "_checks"},
]


def executed_nodes(path):
    """Every node, but for those that only a type checker reads."""
    tree = ast.parse(path.read_text())
    tree.body = [node for node in tree.body if not is_for_type_checker(node)]
    return ast.walk(tree)


def is_for_type_checker(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def imports():
    """For each module of both packages, the names that it imports when it runs."""
    found = {}
    for base, package in ((ROOT, "ofdm_gym"), (ROOT / "agents", "ofdm_agents")):
        for path in (base / package).rglob("*.py"):
            module = ".".join(path.relative_to(base).with_suffix("").parts)
            names = found[module.removesuffix(".__init__")] = set()
            for node in executed_nodes(path):
                if isinstance(node, ast.Import):
                    names |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return found


def test_imports_point_one_way():
    layer_of = {part: number for number, parts in enumerate(LAYERS) for part in parts}
    core = {module: names for module, names in imports().items() if module.startswith("ofdm_gym.")}
    assert core
    for module, names in core.items():
        part = module.split(".")[1]
        for package, *rest in (name.split(".") for name in names):
            assert package not in ("torch", "stable_baselines3", "ofdm_agents"), module
            if package == "ofdm_gym" and rest[0] != part:
                assert layer_of[rest[0]] < layer_of[part], f"{module} imports {rest[0]}"


def test_shared_code_names_no_environment():
    """Only the registrations do, and the shims for old pickles."""
    folders = ["ofdm_gym/channels", "ofdm_gym/common", "ofdm_gym/envs"]
    tools = ("adapters", "cli", "common", "datasets", "evaluation", "policies", "training")
    folders += [f"agents/ofdm_agents/{name}" for name in tools]
    pattern = r"ofdm_\w+\.(allocation|scheduling|multicell)|^OFDM\w*-v0$|^(traffic|rush)$"
    naming = {
        path.relative_to(ROOT / folder).as_posix()
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        if not path.read_text().startswith('"""Pickles')
        for node in executed_nodes(path)
        if re.search(pattern, str(getattr(node, "module", None) or getattr(node, "value", "")))
    }
    assert naming == {"storage.py"}  # Files of version 1 are all of OFDM-v0.


def test_the_names_that_type_checkers_know_are_the_scenarios():
    assert get_args(scenarios.AllocationName) == ofdm_gym.SCENARIOS
    assert get_args(scenarios.SchedulingName) == ofdm_gym.SCHEDULING_SCENARIOS


@pytest.mark.parametrize(
    "path",
    [
        "ofdm_gym.problem:Problem",
        "ofdm_gym.scenarios:Scenario",
        "ofdm_gym._checks:InputError",
        "ofdm_gym.allocation.problem:Allocation",
        "ofdm_gym.allocation.scenarios:Scenario",
        "ofdm_gym.allocation.env:OFDMEnv",
        "ofdm_gym.scheduling.trace:Trace",
        "ofdm_gym.scheduling.scenarios:SchedulingScenario",
        "ofdm_agents.masking:MaskInObservation",
        "ofdm_agents.policies.policy:Policy",
        "ofdm_agents.policies.sb3:SharedPolicy",
        "ofdm_agents.allocation.policy:Policy",
        "ofdm_agents.allocation.sb3:SharedPolicy",
        "ofdm_agents.scheduling.policy:SchedulerPolicy",
        "ofdm_agents.adapters.masking:MaskInObservation",
        "ofdm_agents.evaluation.results:BenchmarkResult",
    ],
)
def test_classes_stay_where_released_pickles_look_for_them(path):
    package, name = path.partition(".")[0], path.partition(":")[2]
    assert pkgutil.resolve_name(path) is pkgutil.resolve_name(f"{package}:{name}")


def test_no_modules_import_each_other_in_a_ring():
    found = imports()
    graph = {
        module: {name if name in found else name.rpartition(".")[0] for name in names} & set(found)
        for module, names in found.items()
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(found)


def test_released_names_stay():
    released = {
        ofdm_gym: """METHODS SCENARIOS Allocation CertifiedAllocation InputError OFDMEnv
            OFDMVectorEnv Problem Scenario allocate distribute_power get_scenario load_gains
            upper_bound""",
        ofdm_agents: """BenchmarkResult MaskInObservation OFDMVecEnv Policy SharedPolicy benchmark
            create_dataset load_dataset load_policy load_results resume start_local_ray train""",
    }
    for package, names in released.items():
        assert set(package.__all__) >= set(names.split())
        assert all(hasattr(package, name) for name in package.__all__)


def test_the_one_slot_environment_loads_only_what_it_uses():
    program = """if True:
        import sys, gymnasium
        gymnasium.make("ofdm_gym:OFDM-v0")
        print(*sys.modules)
        import ofdm_gym.scenarios
        assert ofdm_gym.scenarios.Scenario is ofdm_gym.Scenario
        assert set(dir(ofdm_gym)) >= set(ofdm_gym.__all__) and not hasattr(ofdm_gym, "absent")
    """
    loaded = set(subprocess.check_output([sys.executable, "-c", program], text=True).split())
    assert "ofdm_gym.allocation.simulation.step" in loaded
    unused = {"scheduling", "channels.files", "allocation.solvers.methods"}
    assert not loaded & {f"ofdm_gym.{name}" for name in unused}


@pytest.mark.parametrize(
    ("env_id", "scenario", "owner"),
    [("OFDM-v0", "rush", "OFDMScheduler-v0"), ("OFDMScheduler-v0", "paper", "OFDM-v0")],
)
def test_a_scenario_is_traced_to_an_environment_that_is_not_loaded_yet(env_id, scenario, owner):
    program = f"import gymnasium; gymnasium.make('ofdm_gym:{env_id}', scenario='{scenario}')"
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert f"InputError: '{scenario}' is a scenario of {owner}." in ended.stderr
