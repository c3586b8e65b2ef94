"""Shows docstrings as `help` does: examples as code, not quotations, and the star of s* as a star."""

import re

from griffe import Extension


def _as_markdown(found: re.Match) -> str:
    if found["example"]:
        return f"```pycon\n{found[0]}\n```"
    return r"\*" if found[0] == "*" else found[0]


class FencedExamples(Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = re.sub(
                r"(?m)(?P<example>^>>> .*(?:\n.+)*)|`[^`]*`|\*", _as_markdown, obj.docstring.value
            )
