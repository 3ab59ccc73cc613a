#include <random>

#include "compressors.hpp"
#include "io/input/document_reader.hpp"
#include "io/input/line_reader.hpp"
#include "io/input/pattern_file.hpp"
#include "io/input/utf8.hpp"
#include "reading.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

using io::Remark;
using std::string_literals::operator""s;

struct Decoded {
  Named documents;
  io::Findings findings;

  [[nodiscard]] const std::string& text() const { return documents.at(0).second; }
};

struct Decoding {
  InputOptions options{.format = InputFormat::kText};
  std::string name = "in";
  std::uint64_t memory = 16 << 20;
  std::size_t step = SIZE_MAX;

  Decoded operator()(const std::string& content) const {
    CollectingSink sink;
    const io::Findings findings = io::DocumentReader(options, memory)
                                      .read(trickle(content, step, name), options.format, sink);
    return {std::move(sink.documents), findings};
  }
  [[nodiscard]] std::string error(const std::string& content) const {
    return refusal([&] { (*this)(content); });
  }
};

const std::pair<std::string, std::string (*)(const std::string&)> kCompressors[] = {
    {".gz", gzip},
    {".bz2", bzip2},
    {".xz", [](const std::string& data) { return xz(data); }},
    {".zst", zstd}};

TEST(Decompression, JoinsMembersWhateverTheName) {
  const std::string first = wordy_text(150000, 1) + random_text(140000, 256, 2);
  const std::string second(300000, 'a');
  for (const auto& [suffix, compress] : kCompressors) {
    SCOPED_TRACE(suffix);
    const std::string joined = compress(first) + compress("") + compress(second) + compress("");
    EXPECT_TRUE(Decoding()(joined).text() == first + second);
    EXPECT_TRUE(Decoding{.step = 7}(joined).text() == first + second);
    EXPECT_EQ(Decoding()(compress("")).text(), "");
    EXPECT_TRUE(Decoding{{.format = InputFormat::kBytes}}(joined).text() == joined);
  }
}

TEST(Decompression, RefusesEveryTruncation) {
  for (const auto& [suffix, compress] : kCompressors) {
    const std::string member = compress(wordy_text(300, 3));
    const std::string whole = member + member;
    for (std::size_t length = 1; length < whole.size(); ++length) {
      if (length == member.size()) continue;
      const std::string error = Decoding{.name = "in" + suffix}.error(whole.substr(0, length));
      ASSERT_TRUE(says(error, "in" + suffix + ": ")) << length;
      ASSERT_TRUE(says(error, "truncated")) << length;
    }
  }
}

TEST(Decompression, RefusesTrailingData) {
  for (const auto& [suffix, compress] : kCompressors) {
    for (const char* trailer : {"x", "some more text\n"}) {
      EXPECT_TRUE(says(Decoding().error(compress("text") + trailer), "something else follows"))
          << suffix;
    }
  }
}

TEST(Decompression, NeverReturnsDamagedText) {
  const std::string text = wordy_text(300, 4);
  // These zstd frames carry no checksum.
  for (const auto& [suffix, compress] : std::span(kCompressors).first(3)) {
    const std::string whole = compress(text);
    for (std::size_t place = 6; place < whole.size(); ++place) {
      std::string damaged = whole;
      damaged[place] ^= 0x10;
      try {
        ASSERT_EQ(Decoding{.name = "in" + suffix}(damaged).text(), text) << suffix << place;
      } catch (const InputError& error) {
        ASSERT_TRUE(says(error.what(), "in" + suffix));
      }
    }
  }
}

TEST(Decompression, PassesOverPadding) {
  const std::string zeros(512, '\0');
  const std::string skippable = "\x50\x2a\x4d\x18\x03\0\0\0abc"s;
  EXPECT_EQ(Decoding()(gzip("ab") + zeros).text(), "ab");
  EXPECT_EQ(Decoding()(xz("a") + zeros + xz("b") + zeros).text(), "ab");
  EXPECT_EQ(Decoding()(skippable + zstd("a") + skippable + zstd("b") + skippable).text(), "ab");
}

/// A zstd frame with a window of 2^window_bits bytes, and `blocks` times 128 KiB of 'z'.
std::string zstd_run(int window_bits, int blocks) {
  std::string frame = "\x28\xb5\x2f\xfd\0"s + static_cast<char>((window_bits - 10) << 3);
  for (; blocks > 0; --blocks) frame += (blocks == 1 ? "\x03"s : "\x02"s) + "\0\x10z"s;
  return frame;
}

TEST(Decompression, KeepsWindowsWithinMemory) {
  const Decoding tight{.memory = 6 << 20};
  const std::string large(5 << 20, 'z');
  // The stream that needs the large window is not the first.
  for (const std::string& file : {xz("") + xz(large, 6), zstd("") + zstd_run(23, 40)}) {
    EXPECT_TRUE(says(refusal<UsageError>([&] { tight(file); }), "raise --memory by 4M"));
    EXPECT_TRUE(Decoding()(file).text() == large);
  }
  EXPECT_EQ(tight(zstd_run(27, 2)).text().size(), 256 << 10);
  EXPECT_TRUE(says(tight.error(zstd_run(31, 2)), "2048 MiB is over the limit of 128 MiB"));
}

TEST(Decoding, LeavesLookalikesAlone) {
  for (const std::string& content :
       {"\x1f\x8b is the magic number"s, "BZh9 starts a bzip2 file"s, "\x1f"s, "\xff"s,
        "\x50\x2a\x4d\x18\0\0\0\0lz4"s, "\xff\xfe" + random_text(5000, 256, 5),
        "\xfe\xff" + random_text(100001, 256, 6), "\xff\xfe\0\0\x01\0\0\0"s, "\xff\xfe\x01\0\0\0"s,
        "\xef\xbb\xbf\0\xff"s}) {
    const Decoded decoded = Decoding()(content);
    EXPECT_TRUE(decoded.text() == content) << content.size();
    EXPECT_EQ(decoded.findings.lone_surrogates, 0);
  }
}

TEST(Decoding, HonoursMarks) {
  std::u16string wide = u"\ufeff";
  std::string plain;
  for (int line = 0; line < 9000; ++line) {
    wide += u"é😀 中\r\n";
    plain += "é😀 中\r\n";
  }
  for (const std::size_t step : {std::size_t{3}, SIZE_MAX}) {
    for (const std::string& content : {"\ufeff" + plain, utf16(wide), gzip(utf16(wide, true))}) {
      const Decoded decoded = Decoding{.step = step}(content);
      EXPECT_TRUE(decoded.text() == plain);
      EXPECT_TRUE(decoded.findings.remarks.none());
    }
  }
  EXPECT_EQ(Decoding()("\xff\xfe\0\0a\0\0\0\0\xf6\x01\0"s).text(), "a😀");
  EXPECT_EQ(Decoding()("\0\0\xfe\xff\0\0\0a"s).text(), "a");
  EXPECT_EQ(Decoding()("\xff\xfe").text(), "");
  EXPECT_EQ(Decoding()(utf16(u"\ufeff中文")).text(), "中文");

  const Decoded lone = Decoding()(utf16(u"\ufeffone \xdc00two \xd800"));
  EXPECT_EQ(lone.text(), "one \ufffdtwo \ufffd");
  EXPECT_EQ(lone.findings.lone_surrogates, 2);
  EXPECT_TRUE(says(Decoding().error(utf16(u"\ufeffcut of") + "f"), "middle of a character"));
}

TEST(Decoding, ConvertsCodePages) {
  const auto from = [](const char* encoding) {
    return Decoding{.options = {.format = InputFormat::kText, .encoding = encoding}, .step = 5};
  };
  EXPECT_EQ(from("CP1252")("caf\xe9 \x80").text(), "café €");
  EXPECT_EQ(from("CP1252")("\ufeffcafé").text(), "café");
  EXPECT_EQ(from("CP1255")("\xe0").text(), "א");
  EXPECT_EQ(from("utf-16be")(utf16(u"é\n", true)).text(), "é\n");
  EXPECT_EQ(from("UTF-32LE")("a\0\0\0"s).text(), "a");
  EXPECT_TRUE(from("SHIFT_JIS")("x" + periodic_text(100000, "\x93\xfa")).text() ==
              "x" + periodic_text(150000, "日"));
  EXPECT_TRUE(says(from("CP1252").error("a\nb\x81"), "in, line 2: byte 0x81"));
  EXPECT_TRUE(says(from("SHIFT_JIS").error("a\x93"), "in, line 1: byte 0x93"));
  EXPECT_TRUE(from("CP1252")("café").findings.has(Remark::kUtf8Converted));

  const Decoded binary = from("CP1252")("\x81\0\x81"s);
  EXPECT_EQ(binary.text(), "\x81\0\x81"s);
  EXPECT_TRUE(binary.findings.has(Remark::kBinaryNotConverted));
}

TEST(Decoding, NotesDoubtfulText) {
  EXPECT_TRUE(Decoding()("caf\xe9\n").findings.has(Remark::kNotUtf8));
  EXPECT_TRUE(Decoding()(std::string(200000, 'a') + "\xc3").findings.has(Remark::kNotUtf8));
  EXPECT_TRUE(Decoding()("\xe9\0\x01\0"s).findings.remarks.none());
  EXPECT_TRUE(Decoding()(utf16(u"plain")).findings.has(Remark::kUnmarkedUtf16));
  EXPECT_TRUE(Decoding()(utf16(u"привет\n", true)).findings.has(Remark::kUnmarkedUtf16));
}

TEST(Utf8Check, DoesNotDependOnThePieces) {
  for (const auto& [text, valid] :
       {std::pair{"aé中😀😀é"s, true},
        {"é\xf0\x9f\x98", false},
        {"\xe4\xb8z😀", false},
        {"é\xa9\xa9\xa9\xa9", false},
        {"a\xed\xa0\x80", false},
        {"\xe0\x9f\xbf", false},
        {"\xf4\x90\x80\x80", false},
        {std::string(31, 'a') + "\xc3" + std::string(32, 'a') + "\xa9", false},
        {"\xff-and-more", false}}) {
    for (std::size_t step = 1; step <= text.size(); ++step) {
      io::Utf8Check check;
      for (std::size_t at = 0; at < text.size(); at += step) check.feed(text.substr(at, step));
      EXPECT_EQ(check.valid(), valid) << text << step;
    }
  }
}

Decoding jsonl(const char* id_field = "") {
  return {{.format = InputFormat::kJsonl, .id_field = id_field}};
}

/// Reads with and without simdjson, whole and byte by byte, and expects one outcome.
std::pair<Named, std::string> read_records(const std::string& content, const char* id_field = "") {
  std::vector<std::pair<Named, std::string>> outcomes;
  for (const bool simd : {true, false}) {
    for (const std::size_t step : {SIZE_MAX, std::size_t{1}}) {
      CollectingSink sink;
      io::Findings findings;
      io::ByteStream stream = trickle(content, step);
      const std::string error = refusal([&] {
        io::JsonlReader({.id_field = id_field, .simd = simd}).read(stream, sink, findings);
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
  EXPECT_EQ(decoded.findings.lone_surrogates, 4);
  EXPECT_TRUE(decoded.findings.has(Remark::kNotUtf8));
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
      {R"({"id":1,"body":"x"})", R"(no field "text"; name the right one with --text-field )"
                                 R"((fields found: "id", "body"))"},
      {R"({"text":"x"})", R"(no field "id")"},
      {R"({"text":null,"id":1})",
       R"("text" holds null, not a string (fields found: "text", "id"))"},
      {R"({"text":"x","id":[1]})", R"("id" holds an array)"},
      {R"({"id":1,"text":"x","text":"y"})", "twice"},
      {R"({"id":1,"text":"x"} {"id":2,"text":"y"})", "more follows"},
      {R"([{"id":1,"text":"x"}])", "JSON array"},
      {R"({"id":1,"text":"x)", "column 18: expected a closing quote, found the end of the file"},
      {"{\n\"id\":1}", "found the end of the line"},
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
  io::Findings findings;
  io::ByteStream stream = trickle(with_id(100), 9);
  EXPECT_TRUE(says(
      refusal([&] { io::JsonlReader({.max_record_bytes = 100}).read(stream, sink, findings); }),
      "line 1: the record is longer than the limit of 100 bytes"));
}

TEST(Jsonl, ParsersAgreeOnMutations) {
  const std::string record = R"({"id":12,"a":[1.5e3,{"b":null}],"text":"x\u00e9\ud83d\ude00\n"})";
  const std::string alphabet = "{}[]\",:\\u0dE-. \r\n\xe9";
  std::mt19937 random(7);
  for (int round = 0; round < 1500; ++round) {
    std::string mutated = record + "\n";
    mutated += record;
    mutated.replace(random() % record.size(), random() % 3, random() % 2,
                    alphabet[random() % alphabet.size()]);
    read_records(mutated, "id");
  }
}

TEST(Fasta, JoinsLines) {
  const std::string content =
      "\n;comment\n>one first record\r\nACgt\r\n\r\nac gt*-\t\n>empty\n>  "
      "two\tx>y\rnnN\r\ufeff>\nA";
  for (const std::size_t step : {std::size_t{1}, SIZE_MAX}) {
    const Decoded decoded =
        Decoding{.options = {.format = InputFormat::kFasta}, .step = step}(content);
    EXPECT_EQ(decoded.documents,
              (Named{{"one", "ACGTACGT*-"}, {"empty", ""}, {"two", "NNN"}, {"", "A"}}));
    EXPECT_TRUE(decoded.findings.has(Remark::kFastaComments));
  }
  const Decoding kept{{.format = InputFormat::kFasta, .keep_case = true}};
  const std::string line = periodic_text(200001, "acGT");
  EXPECT_TRUE(kept(">long " + line + "\n" + line).documents == (Named{{"long", line}}));
}

TEST(Fasta, ExplainsBadFiles) {
  const Decoding fasta{{.format = InputFormat::kFasta}};
  EXPECT_TRUE(says(fasta.error("\r\nACGT\n"), "in, line 2: expected a FASTA header"));
  EXPECT_TRUE(says(fasta.error("@read\nACGT\n"), "FASTQ"));
  EXPECT_TRUE(says(fasta.error(">a\nAC\nGT>b\nAC"), "in, line 3: a '>' stands inside"));
  EXPECT_TRUE(says(fasta.error(">a\nAC\0"s), "NUL"));
  EXPECT_TRUE(says(fasta.error(">" + std::string(65537, 'n')), "limit of 65536 bytes"));
}

std::vector<std::string> read_patterns(const std::string& content, std::size_t max_bytes = 100) {
  io::PatternFile file(io::as_bytes(content), "list", max_bytes);
  std::vector<std::string> patterns;
  while (const auto pattern = file.next()) {
    patterns.push_back(pattern->bytes);
    EXPECT_EQ(pattern->line, patterns.size());
  }
  return patterns;
}

TEST(PatternFile, TakesOrdinaryVariations) {
  const std::vector<std::string> expected = {"é one", "", " two "};
  for (const std::string& content :
       {"é one\n\n two \n"s, "é one\r\n\r\n two "s, "\ufeffé one\n\n two \r\n"s,
        utf16(u"\ufeffé one\r\n\r\n two \r\n"), utf16(u"\ufeffé one\n\n two ", true)}) {
    EXPECT_EQ(read_patterns(content), expected);
    io::LineReader slow(trickle(content, 1), io::LineReader::Items::kPatterns, 100);
    for (const std::string& pattern : expected) EXPECT_EQ(slow.next(), pattern);
  }
  EXPECT_TRUE(read_patterns("").empty());
  EXPECT_EQ(read_patterns("a\0b\0\n\xff\r\x01\n"s), (std::vector{"a\0b\0"s, "\xff\r\x01"s}));
}

TEST(PatternFile, NotesDoubtfulLinesOnce) {
  io::PatternFile file(io::as_bytes("é \n\x01\xff\n\ncaf\xe9\n \t\nna\xefve\n \n"), "list", 100);
  std::vector<std::string> notes;
  while (const auto pattern = file.next()) {
    if (!pattern->note.empty()) notes.push_back(pattern->note);
  }
  ASSERT_EQ(notes.size(), 2);
  EXPECT_TRUE(says(notes[0], "list, line 4 is not UTF-8"));
  EXPECT_TRUE(says(notes[1], "list, line 5 holds only blanks"));
}

TEST(PatternFile, ExplainsBadFiles) {
  const auto error = [](const std::string& content) {
    return refusal([&] { read_patterns(content, 4); });
  };
  EXPECT_EQ(error("four\r\n"), "(no error)");
  EXPECT_TRUE(says(error("a\nfive!\n"), "list, line 2: the line is longer than the limit of 4"));
  EXPECT_TRUE(says(error(std::string(200000, 'a')), "list, line 1"));
  EXPECT_TRUE(says(error(utf16(u"a\r\nb\r\n")), "UTF-16 without a byte-order mark"));
  EXPECT_TRUE(says(error(utf16(u"a\nb", true)), "UTF-16 without a byte-order mark"));
  EXPECT_TRUE(says(error("a\rb\r"), "CR alone"));
  EXPECT_TRUE(says(refusal([] { io::PatternFile("/no/such/list", 1); }), "/no/such/list"));
}

}  // namespace
}  // namespace psidex::test
