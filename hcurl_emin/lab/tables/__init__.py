"""Tables for people: comparisons, summaries, the paper's layout, and files for other programs."""

from hcurl_emin.lab.tables.comparison import compare
from hcurl_emin.lab.tables.formats import cell_text, export, to_latex, to_markdown
from hcurl_emin.lab.tables.layouts import paper_layout, summary, with_paper

__all__ = [
    "cell_text",
    "compare",
    "export",
    "paper_layout",
    "summary",
    "to_latex",
    "to_markdown",
    "with_paper",
]
