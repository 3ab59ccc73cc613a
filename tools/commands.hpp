#pragma once

// The commands. Each returns its exit code, or throws.

namespace psidex::cli {

class Arguments;
class Output;

inline constexpr int kDone = 0;  ///< Or found.
inline constexpr int kNothingFound = 1;
inline constexpr int kFailed = 2;

/// All commands that need psidex::build.
int run_indexing(const Arguments& arguments, Output& out);
/// status, update and remove.
int run_updating(const Arguments& arguments, Output& out);
/// It needs psidex::build too, to read its queries.
int run_spans(const Arguments& arguments, Output& out);
/// It lives beside them, so that the querying program does not load a server.
int run_serve(const Arguments& arguments, Output& out);

int run_count(const Arguments& arguments, Output& out);
int run_locate(const Arguments& arguments, Output& out);
int run_grep(const Arguments& arguments, Output& out);
int run_docs(const Arguments& arguments, Output& out);
int run_next(const Arguments& arguments, Output& out);
int run_repeats(const Arguments& arguments, Output& out);
int run_extract(const Arguments& arguments, Output& out);
int run_list(const Arguments& arguments, Output& out);
int run_info(const Arguments& arguments, Output& out);
int run_verify(const Arguments& arguments, Output& out);
int run_bench(const Arguments& arguments, Output& out);
int run_generate(const Arguments& arguments, Output& out);

}  // namespace psidex::cli
