#pragma once

// The commands. Each returns its exit code, or throws.

namespace psidex::cli {

struct Request;
class Output;

inline constexpr int kDone = 0;  ///< Also: something was found.
inline constexpr int kNothingFound = 1;
inline constexpr int kFailed = 2;

/// Runs any command of psidex-build: the three below, or build, add or merge.
int run_indexing(const Request& request, Output& out);
/// status, update and remove.
int run_updating(const Request& request, Output& out);
/// spans is in psidex-build because it reads its queries with the builder's decoders.
int run_spans(const Request& request, Output& out);
/// serve is in psidex-build so that the querying program need not load a server.
int run_serve(const Request& request, Output& out);

int run_count(const Request& request, Output& out);
int run_locate(const Request& request, Output& out);
int run_grep(const Request& request, Output& out);
int run_docs(const Request& request, Output& out);
int run_next(const Request& request, Output& out);
int run_repeats(const Request& request, Output& out);
int run_extract(const Request& request, Output& out);
int run_list(const Request& request, Output& out);
int run_info(const Request& request, Output& out);
int run_verify(const Request& request, Output& out);
int run_bench(const Request& request, Output& out);
int run_generate(const Request& request, Output& out);

}  // namespace psidex::cli
