# `cpack` in the build directory makes a Debian package of everything that is installed.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The psidex developers" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION text)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "\
psidex indexes directory trees, JSONL corpora and genomes within a fixed
memory budget, and counts, locates and greps any substring from disk.
This package has the program, and the static C++ libraries with their headers.")

# The program's dependencies are read from the binary. The static libraries need more, but only
# when something is linked with them.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# These are loaded only for an index at a URL.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "ca-certificates, libcurl4, libssl3")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libaio-dev, libarchive-dev, libboost-iostreams-dev, \
libfmt-dev, liblz4-dev, liblzma-dev, libre2-dev, libsimdjson-dev, libstxxl-dev, \
libutf8proc-dev, libxxhash-dev, libzstd-dev")

include(CPack)
