"""What MkDocs needs beyond the Markdown: the figures, the tutorials with their output, and mathematics."""

import html
import re
import tempfile
from pathlib import Path

import nbformat
from latex2mathml.converter import convert
from mkdocs.structure.files import File
from nbclient import NotebookClient

DOCS = Path(__file__).parent


def _shown(output) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return f"![The figure that the cell draws](data:image/png;base64,{data['image/png'].strip()})"
    if "text/markdown" in data:
        return data["text/markdown"]
    if "text/html" in data:
        # The theme scrolls long lines only inside a code element.
        return data["text/html"].replace("<pre>", "<pre><code>").replace("</pre>", "</code></pre>")
    return f"```text\n{output.get('text') or data.get('text/plain', '')}\n```"


def _tutorial(path: Path) -> str:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    parts = []
    for cell in notebook.cells:
        parts.append(cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```")
        parts += map(_shown, cell.get("outputs", []))
    return "\n\n".join(parts)


def on_files(files, config):
    for path in (DOCS.parent / "figures").rglob("*.*"):
        files.append(File.generated(config, path.relative_to(DOCS.parent).as_posix(), abs_src_path=str(path)))
    for path in (DOCS / "tutorials").glob("*.ipynb"):
        files.append(File.generated(config, f"tutorials/{path.stem}.md", content=_tutorial(path)))
    return files


def on_page_markdown(markdown, **_):
    return markdown.replace("](../figures/", "](figures/").replace(".ipynb)", ".md)")


def on_page_content(content, **_):
    """Browsers draw MathML themselves, so the site needs no script for it."""

    def mathml(found: re.Match) -> str:
        drawn = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        # As operators, the two bars of a norm are drawn at different heights.
        return re.sub(r"<mo[^>]*>&#x02016;</mo>", "<mtext>&#x02016;</mtext>", drawn)

    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', mathml, content)
