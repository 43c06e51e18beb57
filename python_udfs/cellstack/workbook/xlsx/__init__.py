"""The file back end: edits an .xlsx without Excel, and rewrites only the parts that it fills."""

from cellstack.workbook.xlsx.file_book import FileBook

__all__ = ["FileBook"]
