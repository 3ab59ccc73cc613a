// The wavelet codec is the Huffman-shaped wavelet tree with ByteCode's nearly plain bits. It serves
// the fast profile, so it leaves more of a frame empty than other codecs, to encode sooner.

#include "core/structures/count/byte_code.hpp"
#include "core/structures/count/tree_codec.hpp"

namespace psidex::core::counting {

constinit const FrameCodec kWaveletCodec = tree_codec<ByteCode>(24);

}  // namespace psidex::core::counting
