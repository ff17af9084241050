"""The API reference is made from docstrings, so these tests keep both complete and true."""

import doctest
import functools
import inspect
import pkgutil
import re

import pytest

import ofdm_agents
import ofdm_gym
from helpers import ROOT
from ofdm_agents.training.settings import FIELDS, PPO_KWARGS

PAGES = "".join(page.read_text() for page in sorted((ROOT / "docs/reference").glob("*.md")))
DIRECTIVES = re.findall(r"^\.\. auto(\w+):: ([\w.]+)", PAGES, re.MULTILINE)
CONSTANTS = [path for kind, path in DIRECTIVES if kind == "data"]
CALLABLES = {path: pkgutil.resolve_name(path) for kind, path in DIRECTIVES if kind != "data"}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("ofdm_")


def public_members(cls):
    """The methods and properties, but for those that another library's base class documents."""
    theirs = [base for base in cls.__mro__ if not is_ours(base)]
    for name in dir(cls):
        member = inspect.getattr_static(cls, name)
        # Where `__call__` has no docstring, the class's own describes the call.
        is_public = not name.startswith("_") or (name == "__call__" and member.__doc__)
        if not is_public or any(name in vars(base) for base in theirs):
            continue
        if isinstance(member, property | functools.cached_property):
            yield name, member
        elif inspect.isroutine(method := getattr(cls, name)) and is_ours(method):
            yield name, method


def arguments(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    parameters = inspect.signature(thing).parameters.values()
    return [p.name for p in parameters if p.name != "self" and p.kind != p.VAR_POSITIONAL]


def unexplained(names, text):
    """Each needs an entry of its own. A short docstring may name it as `code` instead."""
    form = r"(?m)^ +\**{}: \S" if re.search("Args:|Attributes:", text) else "`{}`"
    return [name for name in names if not re.search(form.format(name), text)]


def test_the_reference_has_every_public_name():
    # A constant is documented in the module that defines it.
    constants = {f"{path.partition('.')[0]}.{path.rpartition('.')[2]}" for path in CONSTANTS}
    public = {f"{pkg.__name__}.{name}" for pkg in (ofdm_gym, ofdm_agents) for name in pkg.__all__}
    assert public - constants - CALLABLES.keys() == set()


@pytest.mark.parametrize("path", CONSTANTS)
def test_a_list_of_names_explains_each(path):
    module, _, name = path.rpartition(".")
    source = inspect.getsource(pkgutil.resolve_name(module))
    (docstring,) = re.findall(rf'^{name} = [^\n]*\n"""(.*?)"""', source, re.MULTILINE | re.DOTALL)
    assert [entry for entry in pkgutil.resolve_name(path) if f'"{entry}"' not in docstring] == []


@pytest.mark.parametrize("path", CALLABLES)
def test_docstrings_explain_every_argument(path):
    thing, faults = CALLABLES[path], {}
    # A dataclass with no docstring gets its signature as one.
    assert thing.__doc__ and not thing.__doc__.startswith(f"{thing.__name__}(")
    docs = {path: (thing, thing.__doc__)}
    if inspect.isclass(thing):
        docs = {path: (thing, "\n".join(base.__doc__ or "" for base in thing.__mro__))}
        for name, member in public_members(thing):
            owners = (vars(base)[name] for base in thing.__mro__ if name in vars(base))
            docs[name] = member, next((each.__doc__ for each in owners if each.__doc__), "")
        # The reference hides the signature of a class that users receive and never build.
        if f":: {path}()" in PAGES and not hasattr(thing, "__match_args__"):
            del docs[path]
    for name, (member, text) in docs.items():
        if missing := unexplained(arguments(member), text) if text else "a docstring":
            faults[name] = missing
    assert faults == {}


def test_train_explains_every_setting():
    assert unexplained(FIELDS, ofdm_agents.train.__doc__) == []
    assert [name for name in PPO_KWARGS if f"`{name}`" not in ofdm_agents.train.__doc__] == []


@pytest.mark.parametrize("path", [p for p in CALLABLES if ">>>" in (CALLABLES[p].__doc__ or "")])
def test_the_examples_print_what_they_show(path):
    names = {"ofdm_gym": ofdm_gym, "ofdm_agents": ofdm_agents}
    example = doctest.DocTestParser().get_doctest(CALLABLES[path].__doc__, names, path, None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert result.attempted and not result.failed, "".join(report)
