"""Sizes past which a study is refused at once. They lie well above real use."""

MAX_EVALS = 1_000_000_000
MAX_POPULATION = 1_000_000_000
MAX_ELEMENTS = 100_000
MAX_DOFS = 500_000
MAX_MEASUREMENTS = 20_000
MAX_PARAMETERS = 10_000
MAX_RUNS = 1_000_000


def check_limit(count: int, limit: int, what: str, advice: str) -> None:
    """Refuse a count above its limit, and say what to change."""
    if count > limit:
        raise ValueError(f"there are {count:,} {what}, and the limit is {limit:,}; {advice}")
