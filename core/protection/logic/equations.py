"""A relay's control equation as a tree, whatever the syntax in which its maker writes it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Term:
    """One node of a parsed equation."""

    operator: str
    """AND, OR, NOT, RISES, FALLS, a comparison or an arithmetic operator; or 'name' or 'number' for a leaf."""
    operands: tuple["Term", ...] = ()
    text: str = ""
    holds_a_number: bool = False
    """The name is that of a variable whose rule gives a number, and not a bit."""

    def names(self) -> list[str]:
        """Return the names that the term reads."""
        return [self.text] if self.operator == "name" else [name for term in self.operands for name in term.names()]


OFF = Term("number", text="0")
