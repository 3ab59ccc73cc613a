#include "core/match/approximate/strand.hpp"

#include <fmt/format.h>

#include <bit>

#include "core/search/pattern.hpp"
#include "psidex/error.hpp"

namespace psidex::core {
namespace {

/// The IUPAC codes. A code's index has a bit for each of A, C, G and T that it stands for, so the
/// complement's index is those four bits backwards.
constexpr std::string_view kBaseCodes = "-ACMGRSVTWYHKDBN";

bool is_small_letter(char byte) { return byte >= 'a' && byte <= 'z'; }
char in_case_of(char model, char capital) {
  return is_small_letter(model) ? static_cast<char>(capital | kCaseBit) : capital;
}

/// The index of a byte's code; 0 for a gap, and for a byte that is no code.
unsigned bases_of(char byte) {
  const char capital = in_upper_case(byte);
  const std::size_t index = kBaseCodes.find(capital == 'U' ? 'T' : capital);
  return index == std::string_view::npos ? 0 : static_cast<unsigned>(index);
}

sequences::Complements complements_under(bool rna) {
  sequences::Complements complements;
  for (std::size_t value = 0; value < complements.size(); ++value) {
    const auto byte = static_cast<char>(value);
    const unsigned bases = bases_of(byte);
    const char code =
        kBaseCodes[(bases & 1) << 3 | (bases & 2) << 1 | (bases & 4) >> 1 | bases >> 3];
    complements[value] = bases == 0 ? byte : in_case_of(byte, rna && code == 'T' ? 'U' : code);
  }
  return complements;
}

}  // namespace

SequenceOptions sequence_options_of(const Query& query, std::string_view pattern,
                                    SequenceMethod method) {
  return {std::max(query.mismatches, query.edits),
          query.both_strands,
          query.iupac,
          ignores_case(query, pattern),
          method,
          query.exact_end};
}

void check_sequence(std::string_view pattern, const SequenceOptions& options) {
  if (options.mismatches > kMaxMismatches) {
    throw UsageError(fmt::format("{} mismatches or edits are over the limit of {}",
                                 options.mismatches, kMaxMismatches));
  }
  if (!options.iupac && !options.both_strands) return;
  for (std::size_t index = 0; index < pattern.size(); ++index) {
    const char byte = pattern[index];
    if (bases_of(byte) != 0 || byte == '-' || byte == '.') continue;
    throw UsageError(fmt::format(
        "{} needs a pattern of bases (ACGTU, RYSWKMBDHVN, or the gaps - and .), but its byte {} is "
        "{}",
        options.iupac ? "--iupac" : "--both-strands", index + 1,
        byte >= ' ' && byte <= '~' ? fmt::format("'{}'", byte)
                                   : fmt::format("0x{:02x}", static_cast<std::uint8_t>(byte))));
  }
}

namespace sequences {

void BasePairing::see(std::string_view bases) {
  has_t_ = has_t_ || bases.find_first_of("Tt") != std::string_view::npos;
  has_u_ = has_u_ || (!has_t_ && bases.find_first_of("Uu") != std::string_view::npos);
}

const Complements& BasePairing::complements() const {
  static const Complements all[2] = {complements_under(false), complements_under(true)};
  return all[has_u_ && !has_t_ ? 1 : 0];
}

void reverse_and_complement(std::string& bases, const Complements& complements) {
  std::ranges::reverse(bases);
  for (char& byte : bases) byte = complements[static_cast<std::uint8_t>(byte)];
}

Strand::Meanings Strand::meanings_under(bool iupac, bool either_case) {
  Meanings meanings;
  for (std::size_t value = 0; value < meanings.size(); ++value) {
    const auto byte = static_cast<char>(value);
    auto& [accepted, weight] = meanings[value];
    if (const unsigned bases = iupac ? bases_of(byte) : 0; bases == 0) {
      accepted = byte;
    } else {
      for (const char base : std::string_view("ACGTU")) {
        if ((bases & bases_of(base)) != 0) accepted += in_case_of(byte, base);
      }
      constexpr int kWeights[] = {kBaseWeight, kBaseWeight / 2, kBaseWeight / 4, 0};
      weight = kWeights[std::popcount(bases) - 1];
    }
    if (!either_case || !is_letter(byte)) continue;
    for (const char letter : std::string(accepted)) {
      accepted += static_cast<char>(letter ^ kCaseBit);
    }
  }
  return meanings;
}

Strand::Strand(std::string_view pattern, bool reverse, const SequenceOptions& options, bool folded)
    : bytes_(pattern), reverse_(reverse), exact_(std::min(options.exact_end, pattern.size())) {
  if (reverse) {
    BasePairing pairing;
    pairing.see(pattern);
    reverse_and_complement(bytes_, pairing.complements());
  }
  static const Meanings all[2][2] = {{meanings_under(false, false), meanings_under(false, true)},
                                     {meanings_under(true, false), meanings_under(true, true)}};
  meanings_ = &all[options.iupac ? 1 : 0][options.ignore_case && !folded ? 1 : 0];
  if (folded) bytes_ = in_upper_case(std::move(bytes_));
  for (std::size_t index = 0; index < size(); ++index) weight_ += weight(index);
}

}  // namespace sequences
}  // namespace psidex::core
