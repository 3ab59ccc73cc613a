#include "io/input/inputs.hpp"
