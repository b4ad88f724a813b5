"""A figure as the contents of a file."""

from io import BytesIO

from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    content = BytesIO()
    figure.savefig(content, format="png", dpi=150)
    return content.getvalue()
