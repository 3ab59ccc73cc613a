"""A compressed substring index for collections larger than memory.

import psidex

psidex.build("web.idx", ["crawl/"], memory="256M")
with psidex.Index("web.idx") as index:
    index.count("to be or not")
    for match in index.locate("needle"):
        print(match.name, match.offset)
"""

from psidex import _native
from psidex._copying import CopyReport, join, publish
from psidex._errors import (
    Cancelled,
    DamagedIndex,
    Error,
    IndexTooNew,
    InputError,
    IoError,
    NoSuchDocument,
    NotAnIndex,
    PsidexWarning,
    TimedOut,
    UsageError,
)
from psidex._index import Index
from psidex._jobs import Results
from psidex._reports import (
    BuildReport,
    Estimate,
    ExportReport,
    FileChange,
    InputSummary,
    PhaseReport,
    Progress,
    UpdateReport,
)
from psidex._tokens import TokenIndex
from psidex._traces import Trace, TraceMatch, TraceSource, TraceSpan
from psidex._tree import Node, SuffixTree
from psidex._types import (
    Coverage,
    Document,
    DocumentCount,
    Group,
    Info,
    Line,
    Match,
    NextBytes,
    Plan,
    Provenance,
    QuerySpans,
    ReadCounts,
    Repeat,
    Span,
    SuffixRange,
    VerifyReport,
)
from psidex._writing import (
    add,
    build,
    estimate,
    export,
    merge,
    remove,
    status,
    update,
    watch,
)

__version__ = _native.version()
__all__ = [
    "BuildReport",
    "Cancelled",
    "CopyReport",
    "Coverage",
    "DamagedIndex",
    "Document",
    "DocumentCount",
    "Error",
    "Estimate",
    "ExportReport",
    "FileChange",
    "Group",
    "Index",
    "IndexTooNew",
    "Info",
    "InputError",
    "InputSummary",
    "IoError",
    "Line",
    "Match",
    "NextBytes",
    "NoSuchDocument",
    "Node",
    "NotAnIndex",
    "PhaseReport",
    "Plan",
    "Progress",
    "Provenance",
    "PsidexWarning",
    "QuerySpans",
    "ReadCounts",
    "Repeat",
    "Results",
    "Span",
    "SuffixRange",
    "SuffixTree",
    "TimedOut",
    "TokenIndex",
    "Trace",
    "TraceMatch",
    "TraceSource",
    "TraceSpan",
    "UpdateReport",
    "UsageError",
    "VerifyReport",
    "add",
    "build",
    "estimate",
    "export",
    "join",
    "merge",
    "publish",
    "remove",
    "status",
    "update",
    "watch",
]
