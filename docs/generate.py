"""Writes the reference pages that come from the code's own tables."""

from pathlib import Path

from cellstack.fields.reference import settings_page


def pages() -> dict[str, str]:
    return {"settings.md": settings_page()}


if __name__ == "__main__":
    for name, text in pages().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8")
