#include "psidex/tokens.hpp"

#include <fmt/format.h>
#include <nanobind/stl/optional.h>

#include <array>

#include "tools/python/native/calls.hpp"

namespace psidex::python {
namespace {

using Ids = std::vector<TokenId>;
using SampleSeed = std::optional<std::uint64_t>;

TokenId id_of(nb::handle value) {
  const nb::object number = nb::steal(PyNumber_Index(value.ptr()));
  if (!number) throw nb::python_error();
  TokenId id = 0;
  if (!nb::try_cast(number, id)) {
    throw UsageError(
        fmt::format("an id must be from 0 to 2^32 - 1, not {}", nb::str(number).c_str()));
  }
  return id;
}

Ids ids_of(nb::handle sequence) {
  Ids ids;
  ids.reserve(nb::len_hint(sequence));
  for (const nb::handle value : sequence) ids.push_back(id_of(value));
  return ids;
}

TokenCnf cnf_of(nb::handle clauses, std::uint64_t max_distance) {
  TokenCnf cnf{.max_distance = max_distance};
  for (const nb::handle clause : clauses) {
    auto& sequences = cnf.clauses.emplace_back();
    for (const nb::handle sequence : clause) sequences.push_back(ids_of(sequence));
  }
  return cnf;
}

/// Calls a member of TokenIndex through await_call().
template <class Query, class... Arguments>
auto ask_tokens(const OpenIndex& open, Timeout timeout, SampleSeed seed, Query query,
                Arguments... arguments) {
  auto call = [held = open.held(), seed, query, ... own = std::move(arguments)](const Stop& stop) {
    QueryOptions options{.stop = stop};
    options.seed = seed;
    return (TokenIndex(held.index).*query)(own..., options);
  };
  return await_call(std::move(call), true, timeout);
}

nb::object count_tokens(const OpenIndex& open, Timeout timeout, nb::handle sequence) {
  return nb::cast(ask_tokens(open, timeout, {}, &TokenIndex::count, ids_of(sequence)));
}

nb::object token_prob(const OpenIndex& open, Timeout timeout, nb::handle prompt, nb::handle next,
                      bool backs_off) {
  const auto query = backs_off ? &TokenIndex::infgram_prob : &TokenIndex::prob;
  const TokenProbability found = ask_tokens(open, timeout, {}, query, ids_of(prompt), id_of(next));
  return nb::make_tuple(found.prompt_count, found.count, found.probability(), found.suffix_length);
}

/// Document ends count for `end_id`.
nb::object token_ntd(const OpenIndex& open, Timeout timeout, nb::handle prompt, std::int64_t end_id,
                     bool backs_off) {
  const auto query = backs_off ? &TokenIndex::infgram_ntd : &TokenIndex::ntd;
  const TokenDistribution found = ask_tokens(open, timeout, {}, query, ids_of(prompt));
  const nb::str count_key("cont_cnt");
  const nb::str probability_key("prob");
  nb::dict by_id;
  // Most counts are small, and a dict is quicker to copy than to fill.
  std::array<nb::object, 64> by_count;
  found.for_each(end_id, [&](std::int64_t id, const TokenProbability& each) {
    nb::object own;
    nb::object& known = each.count < by_count.size() ? by_count[each.count] : own;
    nb::object entry = known.is_valid() ? nb::steal(PyDict_Copy(known.ptr())) : nb::dict();
    if (!entry.is_valid()) throw nb::python_error();
    if (!known.is_valid()) {
      entry[count_key] = each.count;
      entry[probability_key] = each.probability();
      known = entry;
    }
    by_id[nb::int_(id)] = entry;
  });
  return nb::make_tuple(found.prompt_count, by_id, found.suffix_length);
}

/// The bytes of an array of TokenProbability.
nb::object token_probs(const OpenIndex& open, Timeout timeout, nb::handle sequence) {
  const std::vector<TokenProbability> all =
      ask_tokens(open, timeout, {}, &TokenIndex::infgram_probs, ids_of(sequence));
  return nb::bytes(all.data(), all.size() * sizeof(TokenProbability));
}

nb::object token_spans(const OpenIndex& open, Timeout timeout, nb::handle sequence,
                       std::uint64_t min_length) {
  const std::vector<Span> spans =
      ask_tokens(open, timeout, {}, &TokenIndex::spans, ids_of(sequence), min_length);
  nb::list made;
  for (const Span& span : spans) made.append(nb::make_tuple(span.start, span.end, span.count));
  return made;
}

nb::object count_token_cnf(const OpenIndex& open, Timeout timeout, nb::handle clauses,
                           std::uint64_t max_distance) {
  return nb::cast(
      ask_tokens(open, timeout, {}, &TokenIndex::count_cnf, cnf_of(clauses, max_distance)));
}

/// Without `max_distance`, the query is a sequence and not a CNF.
nb::object search_tokens(const OpenIndex& open, Timeout timeout, nb::handle query,
                         std::optional<std::uint64_t> max_distance, std::uint64_t matches,
                         std::uint64_t length, SampleSeed seed) {
  const TokenSampling sampling{matches, length};
  const TokenMatches found =
      max_distance
          ? ask_tokens(open, timeout, seed, &TokenIndex::search_docs_cnf,
                       cnf_of(query, *max_distance), sampling)
          : ask_tokens(open, timeout, seed, &TokenIndex::search_docs, ids_of(query), sampling);
  nb::list passages;
  for (const TokenPassage& each : found.passages) {
    nb::list ids;
    for (const TokenId id : each.ids) ids.append(id);
    passages.append(nb::make_tuple(each.rank, each.document, each.document_length, each.offset,
                                   each.match_offset, ids));
  }
  return nb::make_tuple(found.count, passages);
}

}  // namespace

void define_tokens(nb::class_<OpenIndex>& index) {
  index.def("count_tokens", count_tokens)
      .def("token_prob", token_prob)
      .def("token_ntd", token_ntd)
      .def("token_probs", token_probs)
      .def("token_spans", token_spans)
      .def("count_token_cnf", count_token_cnf)
      .def("search_tokens", search_tokens);
}

}  // namespace psidex::python
