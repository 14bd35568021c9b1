"""Questions and messages. Their text is always plain, since it quotes names from files."""

import traceback
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from desat.core.errors import DesatError
from desat.core.measuring.quantities import and_listed
from desat.core.records.formats.places import ARCHIVE_SUFFIXES, ENTRY_SUFFIXES
from desat.core.review.merging import Choice, Conflict

Button = QMessageBox.StandardButton
_PATTERNS = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in (*ENTRY_SUFFIXES, *ARCHIVE_SUFFIXES, ".dat", ".txt"))
_LONGEST_QUOTE = 600
RECORD_FILTER = f"Records ({_PATTERNS});;All files (*)"


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str, buttons: Button = Button.Ok) -> QMessageBox:
    box = QMessageBox(icon, "desat", "", buttons, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text)
    return box


def _show(box: QMessageBox) -> None:
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def _answer(box: QMessageBox, default: Button) -> Button:
    box.setDefaultButton(default)
    answer = Button(box.exec())
    box.deleteLater()
    return answer


def inform(parent: QWidget, text: str) -> None:
    """Show a message."""
    _show(_box(parent, QMessageBox.Icon.Information, text))


def show_error(parent: QWidget, error: BaseException) -> None:
    """Tell the analyst of an error. Only one that desat did not expect comes with its traceback."""
    if isinstance(error, OSError):
        error = DesatError(f"{error.filename or 'A file'}: {error.strerror or error}.")
    if isinstance(error, DesatError):
        _show(_box(parent, QMessageBox.Icon.Warning, str(error)))
        return
    text = f"desat met an unexpected error: {error}\n\nYour edits are still here, and the record's files are unchanged."
    box = _box(parent, QMessageBox.Icon.Critical, text)
    box.setDetailedText("".join(traceback.format_exception(error)))
    _show(box)


def confirm(parent: QWidget, text: str, yes: str) -> bool:
    """Ask a question, and return whether the analyst agreed."""
    box = _box(parent, QMessageBox.Icon.Warning, text, Button.Yes | Button.Cancel)
    box.button(Button.Yes).setText(yes)
    return _answer(box, Button.Cancel) == Button.Yes


def confirm_force(parent: QWidget, reason: str) -> bool:
    """Return whether the analyst wants an estimate put in place although a check failed."""
    consequence = "The corrected current may be wrong. The export and the report will say that you forced it."
    return confirm(parent, f"A check failed:\n\n{reason}\n\n{consequence}", "Force correction")


def ask_for_text(parent: QWidget, title: str, label: str) -> str | None:
    """Return a line that the analyst types, or None if they cancel."""
    text, is_accepted = QInputDialog.getText(parent, title, label)
    return text.strip() if is_accepted else None


def ask_to_save(parent: QWidget, name: str) -> Button:
    """Ask whether to save a review, and return the answer."""
    text = f"Your review of {name} has unsaved changes. Save them?"
    return _answer(
        _box(parent, QMessageBox.Icon.Question, text, Button.Save | Button.Discard | Button.Cancel), Button.Save
    )


def ask_about_conflicts(parent: QWidget, path: Path, conflicts: list[Conflict]) -> Choice | None:
    """Ask whose changes to keep where a colleague has changed the same things. Return None if the analyst cancels."""
    names = and_listed(list(dict.fromkeys(conflict.name for conflict in conflicts)))
    parts = [f"{path.name} was saved from another window since you opened it. Both of you changed the {names}."]
    parts += [f"Theirs: {conflict.their_text[:_LONGEST_QUOTE]}" for conflict in conflicts if conflict.their_text]
    parts.append("All other changes are kept, yours and theirs.")
    choices: dict[Button, Choice] = {Button.Yes: "mine", Button.No: "theirs"}
    if all(conflict.their_text is not None for conflict in conflicts):
        choices[Button.YesToAll] = "both"
    box = _box(parent, QMessageBox.Icon.Warning, "\n\n".join(parts), Button.Cancel)
    for button, choice in choices.items():
        box.addButton(button).setText(f"Keep {choice}")
    return choices.get(_answer(box, Button.Cancel))


def choose_to_open(parent: QWidget, title: str, folder: Path, kinds: str = RECORD_FILTER) -> Path | None:
    """Return a file that the analyst chooses to open, or None."""
    name, _ = QFileDialog.getOpenFileName(parent, title, str(folder), kinds)
    return Path(name) if name else None


def choose_folder(parent: QWidget, title: str, folder: Path) -> Path | None:
    """Return a folder that the analyst chooses, or None."""
    name = QFileDialog.getExistingDirectory(parent, title, str(folder))
    return Path(name) if name else None


def choose_to_save(parent: QWidget, title: str, suggestion: Path, kinds: str) -> Path | None:
    """Return a name that the analyst chooses to save under, or None.

    The caller asks before replacing anything, since a record is more than the one file named here.
    """
    options = QFileDialog.Option.DontConfirmOverwrite
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds, options=options)
    if not name:
        return None
    known = f"*{Path(name).suffix.lower()})" in kinds
    return Path(name if known else name + (kind or kinds).partition("*")[2].partition(")")[0])
