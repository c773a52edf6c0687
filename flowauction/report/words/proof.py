"""What the cross-check of a saved result proves and what it does not, in plain words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flowauction.base.errors import listing
from flowauction.base.numbers import show
from flowauction.rules.optimising import Optimising
from flowauction.rules.traits import Pays, RanksBy
from flowauction.verify.payments import SOLVED_TO

if TYPE_CHECKING:
    from flowauction.auction.outcome import Outcome
    from flowauction.auction.run_files import RunFiles
    from flowauction.verify.cross_check import Verification

_A_MILLIONTH = 1e-6
_WHAT_IS_ADDED_UP = {
    RanksBy.BID: "bids",
    RanksBy.PREMIUM: "premiums over the reserve prices",
    RanksBy.VIRTUAL_VALUE: "budgets, which the rule works out from the bids and the priors",
}


def verdict(verification: Verification, files: RunFiles) -> str:
    """Whether a saved result is verified, in a few words."""
    if verification.faults or files.faults:
        return "FAILED: do not rely on these files"
    if verification.unchecked:
        return "NOT VERIFIED: some checks did not finish"
    return "verified: every check has passed"


def proved(outcome: Outcome, verification: Verification, files: RunFiles) -> list[str]:
    """What has been shown, in sentences. It is for a result that has passed every check."""
    traits = outcome.workings.rule.traits
    which_payments = "Every payment" if verification.all_payments else "Each payment tested"
    sentences = [
        "The awards fit. Each is within its request's demand and meets any minimum, and together "
        "they keep to every capacity and limit that the sale has.",
        _allocation(outcome, verification),
        f"{which_payments} is that of the rule. {traits.charges}",
        "The tables add up to the totals that the result states.",
    ]
    if files.agreeing:
        sentences.append(f"These files agree with it, cell by cell: {listing(files.agreeing)}.")
    return sentences


def _allocation(outcome: Outcome, verification: Verification) -> str:
    rule = outcome.workings.rule
    if not isinstance(rule, Optimising):
        return f"The awards are those of the rule. {rule.traits.allocates}"
    best = (
        "No allocation that fits is worth more, measured by the "
        f"{_WHAT_IS_ADDED_UP[rule.traits.ranks_by]}."
    )
    if not verification.by_certificate:
        return f"{best} The independent solver HiGHS finds the same optimum."
    origin = "The result's certificate" if outcome.workings.certificate else "A new certificate"
    return (
        f"{best} {origin} shows this for all the discrete choices, such as who meets a minimum. Its "
        "bounds are tested by arithmetic, so the search that made it does not have to be trusted."
    )


def tolerance(outcome: Outcome, verification: Verification) -> list[str]:
    """To what tolerance the checks hold, and by how much the result misses them, in sentences."""
    widest = max(check.tolerance for check in verification.checks)
    largest_miss = max(check.residual for check in verification.checks)
    sentences = [
        f"A check may miss by at most {widest:.0e} of the figures that it compares, which is "
        f"{show(widest / _A_MILLIONTH)} in a million. The largest miss found is {largest_miss:.1e}."
    ]
    if outcome.workings.rule.traits.pays is Pays.THRESHOLD:
        sentences.append(
            "For a payment, that figure is about what its own award is worth, plus "
            f"{SOLVED_TO:.2%} of what all the awards are worth."
        )
    return sentences


def not_proved(outcome: Outcome, verification: Verification, files: RunFiles) -> list[str]:
    """What the checks leave open even if all of them pass, in sentences."""
    sentences = [
        "That the bids, the network and the other inputs in the result are the true ones. It "
        "lists the SHA-256 checksum of each input file, which you can compare with the originals."
    ]
    if isinstance(outcome.workings.rule, Optimising):
        sentences.append(
            "That the tie rule was followed where several allocations are equally good, and the "
            "wording of the reasons. `flowauction audit` tests the rule on the scenario."
        )
    if not verification.all_payments:
        sentences.append("The payments that were not tested. The checks say how many were.")
    if outcome.pressure.safe:
        sentences.append("That real gas behaves as in the model that the pressure rests on.")
    else:
        sentences.append(f"That the sale is safe for pressure. It is {outcome.pressure}.")
    if files.unread:
        sentences.append(
            f"What these files say. They only have the right checksums: {listing(files.unread)}."
        )
    if files.missing:
        sentences.append(f"Anything of these files, which are missing: {listing(files.missing)}.")
    return sentences
