#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>

#include "io/machine.hpp"
#include "io/remote/bucket.hpp"
#include "io/remote/disk_cache.hpp"
#include "io/remote/wire_text.hpp"
#include "support/fixtures.hpp"

// What needs no server. tests/buckets has the rest.

namespace psidex::test {
namespace {

constexpr std::time_t kMay24Of2013 = 1'369'353'600;

std::string signature_of(const std::string& method, std::string_view path,
                         const io::UrlQuery& query, const io::HttpHeaders& headers = {},
                         std::string_view body = {}) {
  io::HttpRequest request{io::HttpSettings(""), method, {}, headers, io::as_bytes(body)};
  request.headers["host"] = "examplebucket.s3.amazonaws.com";
  io::sign_request(request, io::percent_encoded(path, "/"), io::canonical_query(query),
                   {"AKIAIOSFODNN7EXAMPLE", "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"},
                   "us-east-1", std::chrono::system_clock::from_time_t(kMay24Of2013));
  const std::string& header = request.headers["authorization"];
  return header.substr(header.rfind('=') + 1);
}

// The four examples of S3's API reference, in "Signature Calculations for the Authorization
// Header".
TEST(Signature, MatchesThePublishedExamples) {
  EXPECT_EQ(signature_of("GET", "/test.txt", {}, {{"range", "bytes=0-9"}}),
            "f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41");
  EXPECT_EQ(signature_of("PUT", "/test$file.text", {},
                         {{"date", "Fri, 24 May 2013 00:00:00 GMT"},
                          {"x-amz-storage-class", "REDUCED_REDUNDANCY"}},
                         "Welcome to Amazon S3."),
            "98ad721746da40c64f1a55b78f14c238d841ea1380cd77a1b5971af0ece108bd");
  EXPECT_EQ(signature_of("GET", "/", {{"lifecycle", ""}}),
            "fea454ca298b7da1c68078a5d1bdbfbbe0d65c699e0f91ac7a200a0136783543");
  EXPECT_EQ(signature_of("GET", "/", {{"prefix", "J"}, {"max-keys", "2"}}),
            "34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7");
}

TEST(BucketAddress, FollowsTheEndpointAndTheName) {
  const auto spelled = [](std::string_view url, const io::AwsEndpoint& endpoint) {
    const io::BucketAddress address = io::address_of_bucket(url, endpoint);
    return address.scheme + address.host + address.root + '|' + address.prefix;
  };
  EXPECT_EQ(spelled("s3://b/a b//", {"eu-west-1"}), "https://b.s3.eu-west-1.amazonaws.com/|a b/");
  EXPECT_EQ(spelled("s3://a.b", {"cn-north-1"}), "https://s3.cn-north-1.amazonaws.com.cn/a.b/|");
  EXPECT_EQ(spelled("s3://b/i", {"r", "http://localhost:9000/"}), "http://localhost:9000/b/|i/");
  EXPECT_EQ(spelled("s3://b/i", {"r", "https://s.test", "virtual"}), "https://b.s.test/|i/");
  EXPECT_EQ(spelled("https://s.test/a b/c%2Bd", {}), "https://s.test/a%20b/c%2Bd/|");
  for (const char* url : {"s3://", "s3:///i", "s3://key:hunter2@b/i", "http://", "http:///i",
                          "https://me:hunter2@s.test/i", "https://s.test/i?token=hunter2"}) {
    try {
      ADD_FAILURE() << spelled(url, {"r"});
    } catch (const UsageError& error) {
      EXPECT_EQ(std::string_view(error.what()).find("hunter2"), std::string_view::npos) << url;
    }
  }
}

TEST(WireText, ReadsXmlJsonAndTimes) {
  EXPECT_EQ(io::xml_text("<KeyCount>1</KeyCount><Key>a&amp;lt;&#xE9;&#34;&</Key>", "Key"),
            "a&lt;é\"&");
  EXPECT_EQ(io::xml_elements("<A>1</A><B/><A></A>", "A").size(), 2U);
  const std::string_view json = R"({"Version": 1, "A": "B", "B" : "x\/\u002By\"", "C": null})";
  EXPECT_EQ(io::json_string_member(json, "B"), "x/+y\"");
  EXPECT_EQ(io::json_string_member(json, "C"), "");
  for (std::size_t size = 0; size < json.size(); ++size) {
    EXPECT_EQ(io::json_string_member(json.substr(0, size), "D"), "");
  }
  for (const char* text :
       {"2013-05-24T00:00:00Z", "2013-05-24T00:00:00.250Z", "2013-05-23T18:30:00-05:30"}) {
    EXPECT_EQ(io::parse_iso_time(text), std::chrono::system_clock::from_time_t(kMay24Of2013));
  }
  EXPECT_FALSE(io::parse_iso_time("tomorrow"));
}

/// Has only the variables that it sets, and files of its own.
class AwsSettings : public testing::Test {
 protected:
  void SetUp() override {
    for (const char* name :
         {"AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_PROFILE",
          "AWS_DEFAULT_PROFILE", "AWS_REGION", "AWS_DEFAULT_REGION", "AWS_ENDPOINT_URL",
          "AWS_ENDPOINT_URL_S3", "AWS_NO_SIGN_REQUEST"}) {
      set(name, "");
    }
    set("AWS_SHARED_CREDENTIALS_FILE", dir_.write("credentials", R"(
[default]
aws_access_key_id = FIRST
AWS_Secret_Access_Key=one=1
[halved]
aws_access_key_id = HALF
)"));
    set("AWS_CONFIG_FILE", dir_.write("config", R"(
[default]
; region = commented
region = eu-north-1
aws_access_key_id = SHADOWED
[profile tool]
services = local
s3 =
  addressing_style = virtual
credential_process = echo '{"Version": 1, "AccessKeyId": "RUN", "SecretAccessKey": "s", "SessionToken": "t", "Expiration": "2013-05-24T00:00:00Z"}'
[services local]
s3 =
  endpoint_url = http://localhost:1
[profile failing]
credential_process = echo '{"AccessKeyId": "A", "SecretAccessKey": "s"}'; exit 1
[profile talking]
credential_process = echo 'log in' >&2; echo '{"AccessKeyId": "A", "SecretAccessKey": "s"}'
[profile hanging]
credential_process = exec sleep 60
[profile role]
role_arn = arn
aws_access_key_id = OTHER
)"));
  }
  void TearDown() override {
    for (const auto& [name, value] : before_) {
      value.empty() ? ::unsetenv(name.c_str()) : ::setenv(name.c_str(), value.c_str(), 1);
    }
  }

  void set(const char* name, const std::string& value) {
    before_.try_emplace(name, io::environment_value(name));
    ::setenv(name, value.c_str(), 1);
  }

  io::AwsCredentials of_profile(const std::string& name, const io::StopCheck& stop = {}) {
    set("AWS_PROFILE", name);
    return io::find_aws_credentials(stop);
  }

 private:
  TempDir dir_;
  std::map<std::string, std::string> before_;
};

TEST_F(AwsSettings, VariablesComeBeforeTheProfile) {
  EXPECT_EQ(of_profile("").access_key, "FIRST");
  EXPECT_EQ(of_profile("").secret_key, "one=1");
  EXPECT_EQ(io::find_aws_endpoint().region, "eu-north-1");
  set("AWS_ACCESS_KEY_ID", "GIVEN");
  EXPECT_THROW(of_profile(""), UsageError);
  set("AWS_SECRET_ACCESS_KEY", "s");
  EXPECT_EQ(of_profile("").access_key, "GIVEN");
  set("AWS_SESSION_TOKEN", "t\r\nx: y");
  EXPECT_THROW(of_profile(""), UsageError);
  set("AWS_NO_SIGN_REQUEST", "YES");
  EXPECT_EQ(of_profile("").access_key, "");
  set("AWS_DEFAULT_REGION", "r");
  EXPECT_EQ(io::find_aws_endpoint().region, "r");
  set("AWS_REGION", "s.test/");
  EXPECT_THROW(static_cast<void>(io::find_aws_endpoint()), UsageError);
}

TEST_F(AwsSettings, ProfilesNameServicesAndProcesses) {
  const io::AwsCredentials run = of_profile("tool");
  EXPECT_EQ(run.access_key + run.secret_key + run.session_token, "RUNst");
  EXPECT_LT(run.stale, std::chrono::system_clock::now());
  const io::AwsEndpoint endpoint = io::find_aws_endpoint();
  EXPECT_EQ(endpoint.region + endpoint.url + endpoint.addressing_style,
            "us-east-1http://localhost:1virtual");
  testing::internal::CaptureStderr();
  EXPECT_EQ(of_profile("talking").access_key, "A");
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "log in\n");
  EXPECT_EQ(of_profile("role").access_key, "");
  for (const char* name : {"failing", "halved", "unknown"}) {
    EXPECT_THROW(of_profile(name), UsageError) << name;
  }
  EXPECT_THROW(of_profile("hanging", [] { throw Cancelled("stopped"); }), Cancelled);
}

TEST(DiskCache, KeepsTheNewestPagesWithinItsSize) {
  const TempDir dir;
  constexpr std::uint64_t kBytes = io::DiskCache::kLeastBytes;
  io::DiskCache first(dir.path(), kBytes);
  io::DiskCache second(dir.path(), 0);
  const auto page_of = [](std::uint64_t number) {
    return std::vector<std::uint8_t>(std::size_t{4096} << number % 4, number % 251);
  };
  const auto has = [&](std::uint64_t number) {
    std::vector<std::uint8_t> found(page_of(number).size());
    const bool is_kept = second.read(7, number, found);
    EXPECT_TRUE(!is_kept || found == page_of(number)) << number;
    return is_kept;
  };
  constexpr std::uint64_t kPages = 1000;
  for (std::uint64_t number = 0; number < kPages; ++number) {
    (number % 3 == 0 ? first : second).write(7, number, page_of(number), page_of(number).size());
  }
  for (std::uint64_t number = 0; number < kPages; ++number) {
    const bool is_kept = has(number);
    EXPECT_TRUE(number < kPages - 300 ? !is_kept : number < kPages - 150 || is_kept) << number;
  }
  EXPECT_FALSE(second.contains(8, kPages - 1));
  const io::Path file = dir / "psidex-pages";
  EXPECT_LE(std::filesystem::file_size(file), kBytes);
  using std::filesystem::perms;
  EXPECT_EQ(std::filesystem::status(file).permissions(), perms::owner_read | perms::owner_write);

  const io::DiskCache resized(dir.path(), 2 * kBytes);
  EXPECT_FALSE(has(kPages - 1));
  first.write(7, 1, page_of(1), page_of(1).size());
  EXPECT_TRUE(has(1));
  std::ofstream(file) << "a damaged header of some length";
  EXPECT_FALSE(has(1));
}

}  // namespace
}  // namespace psidex::test
