#include <iostream>
#include <psidex/build.hpp>

// make_index INDEX INPUT...
int main(int argc, char** argv) try {
  if (argc < 3) return 2;
  psidex::BuildOptions options;
  options.memory = 64 << 20;
  const psidex::BuildReport report = psidex::build(argv[1], {argv + 2, argv + argc}, options);
  std::cout << report.documents << " documents\n";
} catch (const psidex::Error& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
