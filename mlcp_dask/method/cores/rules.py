"""The rules, by the name that ``--core`` takes. Importing them imports SciPy."""

from mlcp_dask.method.parameters import CoreChoice, RuleName

from . import automatic, baselines, cover, dense, given, paper, refined
from .rule import Rule

RULES: dict[CoreChoice | RuleName, Rule] = {
    "paper": paper.find,
    "refined": refined.find,
    "dense": dense.find,
    "cover": cover.find,
    "discrete": baselines.discrete,
    "rich": baselines.rich,
    "given": given.find,
    "auto": automatic.find,
}
