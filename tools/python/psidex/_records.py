"""Takes a document from a record, by the same field paths as the library uses for JSON."""

from collections.abc import Iterable, Mapping
from typing import Any

from psidex._arguments import TEXT_TYPES, listed
from psidex._errors import InputError
from psidex._native import MAX_RECORDS_BEFORE_TEXT

FIELD_OPTIONS = ("text_field", "id_field", "keep_field")


def values_at(record: Mapping[str, Any], path: str) -> list[Any]:
    """`.` goes into a mapping and `[]` into a list. A literal key comes first."""
    if path in record:
        return [record[path]]
    values: list[Any] = [record]
    for step in path.replace("[]", ".[]").split("."):
        if step == "[]":
            lists = (each for each in values if _is_list(each))
            values = [element for each in lists for element in each]
        else:
            mappings = (each for each in values if isinstance(each, Mapping))
            values = [each[step] for each in mappings if step in each]
    return values


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (Mapping, *TEXT_TYPES))


class RecordReader:
    """Reads records by the field options: the given ones, or else the remembered."""

    def __init__(self, given: Mapping[str, Any], remembered: Mapping[str, Any]) -> None:
        self.given = [name for name in FIELD_OPTIONS if given.get(name) is not None]
        options = {**remembered, **{name: given[name] for name in self.given}}
        self.texts = list(dict.fromkeys(listed(options.get("text_field"))))
        self.texts = self.texts or ["text"]
        self.id: str | None = options.get("id_field") or None
        self.kept: list[str] = listed(options.get("keep_field"))
        self.paths = self.texts + listed(self.id) + self.kept
        if not all(isinstance(path, str) for path in self.paths):
            raise TypeError(f"the names of fields must be str, not {self.paths!r}")
        self._unseen = {*self.texts, *self.kept}
        self._records = 0
        self._first = ("", "")
        self._without_text: list[str] = []
        self._count_without_text = 0

    def read(self, record: Mapping[str, Any], place: str) -> tuple[Any, list[Any], Any]:
        """The name, the chunks of text and the kept fields. `place` is the default name."""
        if self._records == 0:
            self._first = (place, ", ".join(map(str, record)))
        self._records += 1
        chunks: list[Any] = []
        for path in self.texts:
            for value in self._look_up(record, path):
                if isinstance(value, TEXT_TYPES):
                    chunks += [b"\n", value] if chunks else [value]
                elif value is not None:
                    kind = type(value).__name__
                    hint = f"; '{path}[]' takes its elements" if _is_list(value) else ""
                    raise InputError(
                        f"record {place}: '{path}' is a {kind}, not text{hint}"
                    )
        if not chunks:
            self._note_no_text(place)
        fields = {
            path: values if "[]" in path and path not in record else values[0]
            for path in self.kept
            if (values := self._look_up(record, path))
        }
        return self._name(record, place), chunks, fields if self.kept else None

    def finish(self) -> list[str]:
        """Returns the warnings. A text field that no record had is an InputError."""
        if self._records == 0:
            return []
        self._require_texts()
        warnings = [
            f"no record has the field '{path}', so it was not kept; check keep_field"
            for path in self.kept
            if path in self._unseen
        ]
        if self._without_text:
            warnings.append(
                f"{self._count_without_text} of the records (first:"
                f" {self._without_text[0]}) had null or no text, and became empty"
                " documents; check text_field"
            )
        return warnings

    def _look_up(self, record: Mapping[str, Any], path: str) -> list[Any]:
        values = values_at(record, path)
        if values:
            self._unseen.discard(path)
        return values

    def _name(self, record: Mapping[str, Any], place: str) -> Any:
        if self.id is None:
            return place
        names = values_at(record, self.id)
        if len(names) != 1 or names[0] is None:
            raise InputError(
                f"record {place}: '{self.id}' must have one value to name it"
            )
        return names[0]

    def _note_no_text(self, place: str) -> None:
        self._without_text = self._without_text or [place]
        self._count_without_text += 1
        is_due = self._records == MAX_RECORDS_BEFORE_TEXT
        if is_due and self._unseen.issuperset(self.texts):
            self._require_texts()

    def _require_texts(self) -> None:
        place, keys = self._first
        for path in self.texts:
            if path in self._unseen:
                raise InputError(
                    f"record {place} has no field '{path}', nor has any other; name the"
                    f" right one with text_field (fields found: {keys})"
                )
