psidex_find_library(PSIDEX_SDSL sdsl libsdsl-dev)
psidex_find_library(PSIDEX_DIVSUFSORT divsufsort libdivsufsort-dev)
psidex_find_library(PSIDEX_DIVSUFSORT64 divsufsort64 libdivsufsort-dev)

file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
add_executable(psidex-measure ${sources})
psidex_configure(psidex-measure)
target_link_libraries(psidex-measure PRIVATE
  psidex::build fmt::fmt ${PSIDEX_AIO} ${PSIDEX_SDSL} ${PSIDEX_DIVSUFSORT} ${PSIDEX_DIVSUFSORT64})

# sdsl-lite picks its popcount when it is compiled, so it gets all that this processor has, and the
# other options that its authors advise.
set_source_files_properties(native/sdsl_peer.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS "-O3;-DNDEBUG;-funroll-loops;-march=native")
