"""A certificate's formulas as people write them: with powers, and one fraction bar."""

import ast
from collections import Counter
from fractions import Fraction

from certify._statements.digits import exactly
from lmis.checker import number


def _factors(node: ast.expr, power: int, found: Counter[str]) -> Fraction:
    """Count a product's factors, those of its denominator negatively, and return its constant."""
    if isinstance(node, ast.Constant):
        return Fraction(str(node.value)) ** power
    if isinstance(node, ast.UnaryOp):
        return -_factors(node.operand, power, found)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        right = power if isinstance(node.op, ast.Mult) else -power
        return _factors(node.left, power, found) * _factors(node.right, right, found)
    found[node.id if isinstance(node, ast.Name) else f"({_sum(node)})"] += power
    return Fraction(1)


def _product(node: ast.expr) -> str:
    found: Counter[str] = Counter()
    constant = _factors(node, 1, found)

    def side(sign: int) -> list[str]:
        own = sorted((name for name in found if sign * found[name] > 0), key=lambda name: name[0] == "(")
        return [name if abs(found[name]) == 1 else f"{name}^{abs(found[name])}" for name in own]

    above, below, size = side(1), side(-1), exactly(abs(constant))
    if not above and not below:
        return exactly(constant)
    if abs(constant).numerator == 1 < constant.denominator < 100 or "/" in size:
        size = str(abs(constant.numerator))
        below.insert(0, str(constant.denominator))
    text = " ".join(above if size == "1" and above else [size, *above])
    if below:
        text += f"/{below[0]}" if len(below) == 1 else f"/({' '.join(below)})"
    return f"-{text}" if constant < 0 else text


def _sum(node: ast.expr) -> str:
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)):
        return _product(node)
    right = _product(node.right)
    if right.startswith("-"):
        right = f"({right})"
    return f"{_sum(node.left)} {'+' if isinstance(node.op, ast.Add) else '-'} {right}"


def readable(text: str) -> str:
    """A number, or a formula after an equals sign, that the checker has read.

    >>> readable("=11*(2 - alpha)*alpha*alpha/25"), readable("=1/((1 + a)*(1 + a))"), readable("4/3")
    ('0.44 alpha^2 (2 - alpha)', '1/(1 + a)^2', '4/3')
    """
    if not text.startswith("="):
        return exactly(number(text))
    return _sum(ast.parse(text[1:].strip(), mode="eval").body)


def bracketed(text: str, joints: str = " /-") -> str:
    """A readable formula as one factor: in brackets, if one of the `joints` stands outside its own."""
    depth = 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if depth == 0 and letter in joints:
            return f"({text})"
    return text
