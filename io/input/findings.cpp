#include "io/input/findings.hpp"

#include <fmt/format.h>

#include <string_view>

namespace psidex::io {
namespace {

/// In the order of Remark. Each follows "1 file" or "2 files".
constexpr std::array<std::string_view, kRemarks> kRemarkTexts = {
    "held text that is not UTF-8, indexed unchanged; --encoding converts a code page",
    "looked like UTF-16 without a byte-order mark, indexed unchanged; --encoding UTF-16LE or "
    "UTF-16BE converts it",
    "held lone surrogates, replaced by U+FFFD",
    "began like a byte-order mark but held binary data, indexed unchanged",
    "held NUL bytes, indexed as binary without --encoding",
    "looked like UTF-8 already, yet went through --encoding",
    "held FASTA comment lines that start with ';', left out",
    "looked like JSON records or FASTA but went in as plain text; --format jsonl or fasta says "
    "what is in the way",
};

}  // namespace

void FindingsTally::add(const std::string& name, const Findings& findings) {
  lone_surrogates_ += findings.lone_surrogates;
  for (std::size_t remark = 0; remark < kRemarks; ++remark) {
    if (findings.remarks[remark] && files_[remark]++ == 0) first_[remark] = name;
  }
}

void FindingsTally::report(InputSummary& summary) const {
  summary.not_utf8 = files_[static_cast<std::size_t>(Remark::kNotUtf8)];
  summary.unmarked_utf16 = files_[static_cast<std::size_t>(Remark::kUnmarkedUtf16)];
  summary.lone_surrogates = lone_surrogates_;
  for (std::size_t remark = 0; remark < kRemarks; ++remark) {
    if (files_[remark] == 0) continue;
    summary.notes.push_back(fmt::format(
        "{} {}{}) {}", files_[remark],
        files_[remark] == 1 ? "file (" : "files (first: ", first_[remark], kRemarkTexts[remark]));
  }
}

}  // namespace psidex::io
