"""`help()` is enough: each public name describes its arguments and result, and its examples run."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import pytest
from numpydoc import docscrape, validate

import lifecopula as lc

# The checks of numpydoc that are matters of taste, or are made below in a way that suits us.
NOT_ASKED = {
    "GL01",  # the summary on a line of its own, below the quotes
    "GL02",  # the closing quotes on a line of their own, even after a single line
    "SS05",  # a summary that starts with a verb
    "ES01",  # a paragraph after the summary
    "SA01",  # a section See Also
    "EX01",  # an example
    "PR08",  # a description that starts with a capital, rather than with a value or a symbol
    "RT04",  # the same for the result
}
# Users call methods of these, or catch them, but seldom write their names.
WITHOUT_EXAMPLE = {
    *("Benefit", "Law", "Mortality", "CopulaFit", "LawFit"),
    *("InputError", "ModelWarning", "to_copulae"),
}


def public_names():
    for module in (lc, lc.plot):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isclass(value) or inspect.isfunction(value):
                yield f"{module.__name__}.{name}", value


def public_members():
    """Each method and property, under the class from which `help()` takes its docstring."""
    for _, kind in public_names():
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            for member, content in inspect.getmembers(kind):
                is_code = inspect.isroutine(content) or isinstance(content, property)
                if is_code and not member.startswith("_"):
                    owners = [base for base in kind.__mro__ if member in vars(base)]
                    owner = next((one for one in owners if getattr(one, member).__doc__), kind)
                    yield f"{owner.__module__}.{owner.__name__}.{member}", getattr(owner, member)


NAMES = dict(public_names())
EVERYTHING = NAMES | dict(public_members())


def documented_parameters(value):
    entries = docscrape.NumpyDocString(inspect.getdoc(value))["Parameters"]
    return {name.strip(): entry.type for entry in entries for name in entry.name.split(",")}


@pytest.mark.parametrize("name", EVERYTHING)
def test_numpydoc_finds_no_fault(name):
    value, not_asked = EVERYTHING[name], set(NOT_ASKED)
    is_family = inspect.isclass(value) and value.__init__ is lc.Copula.__init__
    if is_family and not value.parameters and value not in (lc.Copula, lc.Archimedean):
        not_asked |= {"PR01"}  # it inherits a constructor, and takes nothing
    if value is lc.Status:  # its constructor is not for users
        not_asked |= {"PR01"}
    assert [error for error in validate.validate(name)["errors"] if error[0] not in not_asked] == []


@pytest.mark.parametrize("name", EVERYTHING)
def test_each_default_is_stated_as_it_is(name):
    value = EVERYTHING[name]
    for argument, description in documented_parameters(value).items():
        parameter = inspect.signature(value).parameters.get(argument)
        stated = re.search(r", (optional|default (.+))$", description)
        if parameter is None or parameter.default is parameter.empty:
            assert not stated, argument
        else:
            assert stated, argument
            names = {"inf": float("inf"), "JOINT": lc.JOINT, "Independence": lc.Independence}
            assert eval(stated[2] or "None", names) == parameter.default, argument


def test_every_name_that_users_call_has_an_example():
    without = {name for name, value in NAMES.items() if ">>> " not in inspect.getdoc(value)}
    assert without == {f"lifecopula.{name}" for name in WITHOUT_EXAMPLE}


EXAMPLES = {
    name: text
    for name, value in ({"lifecopula": lc} | EVERYTHING).items()
    if ">>> " in (text := inspect.getdoc(value) or "")
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    if "import copulae" in EXAMPLES[name]:
        pytest.importorskip("copulae")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        EXAMPLES[name], {"__name__": "example"}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    plt.close("all")
    assert attempted and not failed
