"""Querying an index of tokens."""

from __future__ import annotations

import json
import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, SupportsIndex, TypedDict

from psidex._arguments import PathLike, Size, path_bytes
from psidex._errors import UsageError
from psidex._index import Index

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from psidex._tokenizer import Tokenizer

#: Ids in a list or an array, or a text for the index's tokenizer.
Tokens = str | Iterable[SupportsIndex]
#: An AND of clauses, each an OR of sequences.
Cnf = Iterable[Iterable[Tokens]]


class CountResult(TypedDict):
    count: int
    approx: bool


class TokenResult(TypedDict):
    cont_cnt: int
    prob: float


class ProbResult(TokenResult):
    prompt_cnt: int


class InfgramProbResult(ProbResult):
    suffix_len: int


class NtdResult(TypedDict):
    prompt_cnt: int
    result_by_token_id: dict[int, TokenResult]
    approx: bool


class InfgramNtdResult(NtdResult):
    suffix_len: int


class SpanResult(TypedDict):
    start: int
    end: int
    count: int


class DocumentResult(TypedDict):
    doc_ix: int
    doc_len: int
    disp_len: int
    needle_offset: int
    metadata: str
    token_ids: list[int]
    blocked: bool
    name: str
    #: The document's tokens before token_ids.
    offset: int


class SearchResult(TypedDict):
    cnt: int
    approx: bool
    idxs: list[int]
    documents: list[DocumentResult]


class TokenIndex:
    """An open index of tokens, with the methods of infini-gram's InfiniGramEngine.

    Every answer is exact, so `max_support` and `max_clause_freq` have no effect. Wherever
    ids are taken, so is a str for the tokenizer. That is the one that the index records,
    unless `tokenizer` names a copy. A query raises TimedOut after `timeout` seconds.

    A distribution counts a document's end as `eos_token_id`. The default is the
    tokenizer's end token, or else the input's separator, or else -1. `index` has the
    documents' names and fields, info(), verify() and refresh(). The last five keywords
    are those of Index.
    """

    def __init__(
        self,
        index_dir: PathLike,
        eos_token_id: int | None = None,
        *,
        tokenizer: PathLike | None = None,
        timeout: float | None = None,
        max_support: int | None = None,
        max_clause_freq: int | None = None,
        max_diff_tokens: int = 100,
        maxnum: int = 1,
        max_disp_len: int = 1000,
        cache: Size = "256M",
        direct: bool = False,
        preload: bool = False,
        cache_dir: PathLike | None = None,
        cache_dir_size: Size = 0,
    ) -> None:
        if timeout is not None and not timeout >= 0:
            raise UsageError(f"timeout takes seconds, not {timeout!r}")
        self.index = Index(
            index_dir,
            cache=cache,
            direct=direct,
            preload=preload,
            cache_dir=cache_dir,
            cache_dir_size=cache_dir_size,
            timeout=timeout,
        )
        self._handle = self.index._handle
        self._handle.get().count_tokens(None, [])  # This refuses an index of bytes.
        if eos_token_id is None:
            eos_token_id = self._recorded()["eos_token_id"]
        self.eos_token_id = -1 if eos_token_id is None else operator.index(eos_token_id)
        self.timeout = timeout
        self.max_diff_tokens = max_diff_tokens
        self.maxnum = maxnum
        self.max_disp_len = max_disp_len
        self._named = None if tokenizer is None else path_bytes(tokenizer).decode()
        self._loaded: Tokenizer | None = None
        #: The state of the index that the loaded tokenizer was checked against.
        self._checked = ""

    def close(self) -> None:
        """Frees the files and the cache, once the queries under way have ended."""
        self.index.close()

    def __enter__(self) -> TokenIndex:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return repr(self.index).replace("Index", "TokenIndex", 1)

    def encode(self, text: str) -> list[int]:
        """The ids that a text would be indexed as."""
        return self._tokenizer().encode(text)

    def decode(self, ids: Iterable[SupportsIndex]) -> str:
        """The text of some ids."""
        return self._tokenizer().decode(list(map(operator.index, ids)))

    def count(self, input_ids: Tokens) -> CountResult:
        """The occurrences. No ids occur before each token and each document's end."""
        count = self._handle.get().count_tokens(self.timeout, self._ids(input_ids))
        return {"count": count, "approx": False}

    def prob(self, prompt_ids: Tokens, cont_id: SupportsIndex | str) -> ProbResult:
        """How often a token follows the prompt. `prob` is -1 if that does not occur."""
        prompts, count, prob, _ = self._prob(prompt_ids, cont_id, False)
        return {"prompt_cnt": prompts, "cont_cnt": count, "prob": prob}

    def infgram_prob(
        self, prompt_ids: Tokens, cont_id: SupportsIndex | str
    ) -> InfgramProbResult:
        """prob() after the longest suffix of the prompt that occurs."""
        prompts, count, prob, length = self._prob(prompt_ids, cont_id, True)
        return {
            "prompt_cnt": prompts,
            "cont_cnt": count,
            "prob": prob,
            "suffix_len": length,
        }

    def ntd(self, prompt_ids: Tokens, max_support: int | None = None) -> NtdResult:
        """The distribution of the next token."""
        prompts, by_id, _ = self._ntd(prompt_ids, False)
        return {"prompt_cnt": prompts, "result_by_token_id": by_id, "approx": False}

    def infgram_ntd(
        self, prompt_ids: Tokens, max_support: int | None = None
    ) -> InfgramNtdResult:
        """ntd() after the longest suffix of the prompt that occurs."""
        prompts, by_id, length = self._ntd(prompt_ids, True)
        return {
            "prompt_cnt": prompts,
            "result_by_token_id": by_id,
            "approx": False,
            "suffix_len": length,
        }

    def infgram_probs(self, input_ids: Tokens, *, counts: bool = False) -> NDArray[Any]:
        """The `prob` of infgram_prob() for each token, after the tokens before it.

        With `counts`, a structured array whose fields are all the keys of that method.
        """
        import numpy as np

        packed = self._handle.get().token_probs(self.timeout, self._ids(input_ids))
        lengths, prompts, conts = np.frombuffer(packed, np.int64).reshape(-1, 3).T
        probs = np.where(prompts > 0, conts / np.maximum(prompts, 1), -1.0)
        if not counts:
            return probs
        names = ("prompt_cnt", "cont_cnt", "prob", "suffix_len")
        fields = list(zip(names, ("i8", "i8", "f8", "i8"), strict=True))
        return np.asarray(np.rec.fromarrays([prompts, conts, probs, lengths], fields))

    def spans(self, input_ids: Tokens, min_length: int = 1) -> list[SpanResult]:
        """The ranges of tokens that occur and lie in no longer such range."""
        spans = self._handle.get().token_spans(
            self.timeout, self._ids(input_ids), _positive("min_length", min_length)
        )
        return [{"start": start, "end": end, "count": n} for start, end, n in spans]

    def count_cnf(
        self,
        cnf: Cnf,
        max_clause_freq: int | None = None,
        max_diff_tokens: int | None = None,
    ) -> CountResult:
        """The occurrences of the rarest clause with all others near, in one document."""
        count = self._handle.get().count_token_cnf(
            self.timeout,
            self._clauses(cnf),
            _positive("max_diff_tokens", max_diff_tokens, self.max_diff_tokens),
        )
        return {"count": count, "approx": False}

    def search_docs(
        self,
        input_ids: Tokens,
        maxnum: int | None = None,
        max_disp_len: int | None = None,
        *,
        seed: int | None = None,
    ) -> SearchResult:
        """The tokens around `maxnum` occurrences, drawn uniformly with replacement."""
        return self._search(self._ids(input_ids), None, maxnum, max_disp_len, seed)

    def search_docs_cnf(
        self,
        cnf: Cnf,
        maxnum: int | None = None,
        max_disp_len: int | None = None,
        max_clause_freq: int | None = None,
        max_diff_tokens: int | None = None,
        *,
        seed: int | None = None,
    ) -> SearchResult:
        """search_docs() for the matches of count_cnf()."""
        distance = _positive("max_diff_tokens", max_diff_tokens, self.max_diff_tokens)
        return self._search(self._clauses(cnf), distance, maxnum, max_disp_len, seed)

    def _recorded(self) -> dict[str, Any]:
        return self.index.info().tokenizer or {}

    def _tokenizer(self) -> Tokenizer:
        if self._loaded and self._checked == self._handle.info:
            return self._loaded
        from psidex._tokenizer import Tokenizer

        recorded = self._recorded()
        name = self._named or recorded.get("name")
        if not name:
            raise UsageError(f"{self!r} records no tokenizer; give ids, or tokenizer=")
        try:
            loaded = Tokenizer(name)
        except ImportError as error:
            raise ImportError(
                f"{error}; 'pip install tokenizers' installs it"
            ) from error
        except Exception as error:
            raise UsageError(
                f"cannot load the tokenizer {name}: {error}; tokenizer= names a copy"
            ) from error
        if (
            recorded.get("name")
            and recorded["fingerprint"] != f"{loaded.fingerprint:016x}"
        ):
            raise UsageError(
                f"{self!r} was built with {recorded['name']}, and {name} now holds"
                " another tokenizer"
            )
        self._loaded, self._checked = loaded, self._handle.info
        return loaded

    def _ids(self, tokens: Any) -> Any:
        if type(tokens) is list:
            return tokens
        if isinstance(tokens, str):
            return self.encode(tokens)
        if isinstance(tokens, (bytes, bytearray)):
            raise TypeError("tokens must be ids or a str, not bytes")
        return tokens.tolist() if hasattr(tokens, "tolist") else tokens

    def _clauses(self, cnf: Cnf) -> list[list[Any]]:
        clauses = [cnf] if isinstance(cnf, str) else list(cnf)
        if any(isinstance(clause, str) for clause in clauses):
            raise TypeError("a CNF is a list of clauses, each a list of sequences")
        return [[self._ids(tokens) for tokens in clause] for clause in clauses]

    def _prob(
        self, prompt: Tokens, token: SupportsIndex | str, backs_off: bool
    ) -> tuple[int, int, float, int]:
        if isinstance(token, str):
            ids = self.encode(token)
            if len(ids) != 1:
                raise UsageError(f"{token!r} is {len(ids)} tokens, and cont_id is one")
            token = ids[0]
        native = self._handle.get()
        return native.token_prob(self.timeout, self._ids(prompt), token, backs_off)

    def _ntd(self, prompt: Tokens, backs_off: bool) -> tuple[int, dict[int, Any], int]:
        return self._handle.get().token_ntd(
            self.timeout, self._ids(prompt), self.eos_token_id, backs_off
        )

    def _search(
        self,
        query: Any,
        distance: int | None,
        maxnum: int | None,
        max_disp_len: int | None,
        seed: int | None,
    ) -> SearchResult:
        # The names must come from the same state, whatever another thread refreshes.
        with self.index.__copy__() as index:
            count, passages = index._handle.get().search_tokens(
                self.timeout,
                query,
                distance,
                _positive("maxnum", maxnum, self.maxnum),
                _positive("max_disp_len", max_disp_len, self.max_disp_len),
                None if seed is None else operator.index(seed) % (1 << 64),
            )
            documents = [_document(index, *each[1:]) for each in passages]
        ranks = [each[0] for each in passages]
        return {"cnt": count, "approx": False, "idxs": ranks, "documents": documents}


def _positive(name: str, value: int | None, default: int = 0) -> int:
    number = operator.index(default if value is None else value)
    if number < 1:
        raise UsageError(f"{name} must be 1 or more, not {number}")
    return min(number, 1 << 63)


def _document(
    index: Index, number: int, length: int, offset: int, needle: int, ids: list[int]
) -> DocumentResult:
    name = index.document(number).name
    origin = index.provenance(number)
    line = name.removeprefix(f"{origin.file}#")
    metadata = {
        "path": origin.file or name,
        "linenum": int(line) - 1 if line != name and line.isdecimal() else None,
        "metadata": origin.fields,
    }
    return {
        "doc_ix": number,
        "doc_len": length,
        "disp_len": len(ids),
        "needle_offset": needle,
        "metadata": json.dumps(metadata),
        "token_ids": ids,
        "blocked": False,
        "name": name,
        "offset": offset,
    }
