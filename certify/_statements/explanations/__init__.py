"""In: a certificate that the checker accepts. Out: its proof for people, as text, LaTeX or Markdown.

`wording` gives the step its author's names, `landmarks` carries those to a window's vectors, and `notation`
writes forms with them. `facts` and `multipliers` make one identity, and the two `argument`s a whole proof.
`explanation` chooses among the shorter proofs.
"""

from certify._statements.explanations.explanation import Explanation, explained

__all__ = ["Explanation", "explained"]
