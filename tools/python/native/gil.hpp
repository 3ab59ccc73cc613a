#pragma once

#include <nanobind/nanobind.h>

namespace psidex::python {

/// Lets other Python threads run while it exists.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

 private:
  PyThreadState* state_;
};

}  // namespace psidex::python
