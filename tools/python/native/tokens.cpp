#include "psidex/tokens.hpp"

#include <fmt/format.h>
#include <nanobind/stl/optional.h>

#include <array>

#include "tools/python/native/calls.hpp"

namespace psidex::python {
namespace {

using Ids = std::vector<TokenId>;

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

/// Returns query(index, options), through await_call().
template <class Query>
auto ask_tokens(const OpenIndex& open, Timeout timeout, Query query) {
  auto call = [held = open.held(), own = std::move(query)](const Stop& stop) {
    return own(TokenIndex(held.index), QueryOptions{.stop = stop});
  };
  return await_call(std::move(call), true, timeout);
}

nb::object count_tokens(const OpenIndex& open, Timeout timeout, nb::handle sequence) {
  return nb::cast(
      ask_tokens(open, timeout,
                 [ids = ids_of(sequence)](const TokenIndex& index, const QueryOptions& options) {
                   return index.count(ids, options);
                 }));
}

nb::object token_prob(const OpenIndex& open, Timeout timeout, nb::handle prompt, nb::handle next,
                      bool backs_off) {
  const TokenProbability found = ask_tokens(
      open, timeout,
      [ids = ids_of(prompt), id = id_of(next), backs_off](const TokenIndex& index,
                                                          const QueryOptions& options) {
        return backs_off ? index.infgram_prob(ids, id, options) : index.prob(ids, id, options);
      });
  return nb::make_tuple(found.prompt_count, found.count, found.probability(), found.suffix_length);
}

/// Document ends count for `end_id`.
nb::object token_ntd(const OpenIndex& open, Timeout timeout, nb::handle prompt, std::int64_t end_id,
                     bool backs_off) {
  const TokenDistribution found = ask_tokens(
      open, timeout,
      [ids = ids_of(prompt), backs_off](const TokenIndex& index, const QueryOptions& options) {
        return backs_off ? index.infgram_ntd(ids, options) : index.ntd(ids, options);
      });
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
      ask_tokens(open, timeout,
                 [ids = ids_of(sequence)](const TokenIndex& index, const QueryOptions& options) {
                   return index.infgram_probs(ids, options);
                 });
  return nb::bytes(all.data(), all.size() * sizeof(TokenProbability));
}

nb::object token_spans(const OpenIndex& open, Timeout timeout, nb::handle sequence,
                       std::uint64_t min_length) {
  const std::vector<Span> spans = ask_tokens(
      open, timeout,
      [ids = ids_of(sequence), min_length](const TokenIndex& index, const QueryOptions& options) {
        return index.spans(ids, min_length, options);
      });
  nb::list made;
  for (const Span& span : spans) made.append(nb::make_tuple(span.start, span.end, span.count));
  return made;
}

nb::object count_token_cnf(const OpenIndex& open, Timeout timeout, nb::handle clauses,
                           std::uint64_t max_distance) {
  return nb::cast(ask_tokens(
      open, timeout,
      [cnf = cnf_of(clauses, max_distance)](const TokenIndex& index, const QueryOptions& options) {
        return index.count_cnf(cnf, options);
      }));
}

/// Without `max_distance`, the query is a sequence and not a CNF.
nb::object search_tokens(const OpenIndex& open, Timeout timeout, nb::handle query,
                         std::optional<std::uint64_t> max_distance, std::uint64_t matches,
                         std::uint64_t length, std::optional<std::uint64_t> seed) {
  const TokenMatches found = ask_tokens(
      open, timeout,
      [cnf = max_distance ? std::optional(cnf_of(query, *max_distance)) : std::nullopt,
       ids = max_distance ? Ids() : ids_of(query), sampling = TokenSampling{matches, length},
       seed](const TokenIndex& index, QueryOptions options) {
        options.seed = seed;
        return cnf ? index.search_docs_cnf(*cnf, sampling, options)
                   : index.search_docs(ids, sampling, options);
      });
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
