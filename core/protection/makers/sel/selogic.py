"""Parse an SELogic control equation into a tree. Nothing in it is ever run as code."""

import re
from collections import deque
from functools import lru_cache

from desat.core.errors import DesatError
from desat.core.protection.logic.equations import OFF, Term

_LONGEST, _DEEPEST = 2000, 24
_TOKEN = re.compile(r"\s*(\d*\.\d+|\d+\.(?!\w)|\w+|<>|<=|>=|\S)")
_NUMBER = re.compile(r"\d*\.?\d*")
_MATH_VARIABLE = re.compile(r"[PA]?MV\d+")
_COMPARISONS = ("<", ">", "<=", ">=", "=", "<>")
_FUNCTIONS = ("ABS", "SQRT")
# For each syntax: the operators between two terms, the loosest first; then those before one.
_WORDS = ({"OR": "OR"}, {"AND": "AND"}, *({sign: sign for sign in signs} for signs in (_COMPARISONS, "+-", "*/")))
_WORD_PREFIXES = {name: name for name in ("NOT", *_FUNCTIONS)} | {"-": "NEG", "R_TRIG": "RISES", "F_TRIG": "FALLS"}
_SIGNS, _SIGN_PREFIXES = ({"+": "OR"}, {"*": "AND"}), {"!": "NOT", "/": "RISES", "\\": "FALLS"}


@lru_cache(maxsize=4096)
def parsed(text: str, *, in_signs: bool = False) -> Term:
    """Return an equation as a tree of terms.

    `in_signs` is the older syntax, with + for OR and * for AND. Raises `DesatError`.
    """
    if len(text) > _LONGEST:
        raise DesatError(f"it is longer than {_LONGEST} characters")
    if re.fullmatch(r"\w+(\s*,\s*\w+)+", text):  # some relays only list the bits that trip
        text = text.replace(",", " OR ")
    tokens = deque(_TOKEN.findall(text.upper()))
    in_signs = in_signs and not {"AND", "OR", "NOT"} & set(tokens)
    levels, prefixes = (_SIGNS, _SIGN_PREFIXES) if in_signs else (_WORDS, _WORD_PREFIXES)

    def chain(level: int, depth: int) -> Term:
        if level == len(levels):
            return single(depth)
        term = chain(level + 1, depth)
        while tokens and (operator := levels[level].get(tokens[0])):
            tokens.popleft()
            is_longer = term.operator == operator and operator in ("AND", "OR")
            depth += not is_longer and operator not in ("AND", "OR")
            term = Term(operator, (*(term.operands if is_longer else (term,)), chain(level + 1, depth)))
        return term

    def single(depth: int) -> Term:
        if depth > _DEEPEST:
            raise DesatError(f"it is nested more than {_DEEPEST} deep")
        if not tokens:
            raise DesatError("it ends too soon")
        if (token := tokens.popleft()) in prefixes:
            return Term(prefixes[token], (single(depth + 1),))
        if token == "(":
            inner = chain(0, depth + 1)
            if not tokens or tokens.popleft() != ")":
                raise DesatError("a bracket is not closed")
            return inner
        if token in ("AND", "OR") or not re.fullmatch(r"\w+|\d*\.\d+|\d+\.", token, re.ASCII):
            raise DesatError(f"'{token}' is out of place")
        if token == "NA":
            return OFF
        kind = "number" if _NUMBER.fullmatch(token) else "name"
        return Term(kind, text=token, holds_a_number=bool(_MATH_VARIABLE.fullmatch(token)))

    term = chain(0, 0) if tokens else OFF
    if tokens:
        raise DesatError(f"'{tokens[0]}' is out of place")
    return term
