#pragma once

#include "core/index/collection.hpp"

namespace psidex::core {

/// Tells for each document whether it holds the rarest required literals of an expression in RE2's
/// syntax. Reads no text. Throws NotNarrowed if more than `most` documents do, or if finding them
/// would take the processor much longer than `budget`.
[[nodiscard]] std::vector<bool> candidate_documents(
    const std::shared_ptr<const Collection>& collection, const std::string& expression,
    std::uint64_t most, std::chrono::microseconds budget);

}  // namespace psidex::core
