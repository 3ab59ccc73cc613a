#include "core/structures/documents/name_index.hpp"

#include <algorithm>
#include <numeric>

#include "io/checksum.hpp"

namespace psidex::core {
namespace {

/// Up to this many documents, reading all names is as quick as an index.
constexpr std::uint64_t kMaxUnindexedNames = 16;
/// A hash is this much wider than a document number, so one look-up in 64 meets a false candidate.
constexpr unsigned kSpareHashBits = 6;
/// Eight frames fit the smallest page.
constexpr std::size_t kNameFrameBytes = 511;
/// A frame starts with its first hash and its number of entries.
constexpr std::size_t kNameFrameHeaderBytes = sizeof(std::uint64_t) + sizeof(std::uint16_t);

}  // namespace

NameHashing::NameHashing(std::uint64_t documents)
    : indexed(documents > kMaxUnindexedNames),
      number_bits(bit_length(documents - 1)),
      hash_bits(std::min(number_bits + kSpareHashBits, 64 - number_bits)) {}

std::uint64_t NameHashing::hash(std::string_view name) const {
  return io::checksum(io::as_bytes(name)) >> (64 - hash_bits);
}

NameIndexWriter::NameIndexWriter(io::PartWriter& part, std::uint64_t documents,
                                 std::size_t sort_memory)
    : part_(part),
      first_hashes_(part.section(kNameIndexHashesSection)),
      hashing_(documents),
      sorter_(part.scratch(), sort_memory) {}

void NameIndexWriter::add(std::string_view name) {
  if (hashing_.indexed) sorter_.push(hashing_.hash(name) << hashing_.number_bits | documents_++);
}

std::uint64_t NameIndexWriter::finish() {
  page_.reserve(part_.payload_size());
  sorter_.drain([&](std::span<const std::uint64_t> keys) {
    for (const std::uint64_t key : keys) {
      write(key >> hashing_.number_bits, key & low_mask(hashing_.number_bits));
    }
    return true;
  });
  if (frame_entries_ > 0) end_frame();
  if (!page_.empty()) part_.append_page(page_);
  return frames_;
}

void NameIndexWriter::write(std::uint64_t hash, std::uint64_t number) {
  const unsigned bits = gamma_bits(((hash - last_hash_) >> kSpareHashBits) + 1) + kSpareHashBits +
                        hashing_.number_bits;
  if (frame_.size() + bits > 8 * (kNameFrameBytes - kNameFrameHeaderBytes)) end_frame();
  if (frame_entries_++ == 0) frame_hash_ = last_hash_ = hash;
  const std::uint64_t gap = hash - std::exchange(last_hash_, hash);
  frame_.write_gamma((gap >> kSpareHashBits) + 1);
  frame_.write(gap & low_mask(kSpareHashBits), kSpareHashBits);
  frame_.write(number, hashing_.number_bits);
}

void NameIndexWriter::end_frame() {
  if (page_.size() + kNameFrameBytes > part_.payload_size()) {
    part_.append_page(page_);
    page_.clear();
  }
  if (page_.empty()) first_hashes_.push(frame_hash_);
  page_.resize(page_.size() + kNameFrameBytes);
  std::uint8_t* frame = &page_[page_.size() - kNameFrameBytes];
  store(frame, frame_hash_);
  store(frame + sizeof(frame_hash_), frame_entries_);
  std::ranges::copy(frame_.bytes(), frame + kNameFrameHeaderBytes);
  frame_.clear();
  frame_entries_ = 0;
  ++frames_;
}

NameIndex::NameIndex(const io::PartFile& part, std::uint64_t documents)
    : part_(part),
      documents_(documents),
      hashing_(documents),
      first_hashes_(part.section(kNameIndexHashesSection)),
      first_page_(part.parameter(kFirstNameIndexPageParameter)),
      frames_(part.parameter(kNameIndexFramesParameter)),
      frames_per_page_(part.payload_size() / kNameFrameBytes) {
  part.require(hashing_.indexed == (frames_ > 0) && first_hashes_.size() / sizeof(std::uint64_t) ==
                                                        divide_up(frames_, frames_per_page_),
               "its index of names has the wrong size");
}

std::uint64_t NameIndex::first_frame(io::PageReader& reader, std::uint64_t hash) const {
  if (hash == 0) return 0;
  const std::uint64_t index =
      last_up_to(hash - 1, first_hashes_.size() / sizeof(std::uint64_t),
                 [&](std::uint64_t at) { return first_hashes_.get<std::uint64_t>(reader, at); });
  const io::PageRef page = reader.get(part_, first_page_ + index);
  const std::uint64_t first = index * frames_per_page_;
  return first +
         last_up_to(hash - 1, std::min(frames_per_page_, frames_ - first), [&](std::uint64_t at) {
           return load<std::uint64_t>(&page->payload()[at * kNameFrameBytes]);
         });
}

std::vector<std::uint64_t> NameIndex::candidates(io::PageReader& reader,
                                                 std::string_view name) const {
  std::vector<std::uint64_t> numbers;
  if (!hashing_.indexed) {
    numbers.resize(documents_);
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }
  const std::uint64_t wanted = hashing_.hash(name);
  for (std::uint64_t index = first_frame(reader, wanted); index < frames_; ++index) {
    const io::PageRef page = reader.get(part_, first_page_ + index / frames_per_page_);
    const io::Bytes frame =
        page->payload().subspan(index % frames_per_page_ * kNameFrameBytes, kNameFrameBytes);
    auto hash = load<std::uint64_t>(frame.data());
    BitReader bits(frame.subspan(kNameFrameHeaderBytes));
    for (auto left = load<std::uint16_t>(&frame[sizeof(hash)]); left > 0; --left) {
      hash += (bits.read_gamma() - 1) << kSpareHashBits;
      hash += bits.read(kSpareHashBits);
      const std::uint64_t number = bits.read(hashing_.number_bits);
      page->require(!bits.overrun() && number < documents_, "its index of names is malformed");
      if (hash > wanted) return numbers;
      if (hash < wanted) continue;
      page->require(numbers.empty() || numbers.back() < number, "its index of names is unsorted");
      numbers.push_back(number);
    }
  }
  return numbers;
}

}  // namespace psidex::core
