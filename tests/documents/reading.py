"""Read a PDF back."""

from io import BytesIO

from pypdf import PdfReader


def pages(pdf):
    """Each page's words, with single spaces between them."""
    return [" ".join(page.extract_text().split()) for page in PdfReader(BytesIO(pdf)).pages]


def text(pdf):
    return " ".join(pages(pdf))
