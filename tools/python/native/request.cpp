#include "tools/python/native/request.hpp"

#include <fmt/format.h>

#include "core/match/approximate/strand.hpp"
#include "tools/indexing/build_request.hpp"
#include "tools/python/native/writing.hpp"

namespace psidex::python {
namespace {

constexpr std::uint64_t kMostRequestThreads = 1024;

}  // namespace

Request::Request(const Keywords& keywords)
    : query{.patterns = keywords.strings("patterns"),
            .regex = keywords.flag("regex"),
            .bytes = keywords.flag("bytes"),
            .ignore_case = keywords.flag("ignore_case"),
            .smart_case = keywords.flag("smart_case"),
            .whole_words = keywords.flag("whole_words"),
            .whole_lines = keywords.flag("whole_lines"),
            .normalize = keywords.flag("normalize"),
            .mismatches = static_cast<unsigned>(
                keywords.number("mismatches", 0, core::kMaxSequenceMismatches)),
            .both_strands = keywords.flag("both_strands"),
            .iupac = keywords.flag("iupac"),
            .globs = keywords.strings("globs"),
            .crlf = keywords.flag("crlf")},
      options{.ignore_case = query.ignore_case,
              .limit = keywords.number("limit", kAll),
              .sorted = keywords.flag("sorted"),
              .threads = static_cast<unsigned>(keywords.number("threads", 0, kMostRequestThreads))},
      explain(keywords.has("explain")),
      grep{.invert = keywords.flag("invert"),
           .before = keywords.number("before"),
           .after = keywords.number("after"),
           .max_lines = keywords.number("max_lines", kAll),
           .max_columns = keywords.number("max_columns", kAll),
           .every_document = keywords.flag("every_document")},
      without(keywords.strings("without")),
      spans{keywords.number("min_length"), query.both_strands, keywords.number("sources")},
      coverage(keywords.flag("coverage")),
      place{keywords.number("document"), keywords.number("offset")},
      length(keywords.number("length", kAll)),
      range{keywords.number("shard"), keywords.number("start"), keywords.number("end")},
      depth(keywords.number("depth")),
      backoff(keywords.flag("backoff")),
      keep_first(keywords.flag("keep_first")),
      deep(keywords.flag("deep")) {
  if (keywords.has("timeout")) {
    options.stop.deadline = Channel::Clock::now() + keywords.seconds("timeout");
  }
  if (keywords.has("name")) name = keywords.bytes("name");
  if (keywords.has("words")) {
    const cli::Arguments arguments = arguments_of("spans", keywords);
    files.assign(arguments.operands().begin() + 1, arguments.operands().end());
    input = cli::input_options(arguments);
  }
}

Inquiry::Inquiry(const Index& on, const Request& asked, Channel& to)
    : index(on), request(asked), channel(to), query(asked.query), options(asked.options) {
  options.reads = &channel.reads;
  options.stop = channel.stop(asked.options.stop.deadline);
  if (!asked.explain) return;
  query.explain = [&to](const Plan& plan) {
    to.tell("plan", [plan] {
      return nb::make_tuple(plan.pattern, plan.shard, plan.scans,
                            plan.candidates ? nb::cast(*plan.candidates) : nb::none(),
                            to_str(plan.reason));
    });
  };
}

Inquiry::~Inquiry() {
  if (reader_) channel.reads += reader_->reads();
}

Reader& Inquiry::reader() { return reader_ ? *reader_ : reader_.emplace(index, options.stop); }

std::uint64_t Inquiry::document() {
  if (!request.name) {
    if (request.place.document < index.document_count()) return request.place.document;
    throw NoSuchDocument(fmt::format("there is no document {}: the index has {}",
                                     request.place.document, index.document_count()));
  }
  const std::vector<std::uint64_t> numbers = index.find_documents(*request.name, options.reads);
  if (numbers.size() == 1) return numbers.front();
  if (numbers.empty())
    throw NoSuchDocument(fmt::format("no document is named '{}'", *request.name));
  throw UsageError(fmt::format("{} documents are named '{}'; give a number from find_documents()",
                               numbers.size(), *request.name));
}

}  // namespace psidex::python
