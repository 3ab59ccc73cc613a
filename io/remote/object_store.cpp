#include "io/remote/object_store.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/remote/bucket.hpp"
#include "io/remote/wire_text.hpp"

namespace psidex::io {
namespace {

std::chrono::system_clock::time_point time_or_now(const std::string& text) {
  return parse_wire_time(text).value_or(std::chrono::system_clock::now());
}

class BucketStore final : public ObjectStore {
 public:
  BucketStore(std::string_view location, StopCheck stop)
      : stop_(std::move(stop)), bucket_(location, stop_) {}

  std::string url(std::string_view key) const override { return bucket_.url(key); }

  std::optional<Object> get(std::string_view key) override {
    HttpResponse response = call({"GET", key, {}, {{"cache-control", "no-cache"}}});
    if (Bucket::is_missing(response)) return std::nullopt;
    bucket_.require_success(response, "read", key);
    return Object{std::move(response.body), response.header("etag")};
  }

  std::optional<std::size_t> read_at(std::string_view key, std::uint64_t offset,
                                     MutableBytes out) override {
    if (out.empty()) return 0;
    const ByteRange range{offset, out.size()};
    const auto transfer = bucket_.start_range(key, range, stop_);
    const std::optional<Bytes> bytes = bucket_.range_in(transfer->wait(stop_), key, range);
    if (!bytes) return std::nullopt;
    std::ranges::copy(*bytes, out.begin());
    return bytes->size();
  }

  std::optional<ObjectInfo> head(std::string_view key) override {
    const HttpResponse response = call({"HEAD", key});
    if (Bucket::is_missing(response)) return std::nullopt;
    bucket_.require_success(response, "examine", key);
    return ObjectInfo{std::string(key),
                      leading_number(response.header("content-length")).value_or(0),
                      response.header("etag"), time_or_now(response.header("last-modified"))};
  }

  std::vector<ObjectInfo> list(std::string_view prefix) override {
    const std::string& own = bucket_.address().prefix;
    const std::string wanted = own + std::string(prefix);
    std::vector<ObjectInfo> objects;
    for (UrlQuery query = {{"list-type", "2"}, {"prefix", wanted}};;) {
      const HttpResponse response = call_s3({"GET", std::nullopt, query});
      bucket_.require_success(response, "list", prefix);
      const std::string_view xml = as_text(response.body);
      require_sense(xml.find("<ListBucketResult") != std::string_view::npos, "list", prefix);
      for (const std::string_view each : xml_elements(xml, "Contents")) {
        const std::string key = xml_text(each, "Key");
        require_sense(key.starts_with(wanted), "list", prefix);
        objects.push_back({key.substr(own.size()),
                           leading_number(xml_text(each, "Size")).value_or(0),
                           xml_text(each, "ETag"), time_or_now(xml_text(each, "LastModified"))});
      }
      if (xml_text(xml, "IsTruncated") != "true") break;
      std::string next = xml_text(xml, "NextContinuationToken");
      require_sense(!next.empty() && next != query["continuation-token"], "list", prefix);
      query["continuation-token"] = std::move(next);
    }
    std::ranges::sort(objects, {}, &ObjectInfo::key);
    return objects;
  }

  std::optional<std::string> put(std::string_view key, Bytes data,
                                 const Precondition& precondition) override {
    HttpHeaders headers;
    if (precondition.absent) headers["if-none-match"] = "*";
    if (!precondition.etag.empty()) headers["if-match"] = precondition.etag;
    const HttpResponse response = call_s3({"PUT", key, {}, headers, data});
    if (response.status == 412 || (!precondition.etag.empty() && Bucket::is_missing(response))) {
      return std::nullopt;
    }
    bucket_.require_success(response, "write", key);
    return response.header("etag");
  }

  void copy(std::string_view key, std::string_view source) override {
    copy_on_server({"PUT", key}, key, source);
  }

  void remove(std::string_view key) override { remove_if_present({"DELETE", key}, key); }

  std::string create_upload(std::string_view key) override {
    const HttpResponse response = call_s3({"POST", key, {{"uploads", ""}}});
    bucket_.require_success(response, "write", key);
    std::string upload = xml_text(as_text(response.body), "UploadId");
    require_sense(!upload.empty(), "write", key);
    return upload;
  }

  std::string put_part(std::string_view key, std::string_view upload, unsigned number,
                       Bytes data) override {
    const UrlQuery query = {{"partNumber", std::to_string(number)},
                            {"uploadId", std::string(upload)}};
    const HttpResponse response = call_s3({"PUT", key, query, {}, data});
    bucket_.require_success(response, "write", key);
    return response.header("etag");
  }

  std::string copy_part(std::string_view key, std::string_view upload, unsigned number,
                        std::string_view source, std::uint64_t offset,
                        std::uint64_t size) override {
    const UrlQuery query = {{"partNumber", std::to_string(number)},
                            {"uploadId", std::string(upload)}};
    const std::string range = fmt::format("bytes={}-{}", offset, offset + size - 1);
    return copy_on_server({"PUT", key, query, {{"x-amz-copy-source-range", range}}}, key, source);
  }

  void complete_upload(std::string_view key, std::string_view upload,
                       const std::vector<std::string>& etags) override {
    std::string xml = "<CompleteMultipartUpload>";
    for (std::size_t part = 0; part < etags.size(); ++part) {
      xml += fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", part + 1,
                         etags[part]);
    }
    xml += "</CompleteMultipartUpload>";
    const HttpResponse response = call_s3({"POST",
                                           key,
                                           {{"uploadId", std::string(upload)}},
                                           {{"content-type", "application/xml"}},
                                           as_bytes(xml)});
    if (response.attempts > 1 && Bucket::is_missing(response)) {
      // An attempt whose answer was lost may have ended the upload. The ETag counts the parts.
      const std::optional<ObjectInfo> made = head(key);
      if (made && made->etag.ends_with(fmt::format("-{}\"", etags.size()))) return;
    }
    bucket_.require_success(response, "write", key);
  }

  void abort_upload(std::string_view key, std::string_view upload) override {
    remove_if_present({"DELETE", key, {{"uploadId", std::string(upload)}}}, key);
  }

 private:
  HttpResponse call(const BucketRequest& request) {
    if (stop_) stop_();
    return std::move(bucket_.start(request, stop_)->wait(stop_));
  }

  HttpResponse call_s3(const BucketRequest& request) {
    if (bucket_.address().region.empty()) {
      throw UsageError(
          fmt::format("{} can only be read; writing and listing need an s3:// URL", url({})));
    }
    return call(request);
  }

  /// Returns the copy's ETag.
  std::string copy_on_server(BucketRequest request, std::string_view key, std::string_view source) {
    request.headers["x-amz-copy-source"] =
        percent_encoded(source.substr(source.find('/') + 2), "/");
    const HttpResponse response = call_s3(request);
    const std::string action = fmt::format("copy {} to", source);
    bucket_.require_success(response, action, key);
    std::string etag = xml_text(as_text(response.body), "ETag");
    require_sense(!etag.empty(), action, key);
    return etag;
  }

  void remove_if_present(const BucketRequest& request, std::string_view key) {
    const HttpResponse response = call_s3(request);
    if (!Bucket::is_missing(response)) bucket_.require_success(response, "remove", key);
  }

  void require_sense(bool holds, std::string_view action, std::string_view key) const {
    if (holds) return;
    throw IoError(fmt::format("cannot {} {}: the answer is not S3's", action, url(key)), EPROTO);
  }

  StopCheck stop_;
  Bucket bucket_;
};

}  // namespace

std::unique_ptr<ObjectStore> open_object_store(std::string_view url, StopCheck stop) {
  return std::make_unique<BucketStore>(url, std::move(stop));
}

}  // namespace psidex::io
