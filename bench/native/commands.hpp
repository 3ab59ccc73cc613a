#pragma once

#include "bench/native/support.hpp"

// The commands of psidex-measure; main.cpp lists their arguments. Each prints its figures with
// emit(), and throws if two answers disagree. An INDEX holds TEXT as its first document.

namespace psidex::bench {

void time_divsufsort(Words words);
void build_sdsl(Words words);
void build_plain(Words words);

void check_answers(Words words);
void measure_warm(Words words);
void measure_locates(Words words);
void measure_listings(Words words);
void measure_documents(Words words);
void measure_counts(Words words);
void measure_cold(Words words);

void sort_text(Words words);
void measure_counter(Words words);
void measure_searches(Words words);
void measure_lcsa(Words words);
void measure_samples(Words words);
void measure_strides(Words words);
void measure_anchors(Words words);

}  // namespace psidex::bench
