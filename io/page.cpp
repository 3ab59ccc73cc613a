#include "io/page.hpp"

#include <fmt/core.h>

#include <new>

#include "io/part_file.hpp"

namespace psidex::io {

Page::Page(const PartFile& file, std::uint64_t number, std::size_t page_size, bool aligned)
    : file_(file), number_(number), page_size_(page_size) {
  void* memory = nullptr;
  const std::size_t alignment = aligned ? kMinPageSize : alignof(std::max_align_t);
  if (::posix_memalign(&memory, alignment, page_size + kSlack) != 0) throw std::bad_alloc();
  data_.reset(static_cast<std::uint8_t*>(memory));
  std::memset(data_.get() + page_size, 0, kSlack);
}

void Page::fail(std::string_view cause) const {
  file_.fail(fmt::format("page {}: {}", number_, cause));
}

}  // namespace psidex::io
