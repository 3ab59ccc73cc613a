#include "io/page.hpp"

#include <fmt/format.h>

#include "io/part_file.hpp"

namespace psidex::io {

Page::Page(const PartFile& file, std::uint64_t number, PageMemory::Lease memory)
    : file_(file), number_(number), page_size_(file.page_size()), data_(std::move(memory)) {
  std::memset(data_.get() + page_size_, 0, kSlack);
}

void Page::fail(std::string_view cause) const {
  file_.fail(fmt::format("page {}: {}", number_, cause));
}

}  // namespace psidex::io
