"""Notes that name cycles."""

from collections.abc import Mapping

from workbench.errors import Note


def in_short(cycles: list[int]) -> str:
    more = f" and {len(cycles) - 5} more" * (len(cycles) > 5)
    return f"cycle{'s' * (len(cycles) != 1)} {', '.join(map(str, cycles[:5]))}{more}"


def notes_by_reason(reasons: Mapping[int, str], verb: str) -> list[Note]:
    """One note for each reason. A cycle that runs only one way is usual, so that is no warning."""
    return [
        Note(
            f"{verb} {in_short([number for number, one in reasons.items() if one == reason])}: {reason}.",
            "info" if reason in ("no charge", "no discharge") else "warning",
        )
        for reason in dict.fromkeys(reasons.values())
    ]
