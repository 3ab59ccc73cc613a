#include <fmt/format.h>

#include <random>

#include "compressors.hpp"
#include "decoding.hpp"
#include "io/input/file_names.hpp"

// CSV, TSV and WET, and the skipping of bad records in every format.

namespace psidex::test {
namespace {

using RowTexts = std::vector<std::string>;

RowTexts texts_of(const Decoded& decoded) {
  RowTexts texts;
  for (const auto& [name, text] : decoded.documents) texts.push_back(text);
  return texts;
}

Decoding csv_decoding(InputFormat format = InputFormat::kCsv) {
  return {{.format = format, .id_field = "id"}};
}

Decoded skipping_bad(InputFormat format, const std::string& content) {
  return Decoding{{.format = format, .skip_bad_records = true}}(content);
}

std::string wet_record(std::string_view type, std::string_view block, std::string_view more = "") {
  return fmt::format("WARC/1.0\r\nWARC-Type: {}\r\n{}Content-Length: {}\r\n\r\n{}\r\n\r\n", type,
                     more, block.size(), block);
}

TEST(Csv, GivesOneResultHoweverItWasSaved) {
  const Named expected = {{"1", "she said \"stop\", twice"}, {"b", "two\nlines é"}};
  const std::string first = "\"she said \"\"stop\"\", twice\"";
  const std::string second = "\"two\nlines é\"";
  for (const std::string form :
       {"id,text\n1,{}\nb,{}\n", "id,text\r\n1,{}\r\nb,{}", "id,text\r1,{}\rb,{}\r\x1a",
        "\xef\xbb\xbfid;text\n1;{}\nb;{}\n", "sep=|\nid|text\n1|{}\nb|{}\n",
        "id\ttext\n1\t{}\nb\t{}\n", "\n ID , Text \n 1 , {} \n  \n,\nb, {}\n\n",
        "\"id\",\"text\"\n\"1\",{}\n\"b\",{}\n", ",id,text,\n0,1,{},\n1,b,{}\n",
        "text,id\n{},1\n\xef\xbb\xbftext,id\n{},b,,\n"}) {
    const std::string content = fmt::format(fmt::runtime(form), first, second);
    for (const std::size_t step : {std::size_t{1}, SIZE_MAX}) {
      Decoding decoding = csv_decoding();
      decoding.step = step;
      const Decoded decoded = decoding(content);
      EXPECT_EQ(decoded.documents, expected) << content;
      EXPECT_TRUE(decoded.summary.warnings.empty()) << content;
    }
  }
  EXPECT_EQ(csv_decoding()(gzip(utf16(u"\ufeffid\ttext\r\n7\té\r\n"))).documents,
            (Named{{"7", "é"}}));
}

TEST(Csv, KeepsASpaceAfterACommaUnlessTheHeaderHasOneToo) {
  EXPECT_EQ(texts_of(csv_decoding()("id,text\n1, a\n")), RowTexts{" a"});
  EXPECT_EQ(texts_of(csv_decoding()("id, text\n1, a\n")), RowTexts{"a"});
}

TEST(Csv, WarnsOfLinesAboveTheHeader) {
  const Decoded decoded = csv_decoding()("Report, 2024\n\nid;text\n1;a,b\n");
  EXPECT_EQ(decoded.documents, (Named{{"1", "a,b"}}));
  EXPECT_TRUE(says(decoded.summary.warnings.at(0), "above its header"));
}

TEST(Csv, NamesRowsByTheirNumbersAndJoinsTextFields) {
  const Decoding decoding{{.format = InputFormat::kCsv, .text_fields = {"b", "a"}}};
  EXPECT_EQ(decoding("a,b\n\n\"x\ny\",z\n1,\n").documents,
            (Named{{"in#1", "z\nx\ny"}, {"in#2", "\n1"}}));
  const Decoding one_column{{.format = InputFormat::kCsv}};
  EXPECT_EQ(texts_of(one_column("text\na, b; c\n\"\"\n\"d\"\n")), (RowTexts{"a, b; c", "", "d"}));
  EXPECT_TRUE(one_column("").documents.empty());
  EXPECT_TRUE(one_column("text\n").documents.empty());
}

TEST(Csv, NamesTheCauseOfAnError) {
  const std::pair<const char*, const char*> cases[] = {
      {"id,body\n1,a\n", R"(columns found: "id", "body")"},
      {"id;body\n1;a\n", R"(columns found: "id", "body")"},
      {"id,text,text\n1,a,b\n", "the column \"text\" twice"},
      {"id,text\n1,a\n2,a,b\n", "in, line 3: the row has 3 cells, and the header 2"},
      {"id,text\n1,a\nb\n", "in, line 3: the row has 1 cell,"},
      {"id,text\n1,\"a\n2,b\n", "in, line 2: a cell's quote is never closed"},
      {"id,text\n1,\"a \\\"b\\\"\"\n", "in, line 2: text follows a cell's closing quote"},
      {"id,text\n1,a\n,b\n", "in, row 2: the record has no value in its field \"id\""}};
  for (const auto& [content, cause] : cases)
    EXPECT_TRUE(says(csv_decoding().error(content), cause));
}

TEST(Csv, TakesTheQuotesOfAnUnquotedTsvAsText) {
  const Decoded decoded =
      csv_decoding(InputFormat::kTsv)("id\ttext\n1\t\"Go\", she said\n2\t\"Hi\"\n3\t5\" disk\n");
  EXPECT_EQ(texts_of(decoded), (RowTexts{"\"Go\", she said", "\"Hi\"", "5\" disk"}));
  EXPECT_TRUE(says(decoded.summary.warnings.at(0), "quotes were taken as text"));
}

TEST(Csv, DoesNotJoinTheRowsBetweenTwoStrayQuotesSilently) {
  const auto with_rows = [](std::size_t count) {
    std::string content = "id\ttext\n0\t\"Open\n";
    for (std::size_t row = 1; row <= count; ++row) content += fmt::format("{}\ta plain row\n", row);
    return csv_decoding(InputFormat::kTsv)(content + "last\tdisk of 5\"\n");
  };
  const Decoded distant = with_rows(5000);
  EXPECT_EQ(distant.documents.size(), 5002);
  EXPECT_TRUE(says(distant.summary.warnings.at(0), "quotes were taken as text"));
  // Within the lookahead, this is valid quoting too.
  for (const std::size_t count : {0, 30}) {
    EXPECT_TRUE(says(with_rows(count).summary.warnings.at(0), "look like rows"));
  }
  const Decoded code = csv_decoding(InputFormat::kTsv)("id\ttext\n0\t\"if a:\n\tb\"\n");
  EXPECT_EQ(texts_of(code), RowTexts{"if a:\n\tb"});
  EXPECT_TRUE(code.summary.warnings.empty());
}

TEST(Csv, ReturnsRandomCellsAsTheyWereWritten) {
  std::mt19937 random(1);
  for (const char delimiter : {',', ';', '\t'}) {
    std::string content = fmt::format("id{0}text{0}other\n", delimiter);
    Named expected;
    for (std::size_t row = 0; row < 200; ++row) {
      std::string text;
      std::string quoted;
      for (std::size_t left = row == 100 ? 200'000 : random() % 9; left > 0; --left) {
        text += std::string_view("a \"\",;\t\r\n\\\0", 11)[random() % 11];
        quoted.append(text.back() == '"' ? 2 : 1, text.back());
      }
      content += fmt::format("{1}{0}\"{2}\"{0}\"{2}\"\r\n", delimiter, row, quoted);
      expected.emplace_back(std::to_string(row), text);
    }
    EXPECT_TRUE(csv_decoding()(content).documents == expected) << delimiter;
  }
}

TEST(Wet, GivesTheConversionRecords) {
  const std::string content =
      gzip(wet_record("warcinfo", "software: x\r\n")) +
      gzip(wet_record("conversion", "one\r\n\r\nWARC/1.0\n", "WARC-Target-URI: http://a/\r\n")) +
      gzip(wet_record("conversion", "", "warc-target-uri:http://b/\r\n"));
  const Named expected = {{"http://a/", "one\r\n\r\nWARC/1.0\n"}, {"http://b/", ""}};
  for (const char* id : {"url", "WARC-Target-URI"}) {
    const Decoded decoded = Decoding{{.format = InputFormat::kWet, .id_field = id}}(content);
    EXPECT_EQ(decoded.documents, expected);
    EXPECT_TRUE(decoded.summary.warnings.empty());
  }
  const Decoding plain{{.format = InputFormat::kWet}};
  const Decoded mixed = plain(wet_record("response", "<p>") + wet_record("conversion", "a"));
  EXPECT_EQ(mixed.documents, (Named{{"in#1", "a"}}));
  EXPECT_TRUE(says(mixed.summary.warnings.at(0), "other types"));

  const std::string record = wet_record("conversion", "abcdef");
  EXPECT_TRUE(says(plain.error(record.substr(0, record.size() - 6)), "ends within the record"));
  EXPECT_TRUE(says(plain.error(record + "junk\n"), "where its Content-Length says"));
  EXPECT_TRUE(says(plain.error("WARC/1.0\r\nWARC-Type: conversion\r\n\r\n"), "no Content-Length"));
  EXPECT_TRUE(says(plain.error("plain text\n"), "starts with WARC/1.0"));
}

TEST(BadRecords, CostNoOtherRecord) {
  const std::string good = wet_record("conversion", "a");
  const std::tuple<InputFormat, std::string, std::uint64_t> cases[] = {
      {InputFormat::kJsonl, "{\"text\":\"a\"}\n{\"text\":\"cu\n{\"text\":\"a\"}\n", 1},
      {InputFormat::kJsonl, "{\"text\":\"x\",\"l\":[1,\n{\"text\":\"a\"}\n{\"text\":\"a\"}\n{", 2},
      {InputFormat::kJsonl, "[INFO] up\n {\"text\":\"a\"}\n{\"text\":7}\nx\n {\"text\":\"a\"}", 3},
      {InputFormat::kJsonl, R"([{"text":"a"},{"text":[]},{"text":"a"}])", 1},
      {InputFormat::kJsonl, "{\n \"text\":\"a\"\n}\n{\n \"text\" 1,\n \"b\":2\n}\n{\"text\":\"a\"}",
       1},
      {InputFormat::kCsv, "text,n\na,1\nx,y,z\nx\n\"x\"y,2\na,3\n\"x", 4},
      {InputFormat::kWet,
       good + "WARC/1.0\r\nWARC-Ty\r\n" + wet_record("conversion", "x") + "x\n" + good, 2},
      {InputFormat::kFasta, "junk\n>1\na\n>2\nx\0x\nxx\n>3\na\n"s, 2},
      {InputFormat::kFastq, "@1\nxx\n+\nF\n@2\na\n+\n@\n@3\nx\n@4\na\n+\nF\n", 2}};
  for (const auto& [format, content, bad] : cases) {
    const Decoded decoded = skipping_bad(format, content);
    const std::string text = io::holds_sequences(format) ? "A" : "a";
    EXPECT_EQ(texts_of(decoded), (RowTexts{text, text})) << content;
    EXPECT_EQ(decoded.summary.bad_records, bad) << content;
    EXPECT_TRUE(says(decoded.summary.warnings.at(0), "in, line ")) << content;
  }
  EXPECT_EQ(skipping_bad(InputFormat::kJsonl, "x\n{\"a\":\n{\"text\":\"a\"}").documents,
            (Named{{"in#3", "a"}}));
  EXPECT_TRUE(
      says(skipping_bad(InputFormat::kCsv, "text,n\n\"x,1\ny,2\nz,3\n").summary.warnings.at(1),
           "open quote"));
  EXPECT_THROW(skipping_bad(InputFormat::kJsonl, R"([{"text":"a"},{"text"},{}])"), InputError);
}

}  // namespace
}  // namespace psidex::test
