#include "core/analysis/verify/checks.hpp"
#include "core/base/token_code.hpp"

namespace psidex::core {

void check_tokens(const Shard& shard, QueryReader& reader) {
  const ShardShape& shape = shard.shape();
  for (std::uint64_t number = 0; number < shape.documents; ++number) {
    reader.check_stop();
    const DocumentSpan span = shard.documents().span(reader, number);
    shard.part(Role::kDocuments)
        .require((span.end - span.begin) % kTokenBytes == 0, "a document ends within a token");
  }
  const Row first_lead = shard.counter()->rows_of(reader, symbol_of(kTokenLeadBit)).begin;
  shard.part(Role::kCount)
      .require((shape.length - first_lead) * kTokenBytes == shape.length - shape.documents,
               "its text is not the code of tokens");
}

}  // namespace psidex::core
