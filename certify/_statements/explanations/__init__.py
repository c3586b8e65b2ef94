"""In: a certificate that the checker accepts. Out: its proof for people, as text, LaTeX or Markdown."""

from certify._statements.explanations.explanation import Explanation, explained

__all__ = ["Explanation", "explained"]
