"""Clear a scenario's bids again and again: prints the seconds for one clearing and its table.

The arguments are the scenario and its tie rule. It uses only what release 0.2 has too.
"""

import sys
from dataclasses import replace

from timing import each_of_many

import flowauction as fa

if __name__ == "__main__":
    scenario = replace(fa.load_scenario(sys.argv[1]), ties=sys.argv[2])
    auction = fa.Auction(scenario)
    bids = auction.clear().bidders["bid"].to_numpy()
    print(each_of_many(lambda: auction.clear(bids).bidders))
