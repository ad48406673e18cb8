from io import BytesIO

from django.http import FileResponse


def pdf_file(content: bytes, name: str) -> FileResponse:
    return FileResponse(BytesIO(content), as_attachment=True, filename=f"{name}.pdf")
