#include "io/remote/object_store.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>

#include "io/remote/wire_text.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

UrlQuery query_of_part(const std::string& upload, std::uint64_t number) {
  return {{"partNumber", std::to_string(number)}, {"uploadId", upload}};
}

}  // namespace

std::optional<Object> ObjectStore::get(std::string_view key) {
  HttpResponse response = call({"GET", key, {}, {{"cache-control", "no-cache"}}});
  if (Bucket::is_missing(response)) return std::nullopt;
  bucket_.require_success(response, "read", key);
  return Object{std::move(response.body), response.header("etag")};
}

std::optional<std::size_t> ObjectStore::read_at(std::string_view key, std::uint64_t offset,
                                                MutableBytes out) {
  const ByteRange range{offset, out.size()};
  const auto transfer = bucket_.start_range(key, range, stop_);
  const std::optional<Bytes> bytes = bucket_.range_in(transfer->wait(stop_), key, range);
  if (!bytes) return std::nullopt;
  std::ranges::copy(*bytes, out.begin());
  return bytes->size();
}

std::optional<std::uint64_t> ObjectStore::size_of(std::string_view key) {
  const std::vector<ObjectInfo> objects = list(key);
  const auto found = std::ranges::find(objects, key, &ObjectInfo::key);
  return found != objects.end() ? std::optional(found->size) : std::nullopt;
}

std::vector<ObjectInfo> ObjectStore::list(std::string_view prefix) {
  const std::string& own = bucket_.address().prefix;
  const std::string wanted = own + std::string(prefix);
  std::vector<ObjectInfo> objects;
  for (UrlQuery query = {{"list-type", "2"}, {"prefix", wanted}, {"delimiter", "/"}};;) {
    const HttpResponse response = call({"GET", {}, query});
    bucket_.require_success(response, "list", prefix);
    const std::string_view xml = as_text(response.body);
    require_valid(xml.find("<ListBucketResult") != std::string_view::npos, "list", prefix);
    for (const std::string_view each : xml_elements(xml, "Contents")) {
      const std::string key = xml_text(each, "Key");
      require_valid(key.starts_with(wanted), "list", prefix);
      const auto modified = parse_iso_time(xml_text(each, "LastModified"));
      objects.push_back({key.substr(own.size()), leading_number(xml_text(each, "Size")).value_or(0),
                         modified.value_or(std::chrono::system_clock::now())});
    }
    if (xml_text(xml, "IsTruncated") != "true") return objects;
    std::string next = xml_text(xml, "NextContinuationToken");
    require_valid(!next.empty() && next != query["continuation-token"], "list", prefix);
    query["continuation-token"] = std::move(next);
  }
}

void ObjectStore::put(std::string_view key, Bytes data) { write({"PUT", key, {}, {}, data}); }

bool ObjectStore::replace(std::string_view key, const std::optional<Object>& expected, Bytes data) {
  HttpHeaders headers;
  if (!expected) headers["if-none-match"] = "*";
  if (expected && !expected->etag.empty()) headers["if-match"] = expected->etag;
  const HttpResponse response = call({"PUT", key, {}, headers, data});
  if (response.status == 412 || (expected && Bucket::is_missing(response))) return false;
  bucket_.require_success(response, "write", key);
  return true;
}

void ObjectStore::copy(std::string_view key, std::string_view source) {
  copy_on_server({"PUT", key}, source);
}

void ObjectStore::remove(std::string_view key) { remove_if_present({"DELETE", key}); }

std::string ObjectStore::create_upload(std::string_view key) {
  const HttpResponse response = write({"POST", key, {{"uploads", ""}}});
  std::string upload = xml_text(as_text(response.body), "UploadId");
  require_valid(!upload.empty(), "write", key);
  return upload;
}

std::string ObjectStore::put_part(std::string_view key, const std::string& upload,
                                  std::uint64_t number, Bytes data) {
  return write({"PUT", key, query_of_part(upload, number), {}, data}).header("etag");
}

std::string ObjectStore::copy_part(std::string_view key, const std::string& upload,
                                   std::uint64_t number, std::string_view source, ByteRange range) {
  return copy_on_server(
      {"PUT", key, query_of_part(upload, number), {{"x-amz-copy-source-range", range.header()}}},
      source);
}

void ObjectStore::complete_upload(std::string_view key, const std::string& upload,
                                  const std::vector<std::string>& etags) {
  std::string xml = "<CompleteMultipartUpload>";
  for (std::size_t part = 0; part < etags.size(); ++part) {
    xml += fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", part + 1,
                       etags[part]);
  }
  xml += "</CompleteMultipartUpload>";
  const HttpHeaders headers = {{"content-type", "application/xml"}};
  write({"POST", key, {{"uploadId", upload}}, headers, as_bytes(xml)});
}

void ObjectStore::abort_upload(std::string_view key, const std::string& upload) {
  remove_if_present({"DELETE", key, {{"uploadId", upload}}});
}

HttpResponse ObjectStore::call(const BucketRequest& request) {
  if (stop_) stop_();
  return std::move(bucket_.start(request, stop_)->wait(stop_));
}

HttpResponse ObjectStore::write(const BucketRequest& request) {
  HttpResponse response = call(request);
  bucket_.require_success(response, "write", request.key);
  return response;
}

std::string ObjectStore::copy_on_server(BucketRequest request, std::string_view source) {
  request.headers["x-amz-copy-source"] = percent_encoded(source.substr(kS3Scheme.size()), "/");
  const HttpResponse response = call(request);
  const std::string action = fmt::format("copy {} to", source);
  bucket_.require_success(response, action, request.key);
  std::string etag = xml_text(as_text(response.body), "ETag");
  require_valid(!etag.empty(), action, request.key);
  return etag;
}

void ObjectStore::remove_if_present(const BucketRequest& request) {
  const HttpResponse response = call(request);
  if (!Bucket::is_missing(response)) bucket_.require_success(response, "remove", request.key);
}

void ObjectStore::require_valid(bool is_valid, std::string_view action,
                                std::string_view key) const {
  if (is_valid) return;
  throw IoError(fmt::format("cannot {} {}: the answer is not S3's", action, url(key)), EPROTO);
}

}  // namespace psidex::io
