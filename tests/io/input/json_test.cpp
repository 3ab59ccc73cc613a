#include <random>

#include "decoding.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

Decoding jsonl(const char* id_field = "") {
  return {{.format = InputFormat::kJsonl, .id_field = id_field}};
}

/// Reads with and without simdjson, whole and byte by byte, and expects one outcome.
std::pair<Named, std::string> read_records(const std::string& content, const char* id_field = "",
                                           const std::vector<std::string>& fields = {"text"}) {
  std::vector<std::pair<Named, std::string>> outcomes;
  for (const bool simd : {true, false}) {
    for (const std::size_t step : {SIZE_MAX, std::size_t{1}}) {
      CollectingSink sink;
      io::FileDiagnostics diagnostics;
      io::ByteStream stream = trickle(content, step);
      const std::string error = refusal([&] {
        io::JsonlReader({.text_fields = fields, .id_field = id_field, .simd = simd}, test_scratch())
            .read(stream, sink, diagnostics);
      });
      outcomes.emplace_back(sink.documents, error);
      EXPECT_EQ(outcomes.back(), outcomes.front()) << content;
    }
  }
  return outcomes.front();
}

TEST(Jsonl, DecodesRecords) {
  const std::string content =
      "\n"
      R"({"text":"a\"\\\/\b\f\n\r\t\u0000\u00e9\ud83d\uDE00é"})"
      "\r\n \t\r\n\ufeff"
      R"( { "meta" : {"text": [1, -2.5e+3, true, null, {}, []]}, "te\u0078t" : "" } )"
      "\r"
      R"({"score":NaN,"low":-Infinity,"big":123456789012345678901234567890,"text":"last"})";
  const Named expected = {{"in#2", "a\"\\/\b\f\n\r\t\0é😀é"s}, {"in#4", ""}, {"in#5", "last"}};
  EXPECT_EQ(read_records(content), std::pair(expected, "(no error)"s));
}

TEST(Jsonl, NamesRecordsById) {
  const std::string content = R"({"text":"a","id":"x\ty"}
{"id":17,"text":"b"}
{"id":-0,"text":"c"}
{"id":1.50,"text":"d"})";
  EXPECT_EQ(read_records(content, "id").first,
            (Named{{"x\ty", "a"}, {"17", "b"}, {"-0", "c"}, {"1.50", "d"}}));
  EXPECT_EQ(read_records(R"({"text":"a"})", "text").first, (Named{{"a", "a"}}));
}

TEST(Jsonl, CountsWhatIsNotUnicode) {
  const Decoded decoded = jsonl()(R"({"x":"\ud800","text":"\ud800 \udc00\ud800\ud83d\ude00\ud800\n)"
                                  "\xe9\"}");
  EXPECT_EQ(decoded.text(), "\ufffd \ufffd\ufffd😀\ufffd\n\xe9");
  EXPECT_EQ(decoded.diagnostics.lone_surrogates, 4);
  EXPECT_TRUE(decoded.diagnostics.has(Diagnostic::kNotUtf8));
}

TEST(Jsonl, StreamsRecordsLargerThanMemory) {
  Decoding tight = jsonl("id");
  tight.memory = 0;
  const Decoded decoded =
      tight(R"({"text":")" + periodic_text(26 * 30000, R"(ab\ud83d\ude00\n0123456789)") +
            R"(","id":"big"})" + "\n" + R"({"id":"small","text":"x"})");
  EXPECT_TRUE(decoded.documents ==
              (Named{{"big", periodic_text(17 * 30000, "ab😀\n0123456789")}, {"small", "x"}}));
}

TEST(Jsonl, ExplainsBadRecords) {
  const std::pair<std::string, std::string> cases[] = {
      {R"({"text":"x"})", R"(no field "id")"},
      {R"({"text":"x","id":null})", R"(no value in its field "id")"},
      {R"({"text":7,"id":1})",
       R"("text" holds a number, not a string (fields found: "text", "id"))"},
      {R"({"text":"x","id":[1]})", R"("id" holds an array)"},
      {R"({"id":1,"text":"x","text":"y"})", "twice"},
      {R"({"id":1,"text":"x"} junk)", "expected '{'"},
      {R"(["x"])", "expected '{'"},
      {R"({"id":1,"text":"x)", "column 18: expected a closing quote, found the end of the file"},
      {"{\"text\":\"a\nb\"}", "found the end of the line"},
      {R"({"id":1,"text":"\x"})", "a valid escape"},
      {R"({"id":1,"text":"\u12"})", "a valid escape"},
      {"{\"id\":1,\"text\":\"a\tb\"}", "byte 0x09"},
      {R"({"id":1,"text":"x","n":01})", "expected ',' or '}'"},
      {R"({"id":1,"text":"x",})", "a field's name"},
      {R"({"id":1,"text":"x","a":)" + std::string(1024, '['), "limit of 1024 levels"},
  };
  for (const auto& [record, cause] : cases) {
    const std::string error = read_records("{\"id\":1,\"text\":\"\"}\n\n" + record, "id").second;
    EXPECT_TRUE(says(error, "in, line 3: "));
    EXPECT_TRUE(says(error, cause));
  }
  EXPECT_TRUE(
      says(jsonl().error(utf16(u"{\"text\":\"x\"}\n")), "UTF-16 without a byte-order mark"));
}

TEST(Jsonl, KeepsItsLimits) {
  const std::string deep = std::string(1023, '[') + std::string(1023, ']');
  EXPECT_EQ(jsonl()(R"({"text":"x","a":)" + deep + "}").text(), "x");
  const auto with_id = [](std::size_t length) {
    return R"({"text":"","id":")" + std::string(length, 'n') + "\"}";
  };
  EXPECT_EQ(jsonl("id")(with_id(65536)).documents.at(0).first.size(), 65536);
  EXPECT_TRUE(says(jsonl("id").error(with_id(65537)), "limit of 65536 bytes"));

  CollectingSink sink;
  io::FileDiagnostics diagnostics;
  io::ByteStream stream = trickle(with_id(100), 9);
  EXPECT_TRUE(says(
      refusal([&] {
        io::JsonlReader({.max_record_bytes = 100}, test_scratch()).read(stream, sink, diagnostics);
      }),
      "line 1: the record is longer than the limit of 100 bytes"));
}

TEST(Jsonl, ParsersAgreeOnMutations) {
  const std::string record =
      R"({"id":12,"a":[{"b":"y"},{"b":null}],"n":1.5e3,"text":"x\u00e9\ud83d\ude00\n"})";
  const std::string alphabet = "{}[]\",:\\u0dE-. \r\n\xe9";
  std::mt19937 random(7);
  for (int round = 0; round < 1500; ++round) {
    std::string mutated = record;
    mutated.replace(random() % record.size(), random() % 3, random() % 2,
                    alphabet[random() % alphabet.size()]);
    read_records((record + "\n").append(mutated).append("\n").append(record), "id",
                 {"a[].b", "text"});
  }
}

TEST(Jsonl, JoinsFieldsInTheOptionsOrder) {
  const auto text = [](const std::string& record, const std::vector<std::string>& fields) {
    // The first record of all never takes the quick way.
    const auto [documents, error] = read_records(record + "\n" + record, "", fields);
    EXPECT_EQ(documents.size(), 2) << error;
    return documents.at(1).second;
  };
  EXPECT_EQ(text(R"({"c":"3","b":"2","x":null,"a":"1"})", {"a", "x", "b", "y", "c"}), "1\n2\n3");
  EXPECT_EQ(text(R"({"m":[{"c":"1"},{"c":null},{},null,{"c":""},{"r":"u","c":"2"}],"t":"0"})",
                 {"t", "m[].c"}),
            "0\n1\n\n2");
  EXPECT_EQ(
      text(R"({"d":{"e":{"t":"deep"},"t":"no"},"g":[["a"],[],["b","c"]]})", {"d.e.t", "g[][]"}),
      "deep\na\nb\nc");
  EXPECT_EQ(text(R"({"m":[{"c":[{"t":"part"}]},{"c":"whole"}]})", {"m[].c", "m[].c[].t"}),
            "whole\npart");
  EXPECT_EQ(text(R"({"d":{"t":"path"},"d.t":"key"})", {"d.t"}), "key");
  EXPECT_EQ(text(R"({"d.t":"key","d":{"t":"path"}})", {"d.t"}), "key");
  EXPECT_EQ(text(R"({"d.t":"key","d":5})", {"d.t"}), "key");
  EXPECT_EQ(read_records(R"({"text":"a","m":{"u":7}} {"text":"b","m":{"u":"x"}})", "m.u").first,
            (Named{{"7", "a"}, {"x", "b"}}));

  EXPECT_TRUE(says(read_records(R"({"t":["a"]})", "", {"t"}).second, "a path that starts 't[]'"));
  EXPECT_TRUE(
      says(read_records(R"({"m":"a"})", "", {"m[].c"}).second, "holds a string, not an array"));
}

TEST(Jsonl, KeepsLongFieldsWaitingInScratchSpace) {
  const std::string first = random_text(300000, 26, 1, 'a');
  const std::string second = random_text(300000, 26, 2, 'a');
  const std::uint64_t before = test_scratch().bytes_written();
  const Decoding both{{.format = InputFormat::kJsonl, .text_fields = {"a", "b"}}};
  EXPECT_TRUE(both(R"({"b":")" + second + R"(","a":")" + first + "\"}").text() ==
              first + '\n' + second);
  EXPECT_GT(test_scratch().bytes_written(), before + 250000);
}

TEST(Jsonl, ReadsArraysAndRecordsOverSeveralLines) {
  EXPECT_EQ(read_records(R"([{"text":"a"}, {"text":"b"}] [ ] [{"text":"c"}])").first,
            (Named{{"in#1", "a"}, {"in#2", "b"}, {"in#3", "c"}}));
  EXPECT_EQ(read_records("[\r\n  {\r\n \"text\":\r\n\"a\"},\n{\"text\":\"b\"}\n]\n").first,
            (Named{{"in#1", "a"}, {"in#2", "b"}}));
  EXPECT_EQ(
      read_records("{\n\"text\": \"a\"\n}\n{\n\"text\": \"b\"\n}{\"text\":\"c\"}\n{\"text\":\"d\"}")
          .first,
      (Named{{"in#1", "a"}, {"in#4", "b"}, {"in#6", "c"}, {"in#7", "d"}}));
  for (const std::string cut : {R"([{"text":"a"})", R"([{"text":"a"},)", "["}) {
    EXPECT_TRUE(says(read_records(cut).second, "ends within an array"));
  }
  EXPECT_TRUE(says(read_records(R"([{"text":"a"}{"text":"b"}])").second, "expected ',' or ']'"));
  EXPECT_TRUE(says(read_records("{\"text\":\"a\"\n{\"text\":\"b\"}").second,
                   "in, line 1: on line 2, invalid JSON at column 1"));
}

TEST(Jsonl, LocatesNoMoreStringsThanItMay) {
  io::JsonlReader reader({.text_fields = {"t[]"}}, test_scratch());
  io::RecordLayout layout{.max_texts = 2};
  const auto locates_all = [&](const std::string& record) {
    io::CountingSink sink;
    io::FileDiagnostics diagnostics;
    io::ByteStream stream = trickle(record, SIZE_MAX);
    reader.read(stream, sink, diagnostics, {}, &layout);
    EXPECT_EQ(layout.texts.size(), 2);
    return layout.has_all_texts;
  };
  EXPECT_FALSE(locates_all(R"({"t":["a","b","c"]})"));
  EXPECT_TRUE(locates_all(R"({"t":["a","b"]})"));
}

TEST(Jsonl, CountsRecordsWithoutText) {
  const Decoded decoded = jsonl()("{\"text\":\"\"}\n{\"text\":null}\n{\"text\":\"a\"}\n{}\n");
  EXPECT_EQ(decoded.documents, (Named{{"in#1", ""}, {"in#2", ""}, {"in#3", "a"}, {"in#4", ""}}));
  EXPECT_TRUE(says(decoded.summary.warnings.at(0), "2 records (first: in, line 2) had a null"));
  EXPECT_TRUE(
      says(jsonl().error(periodic_text(8 * io::kMaxRecordsBeforeText, "{\"a\":1}\n") + "oops"),
           "nor has any of the first 100000"));
}

}  // namespace
}  // namespace psidex::test
