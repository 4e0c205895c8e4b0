"""A user's names as text in a figure."""


def literal(name: str) -> str:
    """Keep Matplotlib from reading what lies between dollar signs as a formula."""
    return name.replace("$", r"\$")
