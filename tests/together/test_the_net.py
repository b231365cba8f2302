"""The generator of whole valuations must keep up with the library."""

import collections
import functools
import inspect
import itertools
import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from common import ROOT, TMI
from together import bases, commands, sizes, variations, ways
from together.books import book_of
from together.cases import CASES, CLASHES, DIMENSIONS, valuation_of
from together.files import FILES
from together.quotes import numbers_of, policy_of

import lifecopula as lc
from lifecopula.cli.app import app
from lifecopula.portfolio.schema.columns import COLUMNS, column_named
from lifecopula.portfolio.schema.headers import our_name
from lifecopula.portfolio.valuer import Options

pytestmark = pytest.mark.filterwarnings("ignore::lifecopula.ModelWarning")
FIRST_ROUND = dict(itertools.islice(CASES.items(), 400))
EXEMPT = tomllib.loads(Path(__file__).with_name("exempt.toml").read_text(encoding="utf-8"))


def test_every_two_choices_meet_unless_a_clash_keeps_them_apart():
    met = {frozenset(x) for case in CASES.values() for x in itertools.combinations(case.items(), 2)}
    met |= CLASHES
    choices = [(name, option) for name, options in DIMENSIONS.items() for option in options]
    for one, other in itertools.combinations(choices, 2):
        if one[0] != other[0] and frozenset([one, other]) not in met:
            assert cannot_be_completed(one, other)


def cannot_be_completed(*pair):
    """Whether clashes leave no option in some dimension, given this pair of choices."""
    left = {name: {(name, x) for x in options} for name, options in DIMENSIONS.items()}
    left |= {choice[0]: {choice} for choice in pair}
    for _ in range(3):
        for name, others in itertools.permutations(left, 2):
            left[name] = {x for x in left[name] if any({x, y} not in CLASHES for y in left[others])}
    return not all(left.values())


def test_every_variation_applies_to_several_cases():
    applied = collections.Counter()
    every = variations.IDLE | variations.MATTERS | variations.DOUBTFUL
    for name, case in FIRST_ROUND.items():
        valuation = valuation_of(case | {"size": "1"}, name)
        applied.update(x for x in (case["idle"], case["matters"]) if every[x](valuation))
    assert min(applied[name] for name in every) >= 3, applied


def test_every_threshold_is_crossed():
    """A constant that is named like one must be lowered, met, or listed here as no threshold."""
    elsewhere = {"numerics", "copulas", "fitting", "plot"}  # their own tests cross theirs
    source, pattern = (
        ROOT / "src" / "lifecopula",
        r"^(\w*(?:ROWS|COUPLES_IN|AT_ONCE|K_POINTS|D_POINTS)\w*) = \d",
    )
    found = {
        ".".join([*file.relative_to(source).with_suffix("").parts, name])
        for file in source.rglob("*.py")
        if file.relative_to(source).parts[0] not in elsewhere
        for name in re.findall(pattern, file.read_text(encoding="utf-8"), re.MULTILINE)
    }
    limits = {"io.cells.values.MAX_ROWS"}
    assert found - limits <= {*sizes.THREADS, *sizes.KERNELS, *sizes.PIECES, *sizes.MET_AS_THEY_ARE}
    counts = {rows for rows, _ in sizes.SIZES.values()}
    for path, (below, above) in sizes.MET_AS_THEY_ARE.items():
        assert below <= getattr(*sizes.threshold(path)) <= above and {below, above} <= counts


@pytest.mark.parametrize("path", [*sizes.THREADS, *sizes.KERNELS, "portfolio.valuer.ROWS_AT_ONCE"])
def test_a_plain_book_at_the_true_size_of_each_large_threshold(path):
    model, size = lc.JointModel(TMI, lc.Frank(3)), getattr(*sizes.threshold(path))
    policy = lc.term_life("joint", 3)
    for rows in (size - 1, size, size + 1):
        book = pd.DataFrame({"age_1": np.linspace(50, 80, rows), "age_2": 55.5, "term": 3})
        found = lc.value_portfolio(book, model, 0.05)["premium"].iloc[[0, -1]]
        assert list(found) == pytest.approx(
            lc.premium(policy, model.at([50, 80], 55.5), 0.05), 1e-9
        )


def public_calls():
    """Each public function, constructor and method, with what holds it and its name there."""
    for module, prefix in ((lc, ""), (lc.plot, "plot.")):
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value):
                yield prefix + name, module, name
            elif inspect.isclass(value) and not issubclass(value, Exception):
                for member in dir(value):
                    owner = next((x for x in value.__mro__ if member in vars(x)), object)
                    is_public = member == "__init__" or not member.startswith("_")
                    is_ours = owner.__module__.startswith("lifecopula")
                    if is_public and is_ours and inspect.isroutine(getattr(value, member)):
                        yield f"{owner.__name__}.{member}".removesuffix(".__init__"), owner, member


def arguments_of(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def recording(label, function, given):
    """The function, noting each argument that the generator gives it apart from its default."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def record(*values, **named):
        if sys._getframe(1).f_globals["__name__"].startswith("together."):
            for name, value in signature.bind(*values, **named).arguments.items():
                if name in ("self", "cls") or f"{label}: {name}" in given:
                    continue
                if repr(value) != repr(signature.parameters[name].default):
                    given.add(f"{label}: {name}")
        return function(*values, **named)

    return record


def what_the_generator_gives(monkeypatch):
    given = set()
    for label, owner, name in dict.fromkeys(public_calls()):
        held = (
            inspect.getattr_static(owner, name) if inspect.isclass(owner) else getattr(owner, name)
        )
        if isinstance(held, classmethod | staticmethod):
            monkeypatch.setattr(owner, name, type(held)(recording(label, held.__func__, given)))
        else:
            monkeypatch.setattr(owner, name, recording(label, held, given))
    for cached in (x for x in vars(bases).values() if hasattr(x, "cache_clear")):
        cached.cache_clear()
    words, run = set(), commands.run
    monkeypatch.setattr(commands, "run", lambda line: words.update(map(str, line)) or run(line))
    for one in (x for own in bases.DEPENDENCE.values() if isinstance(own, list) for x in own):
        one.make(None, None)  # the cases may not draw every member of a list
    done = set()
    for name, case in FIRST_ROUND.items():
        case = case | {"size": "1"}
        valuation = valuation_of(case, name)
        row = valuation.rows[0]
        # Every case is described, which is quick. Those with something new are valued too.
        valuation.model(), valuation.interest.make()
        if not row.is_pension:
            policy_of(numbers_of(valuation, row))
        if case["way"] in ways.BOOKS:
            book, options = book_of(valuation, case["wording"])
            names = filter(None, map(our_name, [*book, *options.get("defaults", ())]))
            given |= {f"a book's columns: {column_named(x).name}" for x in names}
            given |= {f"a book's options: {x}" for x in options if options[x] is not None}
        words.update(
            valuation.mortality.words, valuation.dependence.words or (), valuation.interest.words
        )
        news = {(x, case[x]) for x in ("way", "contract", "extras", "source")}
        news.add((case["contract"], any(x.died for x in row.people), row.is_survivors_own))
        if case["way"] == "the portfolio command":
            news |= {(x, case[x], case["way"]) for x in ("wording", "source")}
        elif case["way"] == "compare and reserves":
            news |= {(x, case[x], case["way"]) for x in ("contract", "extras")}
        elif case["wording"] == "own headers and codes":
            news.add((case["wording"], case["source"] in FILES))
        if not news <= done:
            done |= news
            quick = case | {"frequency": "monthly", "dependence": "Frank"}
            list(ways.WAYS[case["way"]](quick, valuation_of(quick, name)))
    return given | {
        f"the commands' options: {x[2:].partition('=')[0]}" for x in words if x[:2] == "--"
    }


def everything_public():
    found = {f"a book's columns: {name}" for name in COLUMNS}
    found |= {f"a book's options: {name}" for name in Options.__annotations__}
    for label, owner, name in public_calls():
        own = arguments_of(getattr(owner, name))
        # All the calls on a book take the same options, which reach one `Valuer`.
        is_on_a_book = own[:1] == ["frame"]
        found |= {
            f"{label}: {x}" for x in own if not (is_on_a_book and x in Options.__annotations__)
        }
    options = (x for command in app.commands.values() for x in command.params)
    return found | {
        f"the commands' options: {x.opts[0][2:]}" for x in options if x.opts[0][:2] == "--"
    }


def test_every_public_argument_has_joined_or_is_exempt_for_a_reason(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exempt = {
        f"{label}: {name}"
        for calls in EXEMPT.values()
        for label, names in calls.items()
        for name in names.split()
    }
    public, joined = everything_public(), what_the_generator_gives(monkeypatch)
    assert sorted(public - joined - exempt) == [], "add these to the generator, or to exempt.toml"
    assert sorted(exempt - (public - joined)) == [], "take these out of exempt.toml"
