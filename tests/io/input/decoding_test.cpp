#include "decoding.hpp"
#include "compressors.hpp"
#include "io/input/line_reader.hpp"
#include "io/input/pattern_file.hpp"
#include "io/utf8.hpp"
#include "support/texts.hpp"

namespace psidex::test {
namespace {

const std::pair<std::string, std::string (*)(const std::string&)> kCompressors[] = {
    {".gz", gzip},
    {".bz2", bzip2},
    {".xz", [](const std::string& data) { return xz(data); }},
    {".zst", [](const std::string& data) { return zstd(data); }},
    {".lz4", lz4},
    {".lzma", lzma}};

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

TEST(Decompression, WarnsOfTrailingData) {
  for (const auto& [suffix, compress] : kCompressors) {
    EXPECT_TRUE(Decoding()(compress("text")).diagnostics.empty()) << suffix;
    for (const char* trailer : {"x", "some more text\n"}) {
      const Decoded decoded = Decoding()(compress("text") + trailer);
      EXPECT_EQ(decoded.text(), "text") << suffix;
      EXPECT_TRUE(says(decoded.summary.warnings.at(0), "(in) had other bytes after the end"));
    }
  }
}

TEST(Decompression, WarnsOfBgzipWithoutItsEndMarker) {
  const auto block = [](const std::string& text) {
    return "\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\0\0"s + gzip(text).substr(10);
  };
  EXPECT_TRUE(Decoding()(block("a") + block("") + block("b") + block("")).diagnostics.empty());
  const Decoded cut = Decoding()(block("a") + block("") + block("b"));
  EXPECT_EQ(cut.text(), "ab");
  EXPECT_TRUE(says(cut.summary.warnings.at(0), "may be truncated"));
}

TEST(Decompression, RemovesLayersUpToTheLimit) {
  std::string content = "text";
  for (std::size_t layer = 0; layer < io::kMaxLayers; ++layer) {
    content = kCompressors[layer % std::size(kCompressors)].second(content);
  }
  EXPECT_EQ(Decoding()(content).text(), "text");
  EXPECT_TRUE(says(Decoding().error(gzip(content)), "limit of 8 layers"));
}

TEST(Decompression, LooksBehindLongSkippableFrames) {
  const std::string frame = "\x50\x2a\x4d\x18\0\0\x03\0"s + std::string(3 << 16, 'x');
  EXPECT_EQ(Decoding()(frame + zstd("a") + frame + zstd("b")).text(), "ab");
  EXPECT_EQ(Decoding()(frame + frame + lz4("a")).text(), "a");
  EXPECT_TRUE(says(Decoding().error(frame.substr(0, 99999)), "truncated"));
  EXPECT_TRUE(says(Decoding().error(frame + "plain text"), "corrupt"));
}

TEST(Decompression, NamesAMissingDictionary) {
  EXPECT_TRUE(says(Decoding().error("\x28\xb5\x2f\xfd\x01\0\x07\x09\0\0a"s), "needs a dictionary"));
}

TEST(Decoding, WarnsOfWhatStaysOpaque) {
  const std::pair<std::string, const char*> cases[] = {
      {"PAR1\x15\0\x15"s, "Parquet"},
      {gzip("BAM\x01\0\0\0\0"s), "BAM"},
      {"7z\xbc\xaf\x27\x1c\0\x04"s, "cannot unpack"},
      {"\x1f\x9d\x90\x01\x02", "cannot decode"},
      {"%PDF-1.7\n\xe2\xe3", "pdftotext"},
      {"PK\x05\x06"s + std::string(18, '\0'), "--unpack"}};
  for (const auto& [content, remedy] : cases) {
    const std::vector<std::string> warnings = Decoding()(content).summary.warnings;
    ASSERT_EQ(warnings.size(), 1) << remedy;
    EXPECT_TRUE(says(warnings[0], remedy));
    EXPECT_TRUE(says(Decoding{{.format = InputFormat::kJsonl}}.error(content), remedy));
    EXPECT_TRUE(Decoding{{.format = InputFormat::kBytes}}(content).summary.notes.empty());
  }
  EXPECT_TRUE(
      says(Decoding{.name = "a.br"}("\x1b\x03\0\xf8"s).summary.warnings.at(0), "cannot decode"));
  for (const std::string& harmless :
       {"PAR1 is a gene\n"s, "\x89PNG\r\n\x1a\n\0\0"s, "x\x01\xab\x02\x10\xe3"s}) {
    EXPECT_TRUE(Decoding()(harmless).summary.notes.empty());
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
  EXPECT_EQ(tight(zstd_run(28, 2)).text().size(), 256 << 10);
  // Each of the two windows would fit by itself.
  const std::string noise = random_text(5 << 19, 256, 1);
  EXPECT_TRUE(says(refusal<UsageError>([&] { tight(zstd(zstd(noise, 9), 9)); }), "raise --memory"));
}

TEST(Decoding, LeavesLookalikesAlone) {
  for (const std::string& content :
       {"\x1f\x8b is the magic number"s, "BZh9 starts a bzip2 file"s, "\x1f"s, "\xff"s,
        "\x50\x2a\x4d\x18\0\0\0\0lz4"s, "\xff\xfe" + random_text(5000, 256, 5),
        "\xfe\xff" + random_text(100001, 256, 6), "\xff\xfe\0\0\x01\0\0\0"s, "\xff\xfe\x01\0\0\0"s,
        "\xef\xbb\xbf\0\xff"s}) {
    const Decoded decoded = Decoding()(content);
    EXPECT_TRUE(decoded.text() == content) << content.size();
    EXPECT_EQ(decoded.diagnostics.lone_surrogates, 0);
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
      EXPECT_TRUE(decoded.diagnostics.empty());
    }
  }
  EXPECT_EQ(Decoding()("\xff\xfe\0\0a\0\0\0\0\xf6\x01\0"s).text(), "a😀");
  EXPECT_EQ(Decoding()("\0\0\xfe\xff\0\0\0a"s).text(), "a");
  EXPECT_EQ(Decoding()("\xff\xfe").text(), "");
  EXPECT_EQ(Decoding()(utf16(u"\ufeff中文")).text(), "中文");

  const Decoded lone = Decoding()(utf16(u"\ufeffone \xdc00two \xd800"));
  EXPECT_EQ(lone.text(), "one \ufffdtwo \ufffd");
  EXPECT_EQ(lone.diagnostics.lone_surrogates, 2);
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
  for (const bool big_endian : {false, true}) {
    EXPECT_EQ(from("UTF-16")(utf16(u"é one\n", big_endian)).text(), "é one\n");
  }
  EXPECT_EQ(from("UTF-16")(utf16(u"中文", true)).text(), "中文");
  EXPECT_EQ(from("utf32")("\0\0\0a"s).text(), "a");
  EXPECT_EQ(from("shift_jis")("C:\\~\x93\xfa").text(), "C:\\~日");
  EXPECT_TRUE(
      from("CP1252")(std::string(70000, 'a') + "é").diagnostics.has(Diagnostic::kUtf8Converted));
  EXPECT_EQ(from("UTF-32LE")("a\0\0\0"s).text(), "a");
  EXPECT_TRUE(from("SHIFT_JIS")("x" + periodic_text(100000, "\x93\xfa")).text() ==
              "x" + periodic_text(150000, "日"));
  EXPECT_TRUE(says(from("CP1252").error("a\nb\x81"), "in, line 2: byte 0x81"));
  EXPECT_TRUE(says(from("SHIFT_JIS").error("a\x93"), "in, line 1: byte 0x93"));
  EXPECT_TRUE(from("CP1252")("café").diagnostics.has(Diagnostic::kUtf8Converted));

  const Decoded binary = from("CP1252")("\x81\0\x81"s);
  EXPECT_EQ(binary.text(), "\x81\0\x81"s);
  EXPECT_TRUE(binary.diagnostics.has(Diagnostic::kBinaryNotConverted));
}

TEST(Decoding, NotesDoubtfulText) {
  EXPECT_TRUE(Decoding()("caf\xe9\n").diagnostics.has(Diagnostic::kNotUtf8));
  EXPECT_TRUE(Decoding()(std::string(200000, 'a') + "\xc3").diagnostics.has(Diagnostic::kNotUtf8));
  EXPECT_TRUE(Decoding()("\xe9\0\x01\0"s).diagnostics.empty());
  EXPECT_TRUE(Decoding()(utf16(u"plain")).diagnostics.has(Diagnostic::kUnmarkedUtf16));
  EXPECT_TRUE(Decoding()(utf16(u"привет\n", true)).diagnostics.has(Diagnostic::kUnmarkedUtf16));
}

TEST(Utf8Check, DoesNotDependOnTheChunks) {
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

TEST(Fasta, JoinsLines) {
  const std::string content =
      "\n;comment\n>one first record\r\nACgt\r\n\r\nac gt*-\t\n>empty\n>  "
      "two\tx>y\rnnN\r\ufeff>\nA";
  for (const std::size_t step : {std::size_t{1}, SIZE_MAX}) {
    const Decoded decoded =
        Decoding{.options = {.format = InputFormat::kFasta}, .step = step}(content);
    EXPECT_EQ(decoded.documents,
              (Named{{"one", "ACGTACGT*-"}, {"empty", ""}, {"two", "NNN"}, {"", "A"}}));
    EXPECT_TRUE(decoded.diagnostics.has(Diagnostic::kFastaComments));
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

TEST(Fastq, KeepsOnlyTheSequences) {
  const std::string content =
      "@one "
      "GGGG\r\nACgt\r\n+one\r\n@+>;\r\n\n@wrapped\nAC\nGT\nA\n+\n@F\n+F\n@\n@empty\n\n+\n\n@"
      "last\nN\n+\n#";
  for (const std::size_t step : {std::size_t{1}, SIZE_MAX}) {
    EXPECT_EQ(
        (Decoding{.options = {.format = InputFormat::kFastq}, .step = step}(content).documents),
        (Named{{"one", "ACGT"}, {"wrapped", "ACGTA"}, {"empty", ""}, {"last", "N"}}));
  }
}

TEST(Fastq, ExplainsBadFiles) {
  const Decoding fastq{{.format = InputFormat::kFastq}};
  const std::string read = "@a\nACGT\n+\nFFFF";
  for (std::size_t length = 1; length < read.size(); ++length) {
    EXPECT_TRUE(says(fastq.error(read + '\n' + read.substr(0, length)), "in, line 5: the read has"))
        << length;
  }
  EXPECT_TRUE(says(fastq.error(read + "F\n" + read), "line 1: the read has 4 bases"));
  EXPECT_TRUE(says(fastq.error("@a\nACGT\n" + read), "no '+' line"));
  EXPECT_TRUE(says(fastq.error(">a\nACGT\n"), "--format fasta"));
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
        utf16(u"\ufeffé one\r\n\r\n two \r\n"), utf16(u"\ufeffé one\n\n two ", true),
        gzip("é one\n\n two \n"), zstd("\ufeffé one\r\n\r\n two ")}) {
    EXPECT_EQ(read_patterns(content), expected);
    io::LineReader slow(trickle(content, 1), io::LineReader::Items::kPatterns, 100);
    for (const std::string& pattern : expected) EXPECT_EQ(slow.next(), pattern);
  }
  EXPECT_TRUE(read_patterns("").empty());
  EXPECT_EQ(read_patterns("a\0b\0\n\xff\r\x01\n"s), (std::vector{"a\0b\0"s, "\xff\r\x01"s}));
}

TEST(PatternFile, NotesDoubtfulLinesOnce) {
  std::vector<std::string> notes;
  io::PatternFile file(io::as_bytes("é \n\x01\xff\n\ncaf\xe9\n \t\nna\xefve\n \n"), "list", 100,
                       [&](std::string_view note) { notes.emplace_back(note); });
  while (file.next()) {
  }
  ASSERT_EQ(notes.size(), 2);
  EXPECT_TRUE(says(notes[0], "list, line 4 is not UTF-8"));
  EXPECT_TRUE(says(notes[1], "list, line 5 holds only blanks"));
}

TEST(PatternFile, TakesAPatternARecord) {
  const auto records = [](const std::string& content, const std::string& name, std::size_t notes) {
    Named found;
    io::PatternFile file(io::as_bytes(content), name, 9, [&](std::string_view) { --notes; });
    while (const auto pattern = file.next())
      found.emplace_back(pattern->name + '@' + std::to_string(pattern->line), pattern->bytes);
    EXPECT_EQ(notes, 0) << content;
    return found;
  };
  EXPECT_EQ(records(xz(">a x\r\nAC\r\ngt\r\n>b\r\nN"), "p.fa.xz", 0),
            (Named{{"a@1", "ACgt"}, {"b@4", "N"}}));
  EXPECT_EQ(records("@a\nAC\n+\n@@\n@b\nG\n+\nF\n", "list", 1),
            (Named{{"a@1", "AC"}, {"b@5", "G"}}));
  EXPECT_EQ(records(">=\n<=\n", "list", 0), (Named{{"@1", ">="}, {"@2", "<="}}));
  EXPECT_EQ(records("@param\nreturn\n", "list", 0), (Named{{"@1", "@param"}, {"@2", "return"}}));
  EXPECT_EQ(records("ACGT\n", "p.fa", 1), (Named{{"@1", "ACGT"}}));
  EXPECT_EQ(records(gzip("a") + "junk", "list", 1), (Named{{"@1", "a"}}));
  EXPECT_TRUE(says(refusal([&] { records(">a\nACGTA\nCGTAC", "p.fa", 0); }), "limit of 9 bytes"));
}

TEST(PatternFile, AdvisesNoMemoryForItsFixedWindow) {
  const std::string file = zstd_run(23, 40);
  io::LineReader lines(trickle(file, SIZE_MAX), io::LineReader::Items::kPatterns, SIZE_MAX,
                       4 << 20);
  EXPECT_EQ(
      refusal<UsageError>([&] { static_cast<void>(lines.next()); }),
      "in: its zstd window of 8 MiB does not fit the limit of 4 MiB; decompress the file first");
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
