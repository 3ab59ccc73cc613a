#include <fmt/format.h>
#include <simdjson.h>

#include "psidex/tokens.hpp"
#include "tools/server/answer.hpp"
#include "tools/server/routes.hpp"

namespace psidex::server {
namespace {

/// Reads ids in arrays that nest as `out` does. False if the value has another shape.
bool read_ids(simdjson::dom::element value, TokenId& out) {
  std::uint64_t id = 0;
  if (value.get(id) != simdjson::SUCCESS || id > UINT32_MAX) return false;
  out = static_cast<TokenId>(id);
  return true;
}
template <class Item>
bool read_ids(simdjson::dom::element value, std::vector<Item>& out) {
  simdjson::dom::array items;
  if (value.get(items) != simdjson::SUCCESS) return false;
  for (const simdjson::dom::element item : items) {
    if (!read_ids(item, out.emplace_back())) return false;
  }
  return true;
}

template <class Ids>
Ids parse_ids(const cli::Request& request, std::string_view fault) {
  simdjson::dom::parser parser;
  simdjson::dom::element value;
  Ids ids;
  if (parser.parse(request.tokens.ids).get(value) != simdjson::SUCCESS || !read_ids(value, ids)) {
    request.refuse(fault);
  }
  return ids;
}

std::vector<TokenId> ids_of(const Answer& answer) {
  return parse_ids<std::vector<TokenId>>(
      answer.request, fmt::format(R"("{}" takes an array of ids, each from 0 to 2^32 - 1)",
                                  answer.request.is(cli::kTokenIds) ? "input_ids" : "prompt_ids"));
}

TokenCnf cnf_of(const Answer& answer) {
  return {parse_ids<decltype(TokenCnf::clauses)>(
              answer.request, R"("cnf" takes an array of clauses, each an array of arrays of ids)"),
          answer.request.tokens.max_distance};
}

cli::JsonWriter& write_probability(cli::JsonWriter& json, std::string_view key,
                                   const TokenProbability& found) {
  return json.raw(key, fmt::format("{}", found.probability()));
}

void write_token_count(Answer& answer, std::uint64_t count) {
  answer.json().number("count", count).boolean("approx", false);
}

void answer_token_count(Answer& answer) {
  write_token_count(answer, TokenIndex(answer.index).count(ids_of(answer), answer.options));
}

void answer_token_count_cnf(Answer& answer) {
  write_token_count(answer, TokenIndex(answer.index).count_cnf(cnf_of(answer), answer.options));
}

template <bool kBacksOff>
void answer_token_prob(Answer& answer) {
  const TokenProbability found = std::invoke(
      kBacksOff ? &TokenIndex::infgram_prob : &TokenIndex::prob, TokenIndex(answer.index),
      ids_of(answer), answer.request.tokens.next, answer.options);
  answer.json().number("prompt_cnt", found.prompt_count).number("cont_cnt", found.count);
  write_probability(answer.json(), "prob", found);
  if (kBacksOff) answer.json().number("suffix_len", found.suffix_length);
}

template <bool kBacksOff>
void answer_token_ntd(Answer& answer) {
  const TokenDistribution found =
      std::invoke(kBacksOff ? &TokenIndex::infgram_ntd : &TokenIndex::ntd, TokenIndex(answer.index),
                  ids_of(answer), answer.options);
  const std::optional<TokenId> recorded =
      answer.index.info().tokenizer.value_or(TokenizerInfo()).end_id;
  const std::optional<TokenId> given = answer.request.tokens.end_id;
  const std::int64_t end_id = given ? *given : recorded ? *recorded : std::int64_t{-1};
  cli::JsonWriter& json = answer.json();
  json.number("prompt_cnt", found.prompt_count).open("result_by_token_id");
  found.for_each(end_id, [&](std::int64_t id, const TokenProbability& each) {
    json.open(std::to_string(id)).number("cont_cnt", each.count);
    write_probability(json, "prob", each).close();
  });
  json.close().boolean("approx", false);
  if (kBacksOff) json.number("suffix_len", found.suffix_length);
}

void answer_token_probs(Answer& answer) {
  const auto all = TokenIndex(answer.index).infgram_probs(ids_of(answer), answer.options);
  answer.write_numbers("prompt_cnt", all, &TokenProbability::prompt_count);
  answer.write_numbers("cont_cnt", all, &TokenProbability::count);
  answer.write_numbers("suffix_len", all, &TokenProbability::suffix_length);
  cli::JsonWriter& json = answer.json().open_array("prob");
  for (const TokenProbability& each : all) write_probability(json, {}, each);
  json.close();
}

void answer_token_spans(Answer& answer) {
  const std::uint64_t min_length = std::max<std::uint64_t>(answer.request.min_length, 1);
  const auto spans = TokenIndex(answer.index).spans(ids_of(answer), min_length, answer.options);
  cli::JsonWriter& json = answer.json().open_array("spans");
  for (const Span& span : spans) {
    json.open().number("start", span.start).number("end", span.end).number("count", span.count);
    json.close();
  }
  json.close();
}

void answer_token_search(Answer& answer) {
  const cli::Request& request = answer.request;
  if (!request.has("seed")) answer.options.seed.reset();
  const TokenIndex index(answer.index);
  const TokenSampling sampling{request.tokens.matches, request.tokens.length};
  const TokenMatches found = request.is(cli::kTokenCnf)
                                 ? index.search_docs_cnf(cnf_of(answer), sampling, answer.options)
                                 : index.search_docs(ids_of(answer), sampling, answer.options);
  cli::JsonWriter& json = answer.json();
  json.number("cnt", found.count).boolean("approx", false);
  answer.write_numbers("idxs", found.passages, &TokenPassage::rank);
  json.open_array("documents");
  for (const TokenPassage& each : found.passages) {
    json.open().bytes("name", answer.reader().document(each.document).name);
    json.provenance(answer.reader().provenance(each.document));
    json.number("doc_ix", each.document).number("doc_len", each.document_length);
    json.number("offset", each.offset).number("disp_len", each.ids.size());
    json.number("needle_offset", each.match_offset);
    answer.write_numbers("token_ids", each.ids);
    json.close();
  }
  json.close();
}

// clang-format off
constexpr Route kTokenRoutes[] = {
    {"token-count", cli::kTokenIds, answer_token_count, "Count a sequence of tokens"},
    {"token-prob", cli::kTokenProb, answer_token_prob<false>, "Tell how often a token follows a prompt"},
    {"token-ntd", cli::kTokenNtd, answer_token_ntd<false>, "Give the distribution of the next token"},
    {"token-infgram-prob", cli::kTokenProb, answer_token_prob<true>,
     "Tell how often a token follows the longest suffix of a prompt that occurs"},
    {"token-infgram-ntd", cli::kTokenNtd, answer_token_ntd<true>,
     "Give the distribution after the longest suffix of a prompt that occurs"},
    {"token-infgram-probs", cli::kTokenIds, answer_token_probs,
     "Give token-infgram-prob for each token, after those before it"},
    {"token-spans", cli::kTokenIds | cli::kTokenSpans, answer_token_spans,
     "List the longest ranges of a sequence that occur"},
    {"token-count-cnf", cli::kTokenCnf, answer_token_count_cnf, "Count the matches of an AND of ORs"},
    {"token-search-docs", cli::kTokenIds | cli::kTokenSearch, answer_token_search,
     "Give the tokens around random occurrences"},
    {"token-search-docs-cnf", cli::kTokenCnf | cli::kTokenSearch, answer_token_search,
     "Give the tokens around random matches of an AND of ORs"},
};
// clang-format on

}  // namespace

std::span<const Route> token_routes() { return kTokenRoutes; }

}  // namespace psidex::server
