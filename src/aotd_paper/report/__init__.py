"""What a reviewer opens: the page and the PDF."""
