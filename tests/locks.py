"""Files that another program holds."""

from pathlib import Path


def hold_open(monkeypatch, *names):
    """As Windows does while a spreadsheet has a file open: it is neither moved nor replaced."""
    replace = Path.replace

    def refusing(source, target):
        if source.name in names or Path(target).name in names:
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
