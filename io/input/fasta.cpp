#include "io/input/fasta.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "io/input/utf8.hpp"

namespace psidex::io {
namespace {

/// What each byte of a sequence becomes, or 0 for those that need a closer look.
using ResidueTable = std::array<std::uint8_t, 256>;

constexpr ResidueTable make_residue_table(bool keep_case) {
  ResidueTable table{};
  for (std::size_t byte = 0; byte < table.size(); ++byte) {
    const bool folds = !keep_case && byte >= 'a' && byte <= 'z';
    table[byte] = static_cast<std::uint8_t>(folds ? byte - ('a' - 'A') : byte);
  }
  for (const char byte : {'\n', '\r', ' ', '\t', '>'}) table[static_cast<std::uint8_t>(byte)] = 0;
  return table;
}

constexpr ResidueTable kFoldedResidues = make_residue_table(false);
constexpr ResidueTable kKeptResidues = make_residue_table(true);

class FastaParser {
 public:
  FastaParser(ByteStream& stream, bool keep_case, DocumentSink& sink, Findings& findings)
      : stream_(stream),
        residues_(keep_case ? kKeptResidues : kFoldedResidues),
        sink_(sink),
        findings_(findings) {}

  void read() {
    for (std::string_view ahead = stream_.peek(); !ahead.empty(); ahead = stream_.peek()) {
      const char first = ahead.front();
      if (first == '\n' || first == '\r') {
        if (first == '\n' || !stream_.skip_prefix("\r\n")) stream_.skip(1);
        ++line_;
      } else if (first == ' ' || first == '\t') {
        stream_.skip(1);
      } else if (first == '>') {
        end_record();
        read_header();
      } else if (first == ';') {
        findings_.note(Remark::kFastaComments);
        skip_until("\r\n");
      } else if (first != kUtf8Mark.front() || !stream_.skip_prefix(kUtf8Mark)) {
        read_sequence_line();
      }
    }
    end_record();
  }

 private:
  /// Skips up to one of `stops`, showing `see` the bytes on the way.
  template <class See>
  void skip_until(std::string_view stops, const See& see) {
    for (std::string_view ahead = stream_.peek(); !ahead.empty(); ahead = stream_.peek()) {
      const auto length =
          static_cast<std::size_t>(std::ranges::find_first_of(ahead, stops) - ahead.begin());
      see(ahead.substr(0, length));
      stream_.skip(length);
      if (length < ahead.size()) return;
    }
  }
  void skip_until(std::string_view stops) {
    skip_until(stops, [](std::string_view) {});
  }

  void read_header() {
    stream_.skip(1);
    while (stream_.peek().starts_with(' ') || stream_.peek().starts_with('\t')) stream_.skip(1);
    name_.clear();
    skip_until(" \t\r\n", [&](std::string_view piece) {
      if (name_.size() + piece.size() > kMaxNameBytes) {
        stream_.fail(line_, fmt::format("the record's name is longer than the limit of {} bytes",
                                        kMaxNameBytes));
      }
      name_ += piece;
    });
    skip_until("\r\n");
    in_record_ = true;
  }

  void read_sequence_line() {
    if (!in_record_) {
      stream_.fail(line_, stream_.peek().starts_with('@')
                              ? "this looks like FASTQ, not FASTA; `seqkit fq2fa` converts it"
                              : "expected a FASTA header, which starts with '>'");
    }
    for (std::string_view ahead = stream_.peek(); !ahead.empty(); ahead = stream_.peek()) {
      if (used_ == pending_.size()) flush();
      ahead = ahead.substr(0, pending_.size() - used_);
      const std::uint8_t* residues = residues_.data();
      std::uint8_t* out = &pending_[used_];
      std::size_t length = 0;
      while (length < ahead.size() && (out[length] = residues[byte_at(ahead, length)]) != 0) {
        ++length;
      }
      used_ += length;
      stream_.skip(length);
      if (length == ahead.size()) continue;

      const char stop = ahead[length];
      if (stop == '\n' || stop == '\r') return;
      if (stop == '>') {
        stream_.fail(line_, "a '>' stands inside a sequence; a header must start its own line");
      }
      if (stop == '\0') stream_.fail(line_, "a sequence holds a NUL byte");
      stream_.skip(1);
    }
  }

  void flush() {
    sink_.append({pending_.data(), used_});
    used_ = 0;
  }

  void end_record() {
    if (!in_record_) return;
    flush();
    sink_.end_document(name_);
  }

  ByteStream& stream_;
  const ResidueTable& residues_;
  DocumentSink& sink_;
  Findings& findings_;
  std::uint64_t line_ = 1;
  bool in_record_ = false;
  std::string name_;
  std::vector<std::uint8_t> pending_ = std::vector<std::uint8_t>(ByteStream::kWindow / 2);
  std::size_t used_ = 0;
};

}  // namespace

void read_fasta(ByteStream& stream, bool keep_case, DocumentSink& sink, Findings& findings) {
  FastaParser(stream, keep_case, sink, findings).read();
}

}  // namespace psidex::io
