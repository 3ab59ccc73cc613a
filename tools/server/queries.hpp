#pragma once

#include "tools/server/answer.hpp"

// Each route's work: from a request's keys to a call of the library, and from there to JSON.

namespace psidex::server {

void answer_count(const cli::Arguments& arguments, Answer& answer);
void answer_locate(const cli::Arguments& arguments, Answer& answer);
void answer_grep(const cli::Arguments& arguments, Answer& answer);
/// For docs and list.
void answer_documents(const cli::Arguments& arguments, Answer& answer);
void answer_spans(const cli::Arguments& arguments, Answer& answer);
void answer_next(const cli::Arguments& arguments, Answer& answer);
void answer_repeats(const cli::Arguments& arguments, Answer& answer);
void answer_extract(const cli::Arguments& arguments, Answer& answer);
void answer_info(const cli::Arguments& arguments, Answer& answer);

}  // namespace psidex::server
