"""Runs a Hugging Face tokenizer. The Python package imports this file for its queries,
and tokenizer.cpp runs it as a script; python_script.hpp describes the messages.

The first message is the number of threads, a space and the tokenizer's name. Its answer
is four numbers of 8 bytes: the fingerprint, the vocabulary's size, the end token's id
plus 1 or else 0, and the peak memory so far.

Each later batch is two messages. The first has numbers of 4 bytes: 1 if the first piece
goes on from the batch before, 1 if the last piece will go on, and the length of each
piece. The second has their text. The answer has numbers of 4 bytes: how many documents
were not UTF-8, and then for each piece the number of its ids, and the ids.

An answer's letter is D for done, or E for an error with its cause.
"""

import codecs
import hashlib
import importlib
import io
import os
import signal
import struct
import sys
from array import array
from collections.abc import Iterator
from itertools import accumulate, islice, pairwise
from typing import Any

END_TOKENS = ("<|endoftext|>", "<|end_of_text|>", "</s>", "<eos>", "[SEP]")
#: Tokenizers with one vocabulary may still differ in how they normalise and split this.
PROBE = " It's 12345.6  ÉTÉ e\u0301te\u0301 ﬁn,\r\n\n\tdon'T_camelCase(x);中文 😀 "
#: No token is taken to depend on text that lies further away than this many characters.
REACH = 2048
CUTS_TRIED = 256
MOST_HELD_CHARACTERS = 4 << 20


class Tokenizer:
    """Gives a text's own tokens: none are added, and there is no limit on their number.

    `name` is a tokenizer.json, its directory, or a model at Hugging Face.
    """

    def __init__(self, name: str) -> None:
        library = importlib.import_module("tokenizers").Tokenizer
        if os.path.isdir(name):
            name = os.path.join(name, "tokenizer.json")
        if os.path.exists(name) or os.path.isabs(name) or name.endswith(".json"):
            loaded = library.from_file(name)
        else:
            loaded = library.from_pretrained(name)
        if hasattr(loaded, "compile"):  # From version 1.0 on.
            loaded.padding = loaded.truncation = None
            loaded = loaded.compile()
        else:
            loaded.no_padding()
            loaded.no_truncation()
        self._loaded: Any = loaded

        ids: dict[str, int] = loaded.get_vocab()
        self.vocabulary = max(ids.values(), default=0) + 1
        self.end_id = next((ids[each] for each in END_TOKENS if each in ids), None)
        digest = hashlib.blake2b(str(self.encode(PROBE)).encode(), digest_size=8)
        for token in sorted(ids):
            digest.update(f"{ids[token]} {len(token)} {token}".encode())
        self.fingerprint = int.from_bytes(digest.digest(), "little")

    def encode(self, text: str) -> list[int]:
        ids: list[int] = self._loaded.encode(text, add_special_tokens=False).ids
        return ids

    def encode_many(self, texts: list[str]) -> list[list[int]]:
        encodings = self._loaded.encode_batch(texts, add_special_tokens=False)
        return [each.ids for each in encodings]

    def decode(self, ids: list[int]) -> str:
        text: str = self._loaded.decode(ids, skip_special_tokens=False)
        return text


class LongDocument:
    """Gives a text that comes in pieces the tokens that it would have as a whole.

    The tokens of the last REACH characters wait for the next piece. The text that is
    held starts REACH characters earlier, since a tokenizer treats a text's start apart.
    """

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.is_utf8 = True
        self._encode = tokenizer.encode
        self._decoder = codecs.getincrementaldecoder("utf-8")()
        self._held = ""
        #: The first tokens of the held text, which stand for what was given already.
        self._given: list[int] = []

    def add(self, piece: bytes, is_last: bool) -> list[int]:
        try:
            text = self._held + self._decoder.decode(piece, is_last)
        except UnicodeDecodeError:
            self.is_utf8, self._decoder.errors = False, "replace"
            return self.add(piece, is_last)
        ids = self._encode(text)
        first = len(self._given)
        if ids[:first] != self._given or len(self._held) > MOST_HELD_CHARACTERS:
            raise ValueError("a long document has no place at which it can be cut")
        if is_last:
            return ids[first:]
        self._held = text
        for cut in _cuts(text):
            start = cut - REACH
            given, tail = self._encode(text[start:cut]), self._encode(text[start:])
            end = len(ids) - len(tail) + len(given)
            # A token must end at the cut, in the tail as in the whole text.
            if first <= end < len(ids) and tail == given + ids[end:]:
                self._held, self._given = text[start:], given
                return ids[first:end]
        return []


def _cuts(text: str) -> Iterator[int]:
    """Where to try. Within a word, a token may depend on the word's far end."""
    places = range(len(text) - REACH, 2 * REACH, -1)
    word_ends = (at for at in places if text[at].isspace() > text[at - 1].isspace())
    yield from islice(word_ends, CUTS_TRIED)
    if len(text) > MOST_HELD_CHARACTERS // 4:
        yield from places[:CUTS_TRIED]


def receive() -> bytes:
    heading = sys.stdin.buffer.read(8)
    if len(heading) < 8:
        sys.exit()
    return sys.stdin.buffer.read(int.from_bytes(heading, "little"))


def send(kind: bytes, content: bytes = b"") -> None:
    with io.BufferedWriter(io.FileIO(0, "w", closefd=False)) as socket:
        socket.write(kind + struct.pack("<Q", len(content)) + content)


def peak_memory() -> int:
    # getrusage() would count the parent's memory at the time of the fork.
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) << 10 for line in status if "VmHWM" in line)


def serve() -> None:
    library = importlib.import_module("tokenizers")
    send(b"D")
    threads, name = os.fsdecode(receive()).split(" ", 1)
    os.environ["RAYON_NUM_THREADS"] = threads
    if hasattr(library, "set_max_threads"):
        library.set_max_threads(int(threads))
    tokenizer = Tokenizer(name)
    end = 0 if tokenizer.end_id is None else tokenizer.end_id + 1
    facts = (tokenizer.fingerprint, tokenizer.vocabulary, end, peak_memory())
    send(b"D", struct.pack("<4Q", *facts))

    document = LongDocument(tokenizer)
    while True:
        continues, stays_open, *lengths = array("I", receive())
        text = receive()
        pieces = [text[a:b] for a, b in pairwise(accumulate(lengths, initial=0))]
        answer = array("I", [0])
        results = []
        if continues:
            is_last = len(pieces) > stays_open
            results.append(document.add(pieces.pop(0), is_last))
            answer[0] += is_last and not document.is_utf8
        whole = pieces[: len(pieces) - stays_open]
        texts = [each.decode(errors="replace") for each in whole]
        answer[0] += sum(a.encode() != b for a, b in zip(texts, whole, strict=True))
        results += tokenizer.encode_many(texts)
        if stays_open and pieces:
            document = LongDocument(tokenizer)
            results.append(document.add(pieces[-1], False))
        for ids in results:
            answer.append(len(ids))
            answer.extend(ids)
        send(b"D", answer.tobytes())


if __name__ == "__main__":
    # The library decides what an interruption means.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        serve()
    except Exception as error:
        cause = "".join(
            each if each.isprintable() else " " for each in str(error)[:2000]
        )
        send(b"E", (cause.strip() or type(error).__name__).encode())
