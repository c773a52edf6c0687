"""The rules of an auction, a file for each: whose budget is what, and who pays what."""

from flowauction.rules.optimal import Optimal
from flowauction.rules.posted import Posted
from flowauction.rules.rule import Rule
from flowauction.rules.uniform import Uniform
from flowauction.rules.vcg import Vcg

RULES: dict[str, type[Rule]] = {rule.name: rule for rule in (Optimal, Vcg, Uniform, Posted)}
