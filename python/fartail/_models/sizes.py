"""The largest requests that are taken. Beyond them memory would run out, after a long wait."""

#: About 2 GB of them.
_MOST_NUMBERS = 250_000_000


def require_room(count: int, numbers_each: int, what: str, remedy: str) -> None:
    """Refuses a `count` of things that would each hold so many numbers, if they are too many."""
    if count > (most := _MOST_NUMBERS // numbers_each):
        raise ValueError(f"This asks for {count:,} {what}, and the limit is {most:,}. {remedy}")


def require_answers(count: int) -> None:
    remedy = "Ask for fewer levels, amounts or series at a time."
    require_room(count, 10, "answers at once", remedy)
