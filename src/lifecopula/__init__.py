"""Insurance and annuities on several lives whose deaths are related."""

import importlib as _importlib
import typing as _typing

from .contracts.benefits import (
    CONTINUOUS,
    Annuity,
    Benefit,
    Insurance,
    PremiumRefund,
    PureEndowment,
    SurvivorPension,
)
from .contracts.interest import Interest
from .contracts.policy import Expenses, Policy
from .contracts.products import endowment, joint_and_survivor, term_life, whole_life
from .copulas.archimedean import Archimedean
from .copulas.axioms import check_copula
from .copulas.base import Copula
from .copulas.bridge import from_copulae, to_copulae
from .copulas.clayton import Clayton
from .copulas.frank import Frank
from .copulas.frechet import Comonotone, Countermonotone
from .copulas.gaussian import Gaussian
from .copulas.gumbel import Gumbel
from .copulas.independence import Independence
from .copulas.joe import Joe
from .copulas.marshall_olkin import MarshallOlkin
from .copulas.registry import copula, families, register
from .lives.model import JointModel, Lives
from .lives.status import JOINT, LAST, Status, alive, at_least
from .mortality.base import Mortality
from .mortality.decrements import DecrementTable, RateTable
from .mortality.heligman_pollard import HeligmanPollard
from .mortality.laws import ConstantForce, DeMoivre, Gompertz, Law, Makeham, Weibull
from .mortality.select import SelectTable
from .mortality.table import LifeTable
from .support.checks import Range
from .support.errors import InputError, ModelWarning
from .valuation.audit import cashflows
from .valuation.bounds import frechet_bounds
from .valuation.comparison import compare
from .valuation.pricing import life_expectancy, premium, present_value, reserve
from .valuation.risk import simulate, tail_expectation, value_at_risk, variance

if _typing.TYPE_CHECKING:
    from . import plot
    from .fitting.copulas import CopulaFit, fit_copula, goodness_of_fit, rank_copulas
    from .fitting.couples import CouplesFit, fit_couples, rank_models
    from .fitting.kaplan_meier import kaplan_meier
    from .fitting.laws import LawFit, fit_law
    from .fitting.synthetic import simulate_couples
    from .io.bundled import ready_model, sample_couples, table, tables
    from .io.couples import read_couples
    from .io.portfolios import read_portfolio
    from .io.saved import load, save
    from .io.soa import search_soa_tables, soa_table
    from .io.tables import read_table
    from .io.writers import write_portfolio
    from .valuation.portfolio import portfolio_totals, value_portfolio
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        for module, names in _ON_FIRST_USE.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(module, __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


# Pricing needs none of these, so they are not loaded with the package.
_ON_FIRST_USE = {
    ".fitting.copulas": "CopulaFit fit_copula goodness_of_fit rank_copulas",
    ".fitting.couples": "CouplesFit fit_couples rank_models",
    ".fitting.kaplan_meier": "kaplan_meier",
    ".fitting.laws": "LawFit fit_law",
    ".fitting.synthetic": "simulate_couples",
    ".io.bundled": "ready_model sample_couples table tables",
    ".io.couples": "read_couples",
    ".io.portfolios": "read_portfolio",
    ".io.saved": "load save",
    ".io.soa": "search_soa_tables soa_table",
    ".io.tables": "read_table",
    ".io.writers": "write_portfolio",
    ".valuation.portfolio": "portfolio_totals value_portfolio",
}

__version__ = "1.0.0"

__all__ = [
    "CONTINUOUS",
    "JOINT",
    "LAST",
    "Annuity",
    "Archimedean",
    "Benefit",
    "Clayton",
    "Comonotone",
    "ConstantForce",
    "Copula",
    "CopulaFit",
    "Countermonotone",
    "CouplesFit",
    "DeMoivre",
    "DecrementTable",
    "Expenses",
    "Frank",
    "Gaussian",
    "Gompertz",
    "Gumbel",
    "HeligmanPollard",
    "Independence",
    "InputError",
    "Insurance",
    "Interest",
    "Joe",
    "JointModel",
    "Law",
    "LawFit",
    "LifeTable",
    "Lives",
    "Makeham",
    "MarshallOlkin",
    "ModelWarning",
    "Mortality",
    "Policy",
    "PremiumRefund",
    "PureEndowment",
    "Range",
    "RateTable",
    "SelectTable",
    "Status",
    "SurvivorPension",
    "Weibull",
    "alive",
    "at_least",
    "cashflows",
    "check_copula",
    "compare",
    "copula",
    "endowment",
    "families",
    "fit_copula",
    "fit_couples",
    "fit_law",
    "frechet_bounds",
    "from_copulae",
    "goodness_of_fit",
    "joint_and_survivor",
    "kaplan_meier",
    "life_expectancy",
    "load",
    "plot",
    "portfolio_totals",
    "premium",
    "present_value",
    "rank_copulas",
    "rank_models",
    "read_couples",
    "read_portfolio",
    "read_table",
    "ready_model",
    "register",
    "reserve",
    "sample_couples",
    "save",
    "search_soa_tables",
    "simulate",
    "simulate_couples",
    "soa_table",
    "table",
    "tables",
    "tail_expectation",
    "term_life",
    "to_copulae",
    "value_at_risk",
    "value_portfolio",
    "variance",
    "whole_life",
    "write_portfolio",
]
