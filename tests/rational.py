"""A slow reference auction in exact fractions, sharing no code with the package."""

from fractions import Fraction


def budgets(values, probabilities, alpha):
    """Ironed budgets by the min-max formula of isotonic regression."""
    size = len(values)
    moments = [
        values[k] * probabilities[k]
        - alpha * (values[min(k + 1, size - 1)] - values[k]) * sum(probabilities[k + 1 :])
        for k in range(size)
    ]

    def mean(i, j):
        return sum(moments[i : j + 1]) / sum(probabilities[i : j + 1])

    return [max(min(mean(i, j) for j in range(k, size)) for i in range(k + 1)) for k in range(size)]


def allocate(routes, capacity, demand, budget):
    """The flows, by a tableau simplex on the objectives (budget, flow 1, flow 2, ...)."""
    n = len(demand)
    rows = [[int(e in route) for route in routes] for e in range(len(capacity))]
    rows += [[int(i == j) for j in range(n)] for i in range(n)]
    limits = [*capacity, *(0 if b is None else d for d, b in zip(demand, budget, strict=True))]
    m = len(rows)
    table = [
        [Fraction(x) for x in [*row, *(int(r == s) for s in range(m)), limits[r]]]
        for r, row in enumerate(rows)
    ]
    goals = [[b or 0 for b in budget], *rows[len(capacity) :]]
    table += [[Fraction(x) for x in goal + [0] * (m + 1)] for goal in goals]
    basis = list(range(n, n + m))
    while True:
        gains = (next((goal[j] for goal in table[m:] if goal[j]), 0) for j in range(n + m))
        column = next((j for j, gain in enumerate(gains) if gain > 0), None)
        if column is None:
            return [table[basis.index(i)][-1] if i in basis else Fraction(0) for i in range(n)]
        *_, r = min(
            (row[-1] / row[column], basis[r], r)
            for r, row in enumerate(table[:m])
            if row[column] > 0
        )
        basis[r], pivot = column, [x / table[r][column] for x in table[r]]
        table = [
            [x - row[column] * y if y else x for x, y in zip(row, pivot, strict=True)]
            if row[column]
            else row
            for row in table
        ]
        table[r] = pivot


def clear(routes, capacity, demand, priors, levels, alpha):
    """Flows and payments, for priors (values per unit, probabilities) and a level for each."""
    tables = [budgets(*prior, alpha) for prior in priors]
    budget = [table[k] if k >= 0 else None for table, k in zip(tables, levels, strict=True)]
    flows, payments = allocate(routes, capacity, demand, budget), []
    for i, level in enumerate(levels):
        payment = before = Fraction(0)
        for k in range(level + 1 if flows[i] else 0):
            now = allocate(routes, capacity, demand, [*budget[:i], tables[i][k], *budget[i + 1 :]])
            payment, before = payment + priors[i][0][k] * (now[i] - before), now[i]
        payments.append(payment)
    return flows, payments
